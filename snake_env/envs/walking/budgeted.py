"""A walk that goes round while benchmarks are left: the state and the step of Calibrate-v0.

As in state.py, a single environment and the compiled batch step the same arrays with these kernels.
"""

from typing import Any, NamedTuple

import numpy as np

from snake_env.envs.common.rewards import REWARD_UNIT
from snake_env.envs.observations.bin_kernels import choose_bins
from snake_env.envs.observations.chart import Chart
from snake_env.envs.observations.raw_kernels import (
    IS_COUPLER,
    RAW_FEATURES,
    STRIPS_WITH_12,
    describe_raw,
)
from snake_env.envs.observations.table import CELLS, COST_UNIT, LIMIT
from snake_env.envs.walking.state import WalkState
from snake_env.estimator.kernels import FREE, fill_landscape, link_cost
from snake_env.support.compiled.jit import i64, inline, kernel, lean
from snake_env.support.compiled.packing import Box
from snake_env.support.numerics.arrays import Floats, Ints

COST_FEATURES = ("valid", "is_pass", "cost")
VALID, IS_PASS, COST = range(len(COST_FEATURES))
CONTEXT = (
    "is_coupler",
    "assigned",
    "own_reading",
    "last_reading",
    "place",
    "progress",
    "benchmarks_left",
    "walks_left",
)
_RAW_COLUMNS, _COST_COLUMNS = len(RAW_FEATURES), len(COST_FEATURES)
_STRIPS, _CONTEXT = len(STRIPS_WITH_12), len(CONTEXT)

BUDGET = np.dtype(
    [
        ("allowed", "i8"),  # benchmarks in all
        ("left", "i8"),
        ("left_before_walk", "i8"),  # as the present walk began
        ("last_reading", "f8"),
    ],
    align=True,
)


class BudgetedWalk(NamedTuple):
    state: WalkState  # its tally counts each gate as `assigned` once
    budget: np.ndarray  # one BUDGET record
    readings: Floats  # each gate's latest, in REWARD_UNIT; 0 before its first
    # Factors. A benchmark takes the entry numbered by what is left before it, and the closing
    # measurement entry 0.
    noise: Floats
    chart: Chart
    scratch: tuple[Floats, Floats]
    choices: Ints  # the option of each bin of the present gate
    shows_costs: bool


@inline
def _cost_of(s: WalkState, gate: int) -> float:
    """The terms of an assigned gate: its own, and those with the others that are assigned."""
    option, variable = s.options[gate], s.t.variables[gate]
    cost = np.float64(s.t.unary[gate, option])
    for k in range(variable.first, variable.last):
        link = s.t.links[k]
        if s.options[link.other] != FREE:
            cost += link_cost(s.t, gate, link, option, s.options[link.other])
    return cost


@inline
def _benchmark(w: BudgetedWalk, gate: int, option: int) -> float:
    """Tune the gate and measure it. Returns how far its reading fell."""
    s, budget = w.state, w.budget[0]
    tally = s.tally[0]
    before = 0.0
    if s.options[gate] == FREE:
        tally.assigned += 1
    else:
        before = _cost_of(s, gate)
    s.options[gate] = option
    cost = _cost_of(s, gate)
    tally.error += (cost - before) / tally.couplers
    budget.last_reading = cost * w.noise[budget.left] / REWARD_UNIT
    budget.left -= 1
    fall = w.readings[gate] - budget.last_reading
    w.readings[gate] = budget.last_reading
    return fall


@inline
def _go_on(w: BudgetedWalk) -> bool:
    """Take up the next gate that may be benchmarked. False if the episode is over."""
    s, budget = w.state, w.budget[0]
    tally = s.tally[0]
    unassigned = tally.gates - tally.assigned
    while budget.left:
        if tally.taken == tally.gates:
            content = budget.left == budget.left_before_walk and not unassigned
            if content or tally.lap + 1 == tally.passes:
                return False
            tally.lap += 1
            tally.taken = 0
            budget.left_before_walk = budget.left
        s.members[0] = s.centres[tally.taken]
        tally.taken += 1
        if s.options[s.members[0]] == FREE or budget.left > unassigned:
            return True
    return False


