"""What benchmarks have shown, by gate and by qubit and frequency; and features from it, compiled.

A defect belongs to a qubit and hurts all of its gates, so evidence is kept on the qubit's spectrum.
A gate's own constant offset is tracked apart, since no move mends it. Excesses are in COST_UNIT.
"""

from typing import Any, NamedTuple

import numpy as np

from snake_env.envs.observations.chip_data import HOLD, T1_US, USAGE, ChipData
from snake_env.envs.observations.table import COST_UNIT
from snake_env.estimator.kernels import cheapest_between, f32, landscape, locate
from snake_env.estimator.tables import RAMP, Tables
from snake_env.support.compiled.jit import i64, inline, kernel, lean
from snake_env.support.compiled.simd import WIDTH, count_from, load, maximum, store
from snake_env.support.numerics.arrays import Floats, Ints

STAY, BACK, FIRST_MOVE = 0, 1, 2
SETTLED, CORRECTION, FIRST_WINDOW = range(FIRST_MOVE, FIRST_MOVE + 3)  # with the estimator
MOVE_FEATURES = (
    "valid",
    "is_stay",
    "is_back",
    "is_scan",
    "distance",
    "relaxation_change",
    "worst_change",
    "nearby_change",
    "hit",
    "hit_near",
    "clean",
    "hit_change",
    "hit_near_change",
    "tried",
    "tried_change",
    "tried_near",
    "tried_near_change",
    "escapes_now",
    "escapes_lasting",
)
VALID, IS_STAY, IS_BACK, IS_SCAN, DISTANCE, RATES = range(6)
MARKS = MOVE_FEATURES.index("hit")
MARK_CHANGES = MOVE_FEATURES.index("hit_change")
OWN_COLUMNS = len(MOVE_FEATURES)  # where the features of one kind of observation begin
TRIED, TRIED_CHANGE, TRIED_NEAR, TRIED_NEAR_CHANGE, ESCAPES_NOW, ESCAPES_LASTING = range(
    MOVE_FEATURES.index("tried"), OWN_COLUMNS
)
ESTIMATOR_FEATURES = (
    "gain",
    "linear_gain",
    "believed_gain",
    "linear_believed_gain",
    "own_gain",
    "settles",
    "joint_gain",
)
CONTEXT = (
    "is_coupler",
    "usage",
    "surprise",
    "excess",
    "lasting_excess",
    "offset",
    "jump",
    "rounds_here",
    "hinged_excess",
    "hinged_surprise",
    "others_excess",
    "scan_age",
    "never_scanned",
    "rounds_gone",
    "rounds_left",
)
OWN_GAIN, SETTLES, JOINT_GAIN = range(ESTIMATOR_FEATURES.index("own_gain"), len(ESTIMATOR_FEATURES))
IS_COUPLER, USED, OWN = range(3)  # in the context, the columns of `gates` start at OWN
HINGED_EXCESS, HINGED_SURPRISE, OTHERS_EXCESS = range(8, 11)
SCAN_AGE, NEVER_SCANNED, ROUNDS_GONE, ROUNDS_LEFT = range(11, len(CONTEXT))
HIT, HIT_NEAR, CLEAN = range(3)  # the planes of `marks`
SURPRISE, EXCESS, LASTING, OFFSET, JUMP, ROUNDS_HERE = range(6)  # the columns of `gates`
VISITED_OPTION, VISITED_EXCESS = range(2)  # the columns of `visits`

# All these are chosen.
REMEMBERED = 32  # rounds
LOCAL = 8  # options: the reach of a small correction
NARROW, WIDE = 6.0, 25.0  # cells: the half-widths of a mark
AT_SQUARED, NEAR_SQUARED = 9, 400  # options squared: how far a visit counts as at or near a place
DEFECT_SQUARED = 225  # cells squared: the half-width of what a move tries to escape
VISIT_KEPT = 0.88  # of a visit's weight, in each round
LEAST_RATIO = 0.05  # of a measured to an expected error
LEAST_RENEWAL = 0.4  # the share of a lasting excess that the latest replaces
OFFSET_RISE = 0.02  # the most by which an offset grows in a round
HIT_THRESHOLD = 0.2  # of the logarithm of measured over expected


class Evidence(NamedTuple):
    marks: Floats  # [plane, qubit, cell]: where benchmarks were bad or good, fading
    gates: Floats  # [gate, column]
    visits: Floats  # [gate, round modulo REMEMBERED, option or excess]


@inline
def soft(x: Any) -> Any:
    """Linear near 0, and like a root far from it."""
    return x / np.sqrt(np.sqrt(f32(1) + x * x * (f32(1) + abs(x) * f32(0.1))))


