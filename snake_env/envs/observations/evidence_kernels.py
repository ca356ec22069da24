"""What benchmarks have shown, by gate and by qubit and frequency; and features from it, compiled.

A defect belongs to a qubit and hurts all of its gates, so evidence is kept on the qubit's spectrum.
A gate's own constant offset is tracked apart, since no move mends it. Excesses are in COST_UNIT.
"""

from typing import Any, NamedTuple

import numpy as np

from snake_env.envs.observations.chart import HOLD, T1_US, USAGE, Chart
from snake_env.envs.observations.table import COST_UNIT
from snake_env.estimator.kernels import cheapest_between, f32, landscape, locate
from snake_env.estimator.tables import RAMP, Tables
from snake_env.support.compiled.jit import i64, inline, kernel, lean
from snake_env.support.compiled.simd import WIDTH, count_from, load, maximum, store
from snake_env.support.numerics.arrays import Floats, Ints

STAY, BACK, FIRST_MOVE = 0, 1, 2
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
MARKS, MARK_CHANGES, TRIED, ESCAPES, OWN_COLUMNS = 8, 11, 13, 17, len(MOVE_FEATURES)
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
HIT, HIT_NEAR, CLEAN = range(3)  # the planes of `marks`
SURPRISE, EXCESS, LASTING, OFFSET, JUMP, ROUNDS_HERE = range(6)  # the columns of `gates`
REMEMBERED = 32  # rounds
LOCAL = 8  # options: the reach of a small correction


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
    c: Chart, e: Evidence, number: int, options: Ints, measured: Floats, expected: Floats
) -> None:
    for v in range(len(options)):
        variable, g, usual = c.variables[v], e.gates[v], expected[v]
        if variable.ends == 2:  # its qubits' own benchmarks have explained some of a cycle
            known = e.gates[variable.qubit[0], EXCESS] + e.gates[variable.qubit[1], EXCESS]
            usual = max(usual + COST_UNIT * known, usual / 2)
        excess = (measured[v] - usual) / COST_UNIT
        moved = number == 0 or e.visits[v, (number - 1) % REMEMBERED, 0] != options[v]
        e.visits[v, number % REMEMBERED, 0], e.visits[v, number % REMEMBERED, 1] = (
            options[v],
            excess,
        )
        g[SURPRISE], g[JUMP] = (
            np.log(max(measured[v] / usual, 0.05)),
            (excess - g[EXCESS]) * (number > 0),
        )
        g[EXCESS], g[ROUNDS_HERE] = excess, 1 if moved else g[ROUNDS_HERE] + 1
        g[LASTING] += (excess - g[LASTING]) * max(1 / g[ROUNDS_HERE], 0.4)
        g[OFFSET] = (
            min(g[OFFSET] + 0.02, g[LASTING]) if number else min(excess, usual / COST_UNIT / 3)
        )
        bad = np.log1p(max(excess - max(g[OFFSET], 0), 0) * COST_UNIT / usual) - 0.2
        for place in range(variable.places):
            q, cell = variable.qubit[place], locate(variable, place, options[v])[1]
            if bad > 0:
                _mark(e.marks[HIT, q], cell, bad, 6.0)
                _mark(e.marks[HIT_NEAR, q], cell, bad, 25.0)
            else:
                _mark(e.marks[CLEAN, q], cell, 1.0, 6.0)


@inline
def _at(c: Chart, planes: Floats, plane: int, v: int, option: int) -> Any:
    """The sum of one plane over the gate's qubits."""
    variable, total = c.variables[v], f32(0)
    for place in range(variable.places):
        total += planes[plane, variable.qubit[place], locate(variable, place, option)[1]]
    return total * f32(variable.ends) / f32(variable.places)


@inline
def _describe_visits(e: Evidence, v: int, number: int, option: int, out: Floats) -> None:
    """How much the gate has been tried at or near an option, and how it did, against now."""
    weight, at, near, at_sum, near_sum = f32(1), f32(0), f32(0), f32(0), f32(0)
    for ago in range(min(number + 1, REMEMBERED)):
        visit = e.visits[v, (number - ago) % REMEMBERED]
        gap2, change = (visit[0] - f32(option)) ** 2, visit[1] - e.gates[v, LASTING]
        a, b = weight / (f32(1) + gap2 / f32(9)) ** 2, weight / (f32(1) + gap2 / f32(400))
        at, near, at_sum, near_sum = at + a, near + b, at_sum + a * change, near_sum + b * change
        weight *= f32(0.88)
    out[TRIED], out[TRIED + 1] = np.minimum(at, 2), soft(at_sum / (at + f32(0.05)))
    out[TRIED + 2], out[TRIED + 3] = np.minimum(near, 2), soft(near_sum / (near + f32(0.05)))


