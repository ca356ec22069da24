"""Raw features, compiled: what was measured around a gate, laid out along frequency.

Nothing here is a term of any estimator. A neighbour is a mark where it sits, and it is left to the
policy to learn which distances from it are bad. docs/assign.md says what each feature means.

In this file a *sample* is a point of the measured spectra, and a *cell* is a point of a strip.
"""

from collections.abc import Sequence

import numpy as np

from snake_env.envs.observations.bin_kernels import BinScratch, choose_bins
from snake_env.envs.observations.chip_data import RELAXATION, SENSITIVITY, SPRING, USAGE, ChipData
from snake_env.envs.observations.guess_kernels import known_option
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
# Each of these is the first qubit's column, and the second qubit's comes next.
PLACE, FREQUENCY, ABOVE_READOUT, RATE, SLOPE = range(5, len(RAW_FEATURES), 2)

STRIPS = ("allowed", "sensitivity", "root_relaxation", "idles", "plateaus", "ramps", "distortion")
ALLOWED, SLOPES, RATES, IDLES, PLATEAUS, RAMPS, DISTORTION = range(len(STRIPS))
CHANNELS = len(STRIPS)
# Calibrate-v0 has these too: where a 1–2 transition would meet a neighbour's 0–1, or the reverse.
STRIPS_WITH_12 = (*STRIPS, "idles_12", "plateaus_12")
IDLES_12 = STRIPS_WITH_12.index("idles_12")

SAMPLES = 3  # in one cell
CELL_MHZ = SAMPLES * STEP
HEADROOM = 54  # cells that a strip goes on above the gate's highest frequency
LAST_MARK = CELLS - 1.001  # a mark also covers the next cell, so it stays just short of the last
MARK_UNIT = 4.0  # keeps the marks of neighbours within the observation's range
MHZ_PER_GHZ = 1e3


def raw_table(slots: int, bins: int, context: Sequence[str]) -> ObservationTable:
    return ObservationTable(slots * bins, RAW_FEATURES, tuple(context), STRIPS, slots)


@inline
def _first_sample(data: ChipData, gate: int) -> int:
    """The sample at the middle of the first cell of a gate's strips. It may be negative."""
    variable = data.variables[gate]
    highest = i64(0)
    for end in range(variable.ends):
        for top_of_branch in (max(variable.split - 1, 0), variable.size - 1):
            highest = max(highest, locate(variable, end, i64(top_of_branch))[1])
    return highest + SAMPLES * (HEADROOM - CELLS + 1)


@inline
def _mark(strip: Floats, at: float, mass: float) -> None:
    """Share `mass` between the two nearest cells. What lies beyond the strip is put at its edge."""
    at = min(max(at, 0.0), LAST_MARK)
    cell = i64(at)
    strip[cell] = min(strip[cell] + mass * (cell + 1 - at), LIMIT)
    strip[cell + 1] = min(strip[cell + 1] + mass * (at - cell), LIMIT)


@inline
def _mark_neighbours(
    data: ChipData, options: Ints, previous: Ints, gate: int, first: int, strips: Floats
) -> None:
    variable = data.variables[gate]
    for at in range(variable.first, variable.last):
        link = data.links[at]
        neighbour = i64(link.other)
        option = known_option(options, previous, neighbour)
        if option == FREE:
            continue
        other = data.variables[neighbour]
        there = locate(other, i64(link.other_place), option)[0]
        cell = (there - STEP * first) / CELL_MHZ
        own = strips[link.place % 2]  # those of the qubit that this link is about
        if link.kind == RAMP:
            coupler = max(gate, neighbour)  # couplers are numbered after the qubits
            _mark(own[RAMPS], cell, data.strength[at])
            _mark(own[DISTORTION], cell, data.strength[at] * data.gates[coupler, SPRING] / 2)
            continue
        to_plateaus = other.ends - 1  # a coupler's mark goes in the strip after that of the idles
        mass = data.strength[at] / MARK_UNIT
        _mark(own[IDLES + to_plateaus], cell, mass)
        if len(own) > IDLES_12:
            own_eta = data.anharmonicity_mhz[variable.qubit[link.place]]
            other_eta = data.anharmonicity_mhz[other.qubit[link.other_place]]
            _mark(own[IDLES_12 + to_plateaus], cell + own_eta / CELL_MHZ, mass)
            _mark(own[IDLES_12 + to_plateaus], cell - other_eta / CELL_MHZ, mass)