@inline
def _may_pass(s: WalkState) -> bool:
    return s.tally[0].lap == 0 or s.options[s.members[0]] != FREE


@lean
def act(w: BudgetedWalk, action: int) -> float:
    """Take a step, and return its reward. A masked action gives the gate its last bin."""
    s, budget = w.state, w.budget[0]
    tally = s.tally[0]
    bins = len(w.choices)
    reward = 0.0
    tally.rewarded = action < bins or not _may_pass(s)
    if tally.rewarded:
        reward = _benchmark(w, s.members[0], w.choices[min(action, bins - 1)])
    tally.running = _go_on(w)
    revisited = budget.allowed - budget.left > tally.gates
    if revisited and not tally.running:
        # Readings of a second visit overlap, so their sum is no longer the chip's error.
        closing = tally.error * tally.couplers * w.noise[0] / REWARD_UNIT
        for reading in w.readings:
            reward += reading
        reward -= closing
        tally.rewarded = True
    return reward


@inline
def _describe_costs(w: BudgetedWalk, gate: int, rows: Floats) -> None:
    s = w.state
    count = choose_bins(w.chart, gate, w.scratch[1], w.choices)
    costs = s.landscapes[gate]
    fill_landscape(s.t, gate, s.options, costs)
    least = costs[w.choices[0]]
    for k in range(count):
        least = min(least, costs[w.choices[k]])
    for k in range(count):
        rows[k, VALID] = 1
        rows[k, COST] = min(np.log1p((costs[w.choices[k]] - least) / COST_UNIT), LIMIT)


@inline
def _write_context(w: BudgetedWalk, out: Floats) -> None:
    """In the order of CONTEXT."""
    s, budget = w.state, w.budget[0]
    tally, gate = s.tally[0], s.members[0]
    if tally.running:
        out[0] = s.t.variables[gate].ends == 2
        out[1] = s.options[gate] != FREE
        out[2] = min(np.log1p(w.readings[gate]), LIMIT)
        out[4] = (tally.taken - 1) / tally.gates
    out[3] = min(np.log1p(budget.last_reading), LIMIT)
    out[5] = tally.assigned / tally.gates
    out[6] = budget.left / budget.allowed
    out[7] = 1 - (tally.lap + 1) / tally.passes


@lean
def observe(w: BudgetedWalk, observation: Floats) -> None:
    """Fill an observation of zeros. Once the episode is over, it has only a context."""
    s = w.state
    bins = len(w.choices)
    columns = _COST_COLUMNS if w.shows_costs else _RAW_COLUMNS
    context_start = (bins + 1) * columns
    _write_context(w, observation[context_start:])
    if not s.tally[0].running:
        return
    gate = s.members[0]
    rows: Any = observation[:context_start].reshape((bins + 1, columns))
    if w.shows_costs:
        _describe_costs(w, gate, rows)
    else:
        strips = observation[context_start + _CONTEXT :].reshape((2, _STRIPS, CELLS))
        describe_raw(w.chart, s.options, s.options, gate, w.scratch, w.choices, rows, strips)
    if _may_pass(s):
        _describe_pass(w, gate, rows)


@inline
def _describe_pass(w: BudgetedWalk, gate: int, rows: Floats) -> None:
    """The last row repeats that of the bin where the gate would stay, if it has one."""
    bins = len(w.choices)
    for k in range(bins):
        if w.choices[k] == w.state.options[gate]:
            for column in range(rows.shape[1]):
                rows[bins, column] = rows[k, column]
            break
    rows[bins, VALID] = 1
    if w.shows_costs:
        rows[bins, IS_PASS] = 1
    else:
        rows[bins, IS_COUPLER] = rows[0, IS_COUPLER]


@kernel
def step_boxed(
    box: Box[BudgetedWalk], action: int, observation: Floats
) -> tuple[float, bool, bool]:
    """Returns the reward, whether that was measured, and whether the episode goes on."""
    w = box.value
    reward = act(w, i64(action))
    observe(w, observation)
    return reward, w.state.tally[0].rewarded, w.state.tally[0].running


@kernel
def observe_boxed(box: Box[BudgetedWalk], observation: Floats) -> None:
    observe(box.value, observation)
