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
from snake_env.envs.observations.chart import (
    HOLD,
    RAMP_TIME,
    RELAXATION,
    SENSITIVITY,
    SPRING,
    USAGE,
    Chart,
)
from snake_env.estimator.kernels import FREE, STEP, f32, locate
from snake_env.estimator.tables import RAMP
from snake_env.rounds.learning.entries import NOBODY
from snake_env.rounds.learning.kernels import Entries
from snake_env.support.compiled.jit import i64, inline, kernel
from snake_env.support.numerics.arrays import Floats, Ints

IDLE_CURVE, READOUT_CURVE, PLATEAU_CURVE, EXCURSION_CURVE = (
    tuple(CURVES[name]) for name in ("idle", "readout", "plateau", "excursion")
)
FIRST_PAIR_KEY, PAIR_KEYS, _ = CURVES[PAIR_AXES[0]]
FIRST_FLOOR = NOBODY + 1  # owners: each gate has one for its constant
MOST_OWN_ENTRIES = 4 * (PER_ROLE + 3)
MOST_PER_LINK = 3


@kernel
def no_entries(count: int) -> Entries:
    """Room for that many."""
    keys, rows, owners = np.zeros((3, count), np.int32)
    return Entries(keys, rows, owners, np.zeros(count, f32))


@inline
def _put(e: Entries, n: int, key: int, owner: int, amplitude: Any) -> int:
    e.key[n], e.owner[n], e.amplitude[n] = key, owner, amplitude
    return n + 1


@inline
def _key_on(curve: Any, mhz: Any) -> int:
    first, size, start_mhz = curve
    return first + min(max(i64((mhz - start_mhz) / STEP + 0.5), 0), size - 1)


@inline
def _eta_cells(c: Chart, q: int) -> int:
    return i64(c.anharmonicity_mhz[q] / STEP + 0.5)


