"""Raw features, compiled: what was measured around a gate, laid out along frequency.

Nothing here is a term of any estimator. A neighbour is a mark where it sits, and it is left to the
policy to learn which distances from it are bad.
"""

from collections.abc import Sequence

import numpy as np

from snake_env.envs.observations.bin_kernels import choose_bins, known_option
from snake_env.envs.observations.chart import RELAXATION, SENSITIVITY, SPRING, USAGE, Chart
from snake_env.envs.observations.table import CELLS, LIMIT, ObservationTable
from snake_env.estimator.kernels import FREE, STEP, f32, locate
from snake_env.estimator.tables import RAMP
from snake_env.support.compiled.jit import i64, inline, lean
from snake_env.support.numerics.arrays import Floats, Ints

_OF_EACH_QUBIT = ("place", "frequency", "above_readout", "root_relaxation", "sensitivity")
RAW_FEATURES = (
    "valid",
    "is_coupler",
    "usage",
    "present",
    "second_on_top",
    *(f"{name}_{end}" for name in _OF_EACH_QUBIT for end in (0, 1)),
)
VALID, IS_COUPLER, USED, PRESENT, SECOND_ON_TOP = range(5)
PLACE, FREQUENCY, ABOVE_READOUT, RATE, SLOPE = range(5, len(RAW_FEATURES), 2)
STRIPS = ("allowed", "sensitivity", "root_relaxation", "idles", "plateaus", "ramps", "distortion")
ALLOWED, SLOPES, RATES, IDLES, PLATEAUS, RAMPS, DISTORTION = range(len(STRIPS))
CHANNELS = len(STRIPS)
# Calibrate-v0 has these too: where a 1–2 transition would meet a neighbour's 0–1, or the reverse.
STRIPS_WITH_12 = (*STRIPS, "idles_12", "plateaus_12")
IDLES_12 = STRIPS_WITH_12.index("idles_12")

SAMPLES = 3  # of the spectrum, in one cell of a strip
CELL_MHZ = SAMPLES * STEP
HEADROOM = 54  # cells that a strip goes on above the gate's highest frequency
MARK_UNIT = 4.0  # keeps the marks of neighbours within the observation's range


def raw_table(slots: int, bins: int, context: Sequence[str]) -> ObservationTable:
    return ObservationTable(slots * bins, RAW_FEATURES, tuple(context), STRIPS, slots)


@inline
def _spread(strip: Floats, at: float, mass: float) -> None:
    """Between the two nearest cells. What lies beyond the strip is put at its edge."""
    at = min(max(at, 0.0), CELLS - 1.001)
    cell = i64(at)
    strip[cell] = min(strip[cell] + mass * (cell + 1 - at), LIMIT)
    strip[cell + 1] = min(strip[cell + 1] + mass * (at - cell), LIMIT)