@inline
def _mark(marks: Floats, cell: int, height: float, width: float) -> None:
    low, high = max(cell - i64(4 * width), 0), min(cell + i64(4 * width) + 1, len(marks))
    for i in range(low, high, WIDTH):
        gap = count_from(i - cell) * (1 / width)
        store(marks, i, high - i, maximum(load(marks, i, high - i, 0), height / (1 + gap * gap)))


@lean
def record(
    c: ChipData, e: Evidence, number: int, options: Ints, measured: Floats, expected: Floats
) -> None:
    """Add a round's benchmarks to the evidence."""
    for v in range(len(options)):
        variable = c.variables[v]
        gate = e.gates[v]
        usual = expected[v]
        if variable.ends == 2:  # its qubits' own benchmarks have explained some of a cycle
            known = e.gates[variable.qubit[0], EXCESS] + e.gates[variable.qubit[1], EXCESS]
            usual = max(usual + COST_UNIT * known, usual / 2)
        excess = (measured[v] - usual) / COST_UNIT
        moved = number == 0 or e.visits[v, (number - 1) % REMEMBERED, VISITED_OPTION] != options[v]
        e.visits[v, number % REMEMBERED, VISITED_OPTION] = options[v]
        e.visits[v, number % REMEMBERED, VISITED_EXCESS] = excess
        gate[SURPRISE] = np.log(max(measured[v] / usual, LEAST_RATIO))
        gate[JUMP] = excess - gate[EXCESS] if number else 0.0
        gate[EXCESS] = excess
        gate[ROUNDS_HERE] = 1 if moved else gate[ROUNDS_HERE] + 1
        gate[LASTING] += (excess - gate[LASTING]) * max(1 / gate[ROUNDS_HERE], LEAST_RENEWAL)
        if number:
            gate[OFFSET] = min(gate[OFFSET] + OFFSET_RISE, gate[LASTING])
        else:
            gate[OFFSET] = min(excess, usual / COST_UNIT / 3)
        above_offset = max(excess - max(gate[OFFSET], 0), 0)
        bad = np.log1p(above_offset * COST_UNIT / usual) - HIT_THRESHOLD
        for place in range(variable.places):
            qubit = variable.qubit[place]
            cell = locate(variable, place, options[v])[1]
            if bad > 0:
                _mark(e.marks[HIT, qubit], cell, bad, NARROW)
                _mark(e.marks[HIT_NEAR, qubit], cell, bad, WIDE)
            else:
                _mark(e.marks[CLEAN, qubit], cell, 1.0, NARROW)


@inline
def _at(c: ChipData, planes: Floats, plane: int, v: int, option: int) -> Any:
    """The sum of one plane over the gate's qubits."""
    variable = c.variables[v]
    total = f32(0)
    for place in range(variable.places):
        total += planes[plane, variable.qubit[place], locate(variable, place, option)[1]]
    return total * f32(variable.ends) / f32(variable.places)


@inline
def _describe_visits(e: Evidence, v: int, number: int, option: int, out: Floats) -> None:
    """How much the gate has been tried at or near an option, and how it did, against now."""
    weight = f32(1)
    at = near = f32(0)
    change_at = change_near = f32(0)
    for ago in range(min(number + 1, REMEMBERED)):
        visit = e.visits[v, (number - ago) % REMEMBERED]
        gap_squared = (visit[VISITED_OPTION] - f32(option)) ** 2
        change = visit[VISITED_EXCESS] - e.gates[v, LASTING]
        weight_at = weight / (f32(1) + gap_squared / f32(AT_SQUARED)) ** 2
        weight_near = weight / (f32(1) + gap_squared / f32(NEAR_SQUARED))
        at += weight_at
        near += weight_near
        change_at += weight_at * change
        change_near += weight_near * change
        weight *= f32(VISIT_KEPT)
    out[TRIED] = np.minimum(at, 2)
    out[TRIED_CHANGE] = soft(change_at / (at + f32(0.05)))
    out[TRIED_NEAR] = np.minimum(near, 2)
    out[TRIED_NEAR_CHANGE] = soft(change_near / (near + f32(0.05)))