@inline
def _put_spectra(c: Chart, q: int, cell: int, role: int, time: Any, e: Entries, n: int) -> int:
    weights = PER_ROLE * role
    cells = c.spectra.shape[2]
    at_12 = max(cell - _eta_cells(c, q), 0)
    n = _put(e, n, weights + RATE, NOBODY, time * c.spectra[RELAXATION, q, cell])
    n = _put(e, n, weights + SLOPE, NOBODY, time * c.spectra[SENSITIVITY, q, cell])
    n = _put(e, n, weights + RATE_AT_12, NOBODY, time * c.spectra[RELAXATION, q, at_12])
    for window in range(WINDOWS):
        start = cell + (window - WINDOWS // 2) * WINDOW_CELLS
        low, high = min(max(start, 0), cells), min(max(start + WINDOW_CELLS, 0), cells)
        mean = (c.sums[RELAXATION, q, high] - c.sums[RELAXATION, q, low]) * f32(1 / WINDOW_CELLS)
        n = _put(e, n, weights + FIRST_WINDOW + window, NOBODY, time * mean)
    return n


@inline
def _put_own(c: Chart, gate: int, option: int, e: Entries, n: int) -> int:
    """The entries of the gate alone, from entry `n` on. Returns the next free one."""
    variable = c.variables[gate]
    share = c.gates[gate, USAGE] * f32(variable.ends) / f32(variable.places)
    for place in range(variable.places):
        q = i64(variable.qubit[place])
        cell = locate(variable, place, option)[1]
        mhz = c.start_mhz + STEP * cell
        if variable.ends == 1:
            role = IDLE
            n = _put(e, n, _key_on(IDLE_CURVE, mhz), NOBODY, share)
            n = _put(e, n, _key_on(READOUT_CURVE, mhz - c.readout_mhz[q]), NOBODY, share)
        else:
            role = UPPER if place % 2 == (option >= variable.split) else LOWER
            n = _put(e, n, _key_on(PLATEAU_CURVE, mhz), NOBODY, share)
        time = share * c.gates[gate, HOLD]
        n = _put(e, n, PER_ROLE * role + FLOOR, FIRST_FLOOR + gate, share)
        n = _put(e, n, KEYS + q * c.spectra.shape[2] + cell, NOBODY, time)
        n = _put_spectra(c, q, cell, i64(role), time, e, n)
    return n


@inline
def _pair_keys(meeting: int, gap: int, own_eta: int, other_eta: int) -> tuple[int, int]:
    """Of a qubit that is `gap` cells above a neighbour. The neighbour gets the very same keys,
    which message passing relies on."""
    upper_eta = max(own_eta if gap >= 0 else 0, other_eta if gap <= 0 else 0)
    first = FIRST_PAIR_KEY + 2 * meeting * PAIR_KEYS
    same, crossed = min(abs(gap), PAIR_KEYS - 1), min(abs(abs(gap) - upper_eta), PAIR_KEYS - 1)
    return first + same, first + PAIR_KEYS + crossed


@inline
def _put_link(c: Chart, owner: int, gate: int, k: int, options: Ints, e: Entries, n: int) -> int:
    """The entries that two assigned gates share through link `k`."""
    link, variable = c.links[k], c.variables[gate]
    other = c.variables[link.other]
    cell = locate(variable, i64(link.place), options[gate])[1]
    other_cell = locate(other, i64(link.other_place), options[link.other])[1]
    q = i64(variable.qubit[link.place])
    gap = cell - other_cell
    if link.kind == RAMP:
        coupler = max(gate, link.other)
        time = c.strength[k] * c.gates[coupler, RAMP_TIME]
        rate = mean_between(c, i64(RELAXATION), q, cell, other_cell)
        slope = mean_between(c, i64(SENSITIVITY), q, cell, other_cell)
        n = _put(e, n, RAMP_RATE, NOBODY, time * rate)
        n = _put(e, n, RAMP_SLOPE, NOBODY, time * slope)
        excursion = _key_on(EXCURSION_CURVE, STEP * abs(gap))
        return _put(e, n, excursion, owner, c.strength[k] * c.gates[coupler, SPRING])
    meeting = i64(variable.ends + other.ends - 2)
    other_eta = _eta_cells(c, i64(other.qubit[link.other_place]))
    same, crossed = _pair_keys(meeting, gap, _eta_cells(c, q), other_eta)
    n = _put(e, n, same, owner, c.strength[k])
    return _put(e, n, crossed, owner, c.strength[k])


@kernel
def entries_of(c: Chart, link_owners: Ints, gates: Ints, chosen: Ints) -> Entries:
    """Those of an episode's readings, a row for each. Reading i followed `gates[i]` taking option
    `chosen[i]`."""
    room = 0
    for gate in gates:
        links = c.variables[gate].last - c.variables[gate].first
        room += MOST_OWN_ENTRIES + MOST_PER_LINK * links
    e = no_entries(room)
    n = 0
    options = np.full(len(c.variables), FREE, np.int64)
    for row in range(len(gates)):
        gate, start = gates[row], n
        options[gate] = chosen[row]
        n = _put_own(c, gate, chosen[row], e, n)
        for k in range(c.variables[gate].first, c.variables[gate].last):
            if options[c.links[k].other] != FREE:
                n = _put_link(c, link_owners[k], gate, i64(k), options, e, n)
        e.row[start:n] = row
    return Entries(e.key[:n], e.row[:n], e.owner[:n], e.amplitude[:n])


@kernel
def fill_own_payoffs(
    c: Chart, bin_options: Ints, table: Floats, scales: Floats, unary: Floats
) -> None:
    """Write each gate's own payoff at the option of each of its bins."""
    e = no_entries(MOST_OWN_ENTRIES)
    for gate in range(len(bin_options)):
        for option in bin_options[gate]:
            payoff = f32(0)
            for i in range(_put_own(c, gate, option, e, i64(0))):
                payoff += e.amplitude[i] * scales[e.owner[i]] * table[e.key[i]]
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