@lean
def describe_moves(
    c: Chart, e: Evidence, rates: Floats, number: int, choices: Ints, rows: Floats
) -> None:
    """MOVE_FEATURES. `rates` has the latest, worst and nearby spectra. A choice that repeats the
    present option is not valid."""
    for v in range(len(choices)):
        variable, here, g = c.variables[v], choices[v, STAY], e.gates[v]
        time = c.gates[v, USAGE] * c.gates[v, HOLD] * f32(T1_US / 2)
        for k in range(choices.shape[1]):
            option, out = choices[v, k], rows[v, k]
            if k != STAY and (option == here or c.gates[v, USAGE] == 0):
                continue
            out[VALID], out[IS_STAY], out[IS_BACK] = 1, k == STAY, k == BACK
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
                overlap = max(overlap, f32(1) / (f32(1) + gap * gap / f32(225)))
            out[ESCAPES] = (1 - overlap) * soft(c.gates[v, USAGE] * (g[EXCESS] - g[OFFSET]))
            out[ESCAPES + 1] = (1 - overlap) * soft(c.gates[v, USAGE] * (g[LASTING] - g[OFFSET]))


@lean
def describe_gates(c: Chart, e: Evidence, context: Floats) -> None:
    """CONTEXT, up to `others_excess`."""
    for v in range(len(e.gates)):
        variable, g, out = c.variables[v], e.gates[v], context[v]
        hinged, surprise, others = f32(0), f32(-1), f32(0)
        for link in c.links[variable.first : variable.last]:
            theirs = e.gates[link.other]
            if link.kind != RAMP:
                others = max(others, theirs[EXCESS] - theirs[OFFSET])
            elif max(link.place, link.other_place) < 2:
                hinged += theirs[EXCESS] - theirs[OFFSET]
                surprise = max(surprise, theirs[SURPRISE])
        out[IS_COUPLER], out[USED] = variable.ends - 1, c.gates[v, USAGE] / 4
        out[OWN + SURPRISE] = g[SURPRISE]
        for column in range(EXCESS, ROUNDS_HERE):
            out[OWN + column] = soft(g[column])
        out[OWN + ROUNDS_HERE], out[HINGED_EXCESS] = 1 / g[ROUNDS_HERE], soft(hinged / 2)
        out[HINGED_SURPRISE], out[OTHERS_EXCESS] = surprise, soft(others / 2)


@kernel
def offer_by_estimator(
    scanned: Tables, believed: Tables, options: Ints, settled: Ints, choices: Ints, rows: Floats
) -> None:
    """Choose the moves: where the gate has `settled` once all have descended on the belief, a
    small correction, and the cheapest in each window. Write ESTIMATOR_FEATURES for each choice."""
    scratch, windows = np.empty((3, scanned.unary.shape[1]), f32), choices.shape[1] - FIRST_MOVE - 2
    for v in range(len(options)):
        landscape(scanned, v, options, scratch[0])
        costs, here = landscape(believed, v, options, scratch[1]), options[v]
        low, high = max(here - LOCAL, 0), min(here + LOCAL + 1, len(costs))
        jointly, choices[v, FIRST_MOVE] = landscape(believed, v, settled, scratch[2]), settled[v]
        choices[v, FIRST_MOVE + 1] = cheapest_between(costs, low, high)
        for w in range(windows):
            low = w * len(costs) // windows
            high = max((w + 1) * len(costs) // windows, low + 1)
            choices[v, FIRST_MOVE + 2 + w] = cheapest_between(costs, low, high)
        for k in range(choices.shape[1]):
            option, out = choices[v, k], rows[v, k, OWN_COLUMNS:]
            for i in range(2):
                gain = (scratch[i, here] - scratch[i, option]) / f32(COST_UNIT)
                out[2 * i], out[2 * i + 1] = soft(gain), 2 * min(max(gain, -1), 1)
            out[OWN_GAIN] = soft(
                (scanned.unary[v, here] - scanned.unary[v, option]) / f32(COST_UNIT)
            )
            out[SETTLES], out[JOINT_GAIN] = (
                option == settled[v],
                soft((jointly[here] - jointly[option]) / f32(COST_UNIT)),
            )
