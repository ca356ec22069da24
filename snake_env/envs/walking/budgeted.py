"""A walk that goes round while benchmarks are left: the state and the step of Calibrate-v0.

As in state.py, a single environment and the compiled batch step the same arrays with these kernels.
An action below the number of bins tunes the present gate and measures it. The last passes it by.
"""

from typing import Any, NamedTuple

import numpy as np

from snake_env.envs.common.rewards import REWARD_UNIT
from snake_env.envs.observations.bin_kernels import BinScratch, choose_bins
from snake_env.envs.observations.chip_data import ChipData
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
GATE_IS_COUPLER, ASSIGNED, OWN_READING, LAST_READING = range(4)
PLACE, PROGRESS, BENCHMARKS_LEFT, WALKS_LEFT = range(4, len(CONTEXT))

# Kernels read these as constants.
_RAW_COLUMNS = len(RAW_FEATURES)
_COST_COLUMNS = len(COST_FEATURES)
_STRIP_COUNT = len(STRIPS_WITH_12)
_CONTEXT_SIZE = len(CONTEXT)

CLOSING = 0  # the closing measurement's entry in `noise`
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
    state: WalkState  # its status counts each gate as `assigned` once
    budget: np.ndarray  # one BUDGET record
    readings: Floats  # each gate's latest, in REWARD_UNIT; 0 before its first
    noise: Floats  # factors; a benchmark takes the entry numbered by what is left before it
    data: ChipData
    scratch: BinScratch
    choices: Ints  # the option of each bin of the present gate
    shows_costs: bool


def first_budget(benchmarks: int) -> np.ndarray:
    budget = np.zeros(1, BUDGET)
    budget["allowed"] = budget["left"] = budget["left_before_walk"] = benchmarks
    return budget


@inline
def _cost_of(state: WalkState, gate: int) -> float:
    """The terms of an assigned gate: its own, and those with the others that are assigned."""
    tables = state.tables
    option = state.options[gate]
    variable = tables.variables[gate]
    cost = np.float64(tables.unary[gate, option])
    for k in range(variable.first, variable.last):
        link = tables.links[k]
        if state.options[link.other] != FREE:
            cost += link_cost(tables, gate, link, option, state.options[link.other])
    return cost


@inline
def _benchmark(walk: BudgetedWalk, gate: int, option: int) -> float:
    """Tune the gate and measure it. Returns how far its reading fell."""
    state = walk.state
    status = state.status[0]
    budget = walk.budget[0]
    before = 0.0
    if state.options[gate] == FREE:
        status.assigned += 1
    else:
        before = _cost_of(state, gate)
    state.options[gate] = option
    cost = _cost_of(state, gate)
    status.error += (cost - before) / status.couplers
    budget.last_reading = cost * walk.noise[budget.left] / REWARD_UNIT
    budget.left -= 1
    fall = walk.readings[gate] - budget.last_reading
    walk.readings[gate] = budget.last_reading
    return fall


@inline
def _move_to_next_gate(walk: BudgetedWalk) -> bool:
    """Returns False if the episode is over. An assigned gate is skipped when the free ones need
    all the benchmarks that are left."""
    state = walk.state
    status = state.status[0]
    budget = walk.budget[0]
    unassigned = status.gates - status.assigned
    while budget.left:
        if status.steps_begun == status.gates:
            spent_nothing = budget.left == budget.left_before_walk
            was_last = status.pass_index + 1 == status.passes
            if was_last or (spent_nothing and not unassigned):
                return False
            status.pass_index += 1
            status.steps_begun = 0
            budget.left_before_walk = budget.left
        gate = state.centres[status.steps_begun]
        state.members[0] = gate
        status.steps_begun += 1
        if state.options[gate] == FREE or budget.left > unassigned:
            return True
    return False


@inline
def _may_pass(state: WalkState) -> bool:
    """A gate with no frequency can be passed by only in the first walk."""
    return state.status[0].pass_index == 0 or state.options[state.members[0]] != FREE


