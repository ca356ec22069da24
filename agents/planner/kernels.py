"""From a gate's place to the entries that its payoffs are sums of, compiled.

An entry reads one key of the table, and multiplies it by an amplitude and by its owner's scale. On
a chip, the table goes on past `KEYS` with a curve of each qubit's own.
"""

from typing import Any

import numpy as np

from snake_env.agents.planner.axes import (
    CURVES,
    FIRST_WINDOW,
    FLOOR,
    IDLE,
    KEYS,
    LOWER,
    PAIR_AXES,
    PER_ROLE,
    RAMP_RATE,
    RAMP_SLOPE,
    RATE,
    RATE_AT_12,
    SLOPE,
    UPPER,
    WINDOW_CELLS,
    WINDOWS,
)
from snake_env.envs.observations.bin_kernels import mean_between
from snake_env.envs.observations.chip_data import (
    HOLD,
    RAMP_TIME,
    RELAXATION,
    SENSITIVITY,
    SPRING,
    USAGE,
    ChipData,
)
from snake_env.estimator.kernels import FREE, STEP, f32, locate
from snake_env.estimator.tables import RAMP
from snake_env.rounds.learning.entries import NOBODY
from snake_env.rounds.learning.kernels import Entries
from snake_env.support.compiled.jit import i64, inline, kernel
from snake_env.support.numerics.arrays import Floats, Ints

IDLE_CURVE = tuple(CURVES["idle"])
READOUT_CURVE = tuple(CURVES["readout"])
PLATEAU_CURVE = tuple(CURVES["plateau"])
EXCURSION_CURVE = tuple(CURVES["excursion"])
FIRST_PAIR_KEY, PAIR_KEYS, _ = CURVES[PAIR_AXES[0]]
FIRST_FLOOR = NOBODY + 1  # owners: each gate has one for its constant
MOST_PLACES = 4  # of one gate
MOST_OWN_ENTRIES = MOST_PLACES * (PER_ROLE + 3)  # a place reads its weights, and up to three curves
MOST_PER_LINK = 3


@kernel
def no_entries(count: int) -> Entries:
    """Room for that many."""
    keys, rows, owners = np.zeros((3, count), np.int32)
    return Entries(keys, rows, owners, np.zeros(count, f32))


@inline
def _put(entries: Entries, count: int, key: int, owner: int, amplitude: Any) -> int:
    """Write one entry after the first `count`. Like each `_put_`, it returns the new count."""
    entries.key[count] = key
    entries.owner[count] = owner
    entries.amplitude[count] = amplitude
    return count + 1


@inline
def _key_on(curve: Any, mhz: Any) -> int:
    first, size, start_mhz = curve
    return first + min(max(i64((mhz - start_mhz) / STEP + 0.5), 0), size - 1)


@inline
def _eta_cells(chip_data: ChipData, qubit: int) -> int:
    return i64(chip_data.anharmonicity_mhz[qubit] / STEP + 0.5)


