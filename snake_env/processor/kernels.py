"""The spectra, compiled in float32. spectra.py is the plain version that this is tested against.

Each kernel writes `out[qubit, frequency]`. `grid` is the evenly spaced frequencies in MHz, and
`offsets` is the same less the first of them, at which size float32 keeps enough digits.
"""

import numpy as np

from snake_env.support.compiled.jit import lean
from snake_env.support.compiled.simd import WIDTH, load, store
from snake_env.support.numerics.arrays import Floats, Ints

f32 = np.float32


@lean
def rippled_background(
    grid: Floats,
    t1_us: Floats,
    ripple: Floats,
    period: Floats,
    phase: Floats,
    first: Floats,
    out: Floats,
) -> None:
    """Write (1 + ripple × sin(2πf / period + phase)) / T1. `first` has room for 2 WIDTH sines."""
    for q in range(len(out)):
        # sin(x + step) = 2 cos(step) sin(x) − sin(x − step), at a fraction of sin's price.
        start = 2 * np.pi * grid[0] / period[q] + phase[q]
        step = 2 * np.pi * (grid[1] - grid[0]) / period[q]
        before, now = np.sin(start - step), np.sin(start)
        twice_cos = 2 * np.cos(step)
        base = 1 / t1_us[q]
        swing = ripple[q] / t1_us[q]
        for i in range(2 * WIDTH):
            first[i] = now
            before, now = now, twice_cos * now - before
        # From here the same recurrence takes WIDTH frequencies at a time.
        these, following = load(first, 0, WIDTH, 0), load(first, WIDTH, WIDTH, 0)
        twice_cos = 2 * np.cos(WIDTH * step)
        for i in range(0, len(grid), WIDTH):
            store(out[q], i, len(grid) - i, base + swing * these)
            these, following = following, twice_cos * following - these


@lean
def add_defects(
    grid: Floats,
    offsets: Floats,
    qubit: Ints,
    centre: Floats,
    g: Floats,
    gamma: Floats,
    out: Floats,
) -> None:
    """Add each defect's Lorentzian, 4π g² γ / (γ² + Δ²), to its qubit's row."""
    for k in range(len(qubit)):
        row = out[qubit[k]]
        middle = f32(centre[k] - grid[0])
        height = f32(4 * np.pi * g[k] ** 2 * gamma[k])
        width2 = f32(gamma[k] ** 2)
        for i in range(len(row)):
            row[i] += height / (width2 + (offsets[i] - middle) * (offsets[i] - middle))


@lean
def flux_slope(
    grid: Floats, offsets: Floats, max_mhz: Floats, eta: Floats, scale: Floats, out: Floats
) -> None:
    """Write scale × |df/dΦ|, which is π/2 × top × √(1 − x⁴) / x with x = (f + η) / top."""
    for q in range(len(out)):
        row = out[q]
        top = max_mhz[q] + eta[q]
        peak = f32(max_mhz[q] - grid[0])
        factor = f32(np.pi / 2 * top * scale[q])
        per_top = f32(1 / top)
        for i in range(len(row)):
            below = max(peak - offsets[i], f32(0)) * per_top
            x = f32(1) - below
            # 1 − x⁴, factored so that it keeps its digits near the maximum.
            row[i] = factor * np.sqrt(below * (f32(1) + x) * (f32(1) + x * x)) / x