@inline
def _write_spectra(data: ChipData, qubit: int, first: int, strips: Floats) -> None:
    """Cell k is the mean of the samples about `first + SAMPLES * k`, or 0 beyond the spectra."""
    samples = data.spectra.shape[2]
    first_covered = max((SAMPLES - first) // SAMPLES, 0)
    for k in range(first_covered, CELLS):
        low = first + SAMPLES * k - SAMPLES // 2
        if low + SAMPLES > samples:
            break
        rate = data.sums[RELAXATION, qubit, low + SAMPLES] - data.sums[RELAXATION, qubit, low]
        strips[RATES, k] = min(np.sqrt(max(rate, 0) / f32(SAMPLES)), LIMIT)
        strips[SLOPES, k] = min(data.spectra[SENSITIVITY, qubit, low + SAMPLES // 2], LIMIT)


@inline
def _write_allowed(data: ChipData, gate: int, end: int, first: int, strips: Floats) -> None:
    """Set the cells that one of the gate's qubits can reach, in either branch of its options."""
    variable = data.variables[gate]
    split = i64(variable.split)
    for start, stop in ((0, split), (split, i64(variable.size))):
        if start < stop:
            low = locate(variable, end, start)[1] - first + SAMPLES // 2
            high = low + stop - start - 1
            for cell in range(max(low, 0) // SAMPLES, high // SAMPLES + 1):
                strips[end, ALLOWED, cell] = 1


@lean
def describe_raw(
    data: ChipData,
    options: Ints,
    previous: Ints,
    gate: int,
    scratch: BinScratch,
    choices: Ints,
    rows: Floats,
    strips: Floats,
) -> None:
    """Write the gate's bins to `choices`, and RAW_FEATURES to `rows`. `strips` is indexed [qubit
    of the gate, STRIPS or STRIPS_WITH_12, cell]. Both start as zeros."""
    variable = data.variables[gate]
    _, rates = scratch
    count = choose_bins(data, gate, rates, choices)
    held = known_option(options, previous, gate)
    first = _first_sample(data, gate)
    _mark_neighbours(data, options, previous, gate, first, strips)
    for k in range(count):
        out = rows[k]
        out[VALID] = 1
        out[IS_COUPLER] = variable.ends - 1
        out[USED] = min(data.gates[gate, USAGE], LIMIT)
        out[PRESENT] = choices[k] == held
        out[SECOND_ON_TOP] = choices[k] >= variable.split
    for end in range(variable.ends):
        qubit = i64(variable.qubit[end])
        _write_spectra(data, qubit, first, strips[end])
        _write_allowed(data, gate, end, first, strips)
        for k in range(count):
            here, sample = locate(variable, end, choices[k])
            above_readout = (data.start_mhz + here - data.readout_mhz[qubit]) / MHZ_PER_GHZ
            out = rows[k]
            out[PLACE + end] = max(here - STEP * first, 0) / f32(CELL_MHZ * CELLS)
            out[FREQUENCY + end] = min((data.start_mhz + here) / MHZ_PER_GHZ, LIMIT)
            out[ABOVE_READOUT + end] = min(max(above_readout, -LIMIT), LIMIT)
            out[RATE + end] = min(np.sqrt(data.spectra[RELAXATION, qubit, sample]), LIMIT)
            out[SLOPE + end] = min(data.spectra[SENSITIVITY, qubit, sample], LIMIT)


@lean
def describe_raw_gates(
    data: ChipData,
    options: Ints,
    previous: Ints,
    gates: Ints,
    scratch: BinScratch,
    choices: Ints,
    observation: Floats,
) -> None:
    """The same for a gate in each of the first slots. `choices` is indexed [slot, bin]."""
    slots, bins = choices.shape
    rows_size = bins * len(RAW_FEATURES)
    strips_size = 2 * CHANNELS * CELLS
    for slot in range(len(gates)):
        rows_start = slot * rows_size
        strips_start = len(observation) - (slots - slot) * strips_size
        rows = observation[rows_start:][:rows_size].reshape((bins, len(RAW_FEATURES)))
        strips = observation[strips_start:][:strips_size].reshape((2, CHANNELS, CELLS))
        describe_raw(data, options, previous, gates[slot], scratch, choices[slot], rows, strips)