@inline
def _put_spectra(
    chip_data: ChipData, qubit: int, cell: int, role: int, time: Any, entries: Entries, count: int
) -> int:
    """The entries that weigh a qubit's measured spectra, at and about one cell."""
    weights = PER_ROLE * role
    cells = chip_data.spectra.shape[2]
    at_12 = max(cell - _eta_cells(chip_data, qubit), 0)
    rate = chip_data.spectra[RELAXATION, qubit, cell]
    slope = chip_data.spectra[SENSITIVITY, qubit, cell]
    rate_at_12 = chip_data.spectra[RELAXATION, qubit, at_12]
    count = _put(entries, count, weights + RATE, NOBODY, time * rate)
    count = _put(entries, count, weights + SLOPE, NOBODY, time * slope)
    count = _put(entries, count, weights + RATE_AT_12, NOBODY, time * rate_at_12)
    for window in range(WINDOWS):
        start = cell + (window - WINDOWS // 2) * WINDOW_CELLS
        low = min(max(start, 0), cells)
        high = min(max(start + WINDOW_CELLS, 0), cells)
        total = chip_data.sums[RELAXATION, qubit, high] - chip_data.sums[RELAXATION, qubit, low]
        mean = total * f32(1 / WINDOW_CELLS)
        count = _put(entries, count, weights + FIRST_WINDOW + window, NOBODY, time * mean)
    return count


@inline
def _put_own(chip_data: ChipData, gate: int, option: int, entries: Entries, count: int) -> int:
    """The entries of the gate alone, after the first `count`. Returns the new count."""
    variable = chip_data.variables[gate]
    share = chip_data.gates[gate, USAGE] * f32(variable.ends) / f32(variable.places)
    for place in range(variable.places):
        qubit = i64(variable.qubit[place])
        cell = locate(variable, place, option)[1]
        mhz = chip_data.start_mhz + STEP * cell
        if variable.ends == 1:
            role = IDLE
            count = _put(entries, count, _key_on(IDLE_CURVE, mhz), NOBODY, share)
            above_readout = mhz - chip_data.readout_mhz[qubit]
            count = _put(entries, count, _key_on(READOUT_CURVE, above_readout), NOBODY, share)
        else:
            is_second_qubit = place % 2 == 1
            second_on_top = option >= variable.split
            role = UPPER if is_second_qubit == second_on_top else LOWER
            count = _put(entries, count, _key_on(PLATEAU_CURVE, mhz), NOBODY, share)
        time = share * chip_data.gates[gate, HOLD]
        count = _put(entries, count, PER_ROLE * role + FLOOR, FIRST_FLOOR + gate, share)
        count = _put(entries, count, KEYS + qubit * chip_data.spectra.shape[2] + cell, NOBODY, time)
        count = _put_spectra(chip_data, qubit, cell, i64(role), time, entries, count)
    return count


@inline
def _pair_keys(meeting: int, gap: int, own_eta: int, other_eta: int) -> tuple[int, int]:
    """Of a qubit that is `gap` cells above a neighbour. The neighbour gets the very same keys,
    which message passing relies on."""
    upper_eta = max(own_eta if gap >= 0 else 0, other_eta if gap <= 0 else 0)
    first = FIRST_PAIR_KEY + 2 * meeting * PAIR_KEYS
    same = min(abs(gap), PAIR_KEYS - 1)  # from 0–1 to 0–1
    crossed = min(abs(abs(gap) - upper_eta), PAIR_KEYS - 1)  # from 0–1 to 1–2
    return first + same, first + PAIR_KEYS + crossed


@inline
def _put_link(
    chip_data: ChipData,
    owner: int,
    gate: int,
    link_index: int,
    options: Ints,
    entries: Entries,
    count: int,
) -> int:
    """The entries that two assigned gates share through one link."""
    link = chip_data.links[link_index]
    strength = chip_data.strength[link_index]
    variable = chip_data.variables[gate]
    other = chip_data.variables[link.other]
    cell = locate(variable, i64(link.place), options[gate])[1]
    other_cell = locate(other, i64(link.other_place), options[link.other])[1]
    qubit = i64(variable.qubit[link.place])
    gap = cell - other_cell
    if link.kind == RAMP:
        coupler = max(gate, link.other)
        time = strength * chip_data.gates[coupler, RAMP_TIME]
        rate = mean_between(chip_data, i64(RELAXATION), qubit, cell, other_cell)
        slope = mean_between(chip_data, i64(SENSITIVITY), qubit, cell, other_cell)
        count = _put(entries, count, RAMP_RATE, NOBODY, time * rate)
        count = _put(entries, count, RAMP_SLOPE, NOBODY, time * slope)
        excursion = _key_on(EXCURSION_CURVE, STEP * abs(gap))
        return _put(entries, count, excursion, owner, strength * chip_data.gates[coupler, SPRING])
    meeting = i64(variable.ends + other.ends - 2)  # how many of the two gates are CZs
    other_eta = _eta_cells(chip_data, i64(other.qubit[link.other_place]))
    same, crossed = _pair_keys(meeting, gap, _eta_cells(chip_data, qubit), other_eta)
    count = _put(entries, count, same, owner, strength)
    return _put(entries, count, crossed, owner, strength)


@kernel
def entries_of(chip_data: ChipData, link_owners: Ints, gates: Ints, chosen: Ints) -> Entries:
    """Those of an episode's readings, a row for each. Reading i followed `gates[i]` taking option
    `chosen[i]`."""
    room = 0
    for gate in gates:
        links = chip_data.variables[gate].last - chip_data.variables[gate].first
        room += MOST_OWN_ENTRIES + MOST_PER_LINK * links
    entries = no_entries(room)
    count = 0
    options = np.full(len(chip_data.variables), FREE, np.int64)
    for row in range(len(gates)):
        gate = gates[row]
        start = count
        options[gate] = chosen[row]
        count = _put_own(chip_data, gate, chosen[row], entries, count)
        for link_index in range(chip_data.variables[gate].first, chip_data.variables[gate].last):
            if options[chip_data.links[link_index].other] != FREE:
                owner = link_owners[link_index]
                count = _put_link(chip_data, owner, gate, i64(link_index), options, entries, count)
        entries.row[start:count] = row
    return Entries(
        entries.key[:count], entries.row[:count], entries.owner[:count], entries.amplitude[:count]
    )


@kernel
def fill_own_payoffs(
    chip_data: ChipData, bin_options: Ints, table: Floats, scales: Floats, unary: Floats
) -> None:
    """Write each gate's own payoff at the option of each of its bins."""
    entries = no_entries(MOST_OWN_ENTRIES)
    for gate in range(len(bin_options)):
        for option in bin_options[gate]:
            payoff = f32(0)
            count = _put_own(chip_data, gate, option, entries, i64(0))
            for i in range(count):
                payoff += entries.amplitude[i] * scales[entries.owner[i]] * table[entries.key[i]]
            unary[gate, option] = payoff


@kernel
def fill_pair_curves(kinds: Ints, table: Floats, curves: Floats) -> None:
    """A curve over the gap for each kind of pair, with no gap in its middle. A kind is how many of
    the two are CZs, and the own and the other's anharmonicity in cells."""
    middle = curves.shape[1] // 2
    for i in range(len(kinds)):
        meeting, own_eta, other_eta = kinds[i]
        for gap in range(-middle, middle + 1):
            same, crossed = _pair_keys(meeting, gap, own_eta, other_eta)
            curves[i, middle + gap] = table[same] + table[crossed]
