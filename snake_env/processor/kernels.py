"""The spectra, compiled in float32. spectra.py is the plain version that this is tested against."""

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
    """`first` is room for 2 × WIDTH values."""
    for q in range(len(out)):
        # sin(x + step) = 2 cos(step) sin(x) − sin(x − step), at a fraction of sin's price.
        start = 2 * np.pi * grid[0] / period[q] + phase[q]
        step = 2 * np.pi * (grid[1] - grid[0]) / period[q]
        before, now, twice_cos = np.sin(start - step), np.sin(start), 2 * np.cos(step)
        base, swing = 1 / t1_us[q], ripple[q] / t1_us[q]
        for i in range(2 * WIDTH):
            first[i] = now
            before, now = now, twice_cos * now - before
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
    for k in range(len(qubit)):
        row, middle = out[qubit[k]], f32(centre[k] - grid[0])
        height, width2 = f32(4 * np.pi * g[k] ** 2 * gamma[k]), f32(gamma[k] ** 2)
        for i in range(len(row)):
            row[i] += height / (width2 + (offsets[i] - middle) * (offsets[i] - middle))


@lean
def flux_slope(
    grid: Floats, offsets: Floats, max_mhz: Floats, eta: Floats, scale: Floats, out: Floats
) -> None:
    for q in range(len(out)):
        row, top, peak = out[q], max_mhz[q] + eta[q], f32(max_mhz[q] - grid[0])
        factor, per_top = f32(np.pi / 2 * top * scale[q]), f32(1 / top)
        for i in range(len(row)):
            below = max(peak - offsets[i], f32(0)) * per_top
            x = f32(1) - below
            # 1 − x⁴, factored so that it keeps its digits near the maximum.
            row[i] = factor * np.sqrt(below * (f32(1) + x) * (f32(1) + x * x)) / x