@lean
def act(walk: BudgetedWalk, action: int) -> float:
    """Take a step, and return its reward. A masked action gives the gate its last bin."""
    state = walk.state
    status = state.status[0]
    budget = walk.budget[0]
    bins = len(walk.choices)
    reward = 0.0
    status.rewarded = action < bins or not _may_pass(state)
    if status.rewarded:
        reward = _benchmark(walk, state.members[0], walk.choices[min(action, bins - 1)])
    status.running = _move_to_next_gate(walk)
    revisited = budget.allowed - budget.left > status.gates
    if revisited and not status.running:
        # Readings of a second visit overlap, so their sum is no longer the chip's error.
        closing = status.error * status.couplers * walk.noise[CLOSING] / REWARD_UNIT
        for reading in walk.readings:
            reward += reading
        reward -= closing
        status.rewarded = True
    return reward


@inline
def _describe_costs(walk: BudgetedWalk, gate: int, rows: Floats) -> None:
    state = walk.state
    choices = walk.choices
    _, rates = walk.scratch
    count = choose_bins(walk.data, gate, rates, choices)
    costs = state.landscapes[gate]
    fill_landscape(state.tables, gate, state.options, costs)
    least = costs[choices[0]]
    for k in range(count):
        least = min(least, costs[choices[k]])
    for k in range(count):
        rows[k, VALID] = 1
        rows[k, COST] = min(np.log1p((costs[choices[k]] - least) / COST_UNIT), LIMIT)


@inline
def _describe_pass(walk: BudgetedWalk, gate: int, rows: Floats) -> None:
    """The last row repeats that of the bin where the gate would stay, if it has one."""
    last = len(walk.choices)
    for k in range(last):
        if walk.choices[k] == walk.state.options[gate]:
            for column in range(rows.shape[1]):
                rows[last, column] = rows[k, column]
            break
    rows[last, VALID] = 1
    if walk.shows_costs:
        rows[last, IS_PASS] = 1
    else:
        rows[last, IS_COUPLER] = rows[0, IS_COUPLER]


@inline
def _write_context(walk: BudgetedWalk, out: Floats) -> None:
    state = walk.state
    status = state.status[0]
    budget = walk.budget[0]
    if status.running:
        gate = state.members[0]
        out[GATE_IS_COUPLER] = state.tables.variables[gate].ends == 2
        out[ASSIGNED] = state.options[gate] != FREE
        out[OWN_READING] = min(np.log1p(walk.readings[gate]), LIMIT)
        out[PLACE] = (status.steps_begun - 1) / status.gates
    out[LAST_READING] = min(np.log1p(budget.last_reading), LIMIT)
    out[PROGRESS] = status.assigned / status.gates
    out[BENCHMARKS_LEFT] = budget.left / budget.allowed
    out[WALKS_LEFT] = 1 - (status.pass_index + 1) / status.passes


@lean
def observe(walk: BudgetedWalk, observation: Floats) -> None:
    """Fill an observation of zeros. Once the episode is over, it has only a context."""
    state = walk.state
    bins = len(walk.choices)
    columns = _COST_COLUMNS if walk.shows_costs else _RAW_COLUMNS
    context_start = (bins + 1) * columns
    _write_context(walk, observation[context_start:])
    if not state.status[0].running:
        return
    gate = state.members[0]
    rows: Any = observation[:context_start].reshape((bins + 1, columns))
    if walk.shows_costs:
        _describe_costs(walk, gate, rows)
    else:
        strips = observation[context_start + _CONTEXT_SIZE :].reshape((2, _STRIP_COUNT, CELLS))
        options = previous = state.options  # this walk never frees a gate
        describe_raw(walk.data, options, previous, gate, walk.scratch, walk.choices, rows, strips)
    if _may_pass(state):
        _describe_pass(walk, gate, rows)


@kernel
def step_boxed(
    box: Box[BudgetedWalk], action: int, observation: Floats
) -> tuple[float, bool, bool]:
    """Returns the reward, whether that was measured, and whether the episode goes on."""
    walk = box.value
    reward = act(walk, i64(action))
    observe(walk, observation)
    status = walk.state.status[0]
    return reward, status.rewarded, status.running


@kernel
def observe_boxed(box: Box[BudgetedWalk], observation: Floats) -> None:
    observe(box.value, observation)