@inline
def _write_spectra(c: Chart, q: int, first: int, strips: Floats) -> None:
    """Cell k is the mean of the samples about `first + SAMPLES * k`, or 0 beyond the spectra."""
    samples = c.spectra.shape[2]
    for k in range(max((SAMPLES - first) // SAMPLES, 0), CELLS):
        low = first + SAMPLES * k - SAMPLES // 2
        if low + SAMPLES > samples:
            break
        rate = c.sums[RELAXATION, q, low + SAMPLES] - c.sums[RELAXATION, q, low]
        strips[RATES, k] = min(np.sqrt(max(rate, 0) / f32(SAMPLES)), LIMIT)
        strips[SLOPES, k] = min(c.spectra[SENSITIVITY, q, low + SAMPLES // 2], LIMIT)


@inline
def _mark_neighbours(
    c: Chart, options: Ints, previous: Ints, v: int, first: int, strips: Floats
) -> None:
    for at in range(c.variables[v].first, c.variables[v].last):
        link = c.links[at]
        u = i64(link.other)
        option = known_option(options, previous, u)
        if option == FREE:
            continue
        there = locate(c.variables[u], i64(link.other_place), option)[0]
        cell, own = (there - STEP * first) / CELL_MHZ, strips[link.place % 2]
        if link.kind == RAMP:
            _spread(own[RAMPS], cell, c.strength[at])
            _spread(own[DISTORTION], cell, c.strength[at] * c.gates[max(v, u), SPRING] / 2)
            continue
        is_coupler, mass = c.variables[u].ends - 1, c.strength[at] / MARK_UNIT
        _spread(own[IDLES + is_coupler], cell, mass)
        if len(own) > IDLES_12:
            own_eta = c.anharmonicity_mhz[c.variables[v].qubit[link.place]]
            other_eta = c.anharmonicity_mhz[c.variables[u].qubit[link.other_place]]
            _spread(own[IDLES_12 + is_coupler], cell + own_eta / CELL_MHZ, mass)
            _spread(own[IDLES_12 + is_coupler], cell - other_eta / CELL_MHZ, mass)


@lean
def describe_raw(
    c: Chart,
    options: Ints,
    previous: Ints,
    v: int,
    scratch: tuple[Floats, Floats],
    choices: Ints,
    rows: Floats,
    strips: Floats,
) -> None:
    """Write the gate's bins to `choices`, and RAW_FEATURES to `rows`. `strips` is indexed [qubit
    of the gate, STRIPS or STRIPS_WITH_12, cell]. Both start as zeros."""
    variable, count = c.variables[v], choose_bins(c, v, scratch[1], choices)
    held, top = known_option(options, previous, v), i64(0)
    for end in range(variable.ends):
        for last in (max(variable.split - 1, 0), variable.size - 1):
            top = max(top, locate(variable, end, i64(last))[1])
    first = top + SAMPLES * (HEADROOM - CELLS + 1)
    _mark_neighbours(c, options, previous, v, first, strips)
    for k in range(count):
        out = rows[k]
        out[VALID], out[IS_COUPLER], out[PRESENT] = 1, variable.ends - 1, choices[k] == held
        out[USED], out[SECOND_ON_TOP] = min(c.gates[v, USAGE], LIMIT), choices[k] >= variable.split
    for end in range(variable.ends):
        q = i64(variable.qubit[end])
        _write_spectra(c, q, first, strips[end])
        for start, stop in ((0, i64(variable.split)), (i64(variable.split), i64(variable.size))):
            if start < stop:
                low = locate(variable, end, start)[1] - first + SAMPLES // 2
                for cell in range(max(low, 0) // SAMPLES, (low + stop - start - 1) // SAMPLES + 1):
                    strips[end, ALLOWED, cell] = 1
        for k in range(count):
            (here, sample), out = locate(variable, end, choices[k]), rows[k]
            out[PLACE + end] = max(here - STEP * first, 0) / f32(CELL_MHZ * CELLS)
            out[FREQUENCY + end] = min((c.start_mhz + here) / 1e3, LIMIT)
            above = (c.start_mhz + here - c.readout_mhz[q]) / 1e3
            out[ABOVE_READOUT + end] = min(max(above, -LIMIT), LIMIT)
            out[RATE + end] = min(np.sqrt(c.spectra[RELAXATION, q, sample]), LIMIT)
            out[SLOPE + end] = min(c.spectra[SENSITIVITY, q, sample], LIMIT)


@lean
def describe_raw_gates(
    c: Chart,
    options: Ints,
    previous: Ints,
    gates: Ints,
    scratch: tuple[Floats, Floats],
    choices: Ints,
    observation: Floats,
) -> None:
    """The same for a gate in each of the first slots. `choices` is indexed [slot, bin]."""
    slots, bins = choices.shape
    rows, strips = bins * len(RAW_FEATURES), 2 * CHANNELS * CELLS
    for slot in range(len(gates)):
        own_rows = observation[slot * rows :][:rows].reshape((bins, len(RAW_FEATURES)))
        start = len(observation) - (slots - slot) * strips
        own_strips = observation[start:][:strips].reshape((2, CHANNELS, CELLS))
        describe_raw(
            c, options, previous, gates[slot], scratch, choices[slot], own_rows, own_strips
        )