@lean
def describe_moves(
    c: ChipData, e: Evidence, rates: Floats, number: int, choices: Ints, rows: Floats
) -> None:
    """MOVE_FEATURES. `rates` has the latest, worst and nearby spectra. A choice that repeats the
    present option is not valid."""
    for v in range(len(choices)):
        variable = c.variables[v]
        here = choices[v, STAY]
        g = e.gates[v]
        time = c.gates[v, USAGE] * c.gates[v, HOLD] * f32(T1_US / 2)
        for k in range(choices.shape[1]):
            option = choices[v, k]
            out = rows[v, k]
            if k != STAY and (option == here or c.gates[v, USAGE] == 0):
                continue
            out[VALID] = 1
            out[IS_STAY] = k == STAY
            out[IS_BACK] = k == BACK
            out[DISTANCE] = np.sqrt(f32(abs(option - here))) / 10
            for plane in range(3):
                change = _at(c, rates, plane, v, option) - _at(c, rates, plane, v, here)
                out[RATES + plane] = soft(time * change)
                out[MARKS + plane] = _at(c, e.marks, plane, v, option)
            for plane in range(2):
                out[MARK_CHANGES + plane] = out[MARKS + plane] - rows[v, STAY, MARKS + plane]
            _describe_visits(e, v, number, option, out)
            overlap = f32(0)
            for end in range(variable.ends):
                gap = f32(locate(variable, end, option)[1] - locate(variable, end, here)[1])
                overlap = max(overlap, f32(1) / (f32(1) + gap * gap / f32(DEFECT_SQUARED)))
            out[ESCAPES_NOW] = (1 - overlap) * soft(c.gates[v, USAGE] * (g[EXCESS] - g[OFFSET]))
            out[ESCAPES_LASTING] = (1 - overlap) * soft(
                c.gates[v, USAGE] * (g[LASTING] - g[OFFSET])
            )


@lean
def describe_gates(c: ChipData, e: Evidence, context: Floats) -> None:
    """CONTEXT, up to `others_excess`."""
    for v in range(len(e.gates)):
        variable = c.variables[v]
        g = e.gates[v]
        out = context[v]
        hinged = others = f32(0)
        surprise = f32(-1)
        for link in c.links[variable.first : variable.last]:
            theirs = e.gates[link.other]
            if link.kind != RAMP:
                others = max(others, theirs[EXCESS] - theirs[OFFSET])
            elif max(link.place, link.other_place) < 2:
                hinged += theirs[EXCESS] - theirs[OFFSET]
                surprise = max(surprise, theirs[SURPRISE])
        out[IS_COUPLER] = variable.ends - 1
        out[USED] = c.gates[v, USAGE] / 4
        out[OWN + SURPRISE] = g[SURPRISE]
        for column in range(EXCESS, ROUNDS_HERE):
            out[OWN + column] = soft(g[column])
        out[OWN + ROUNDS_HERE] = 1 / g[ROUNDS_HERE]
        out[HINGED_EXCESS] = soft(hinged / 2)
        out[HINGED_SURPRISE] = surprise
        out[OTHERS_EXCESS] = soft(others / 2)


@inline
def cheapest_in_window(costs: Floats, window: int, windows: int) -> int:
    """The options are cut into this many even windows, and none is empty."""
    low = window * len(costs) // windows
    high = max((window + 1) * len(costs) // windows, low + 1)
    return cheapest_between(costs, low, high)


@kernel
def offer_by_estimator(
    scanned: Tables, believed: Tables, options: Ints, settled: Ints, choices: Ints, rows: Floats
) -> None:
    """Choose the moves: where the gate has `settled` once all have descended on the belief, a
    small correction, and the cheapest in each window. Write ESTIMATOR_FEATURES for each choice."""
    scratch = np.empty((3, scanned.unary.shape[1]), f32)
    windows = choices.shape[1] - FIRST_WINDOW
    for v in range(len(options)):
        here = options[v]
        landscape(scanned, v, options, scratch[0])
        costs = landscape(believed, v, options, scratch[1])
        jointly = landscape(believed, v, settled, scratch[2])
        choices[v, SETTLED] = settled[v]
        low, high = max(here - LOCAL, 0), min(here + LOCAL + 1, len(costs))
        choices[v, CORRECTION] = cheapest_between(costs, low, high)
        for window in range(windows):
            choices[v, FIRST_WINDOW + window] = cheapest_in_window(costs, window, windows)
        for k in range(choices.shape[1]):
            option = choices[v, k]
            out = rows[v, k, OWN_COLUMNS:]
            for i in range(2):  # by the scans alone, and then by the belief
                gain = (scratch[i, here] - scratch[i, option]) / f32(COST_UNIT)
                out[2 * i] = soft(gain)
                out[2 * i + 1] = 2 * min(max(gain, -1), 1)
            own_gain = scanned.unary[v, here] - scanned.unary[v, option]
            out[OWN_GAIN] = soft(own_gain / f32(COST_UNIT))
            out[SETTLES] = option == settled[v]
            out[JOINT_GAIN] = soft((jointly[here] - jointly[option]) / f32(COST_UNIT))
