"""A walk's one state, and the bookkeeping of a step, compiled.

A single environment and the compiled batch both step these very arrays with these kernels, so an
episode can pass from one to the other at any step. Python calls the `*_boxed` forms.

A step has three parts: `begin_step` says which gates it has, the environment assigns them, and
`end_step` gives the reward.
"""

from typing import NamedTuple

import numpy as np

from snake_env.estimator.tables import Tables
from snake_env.support.compiled.jit import inline, kernel, lean
from snake_env.support.compiled.packing import Box
from snake_env.support.numerics.arrays import Floats, Ints
from snake_env.walk.kernels import assign, release
from snake_env.walk.state import Walk

# A walk's scalars, as a record so that a kernel can change them in place.
STATUS = np.dtype(
    [
        ("running", "?"),
        ("in_order", "?"),  # whether each step is the next of `centres` alone
        ("rewarded", "?"),  # on a budgeted walk, whether the latest step measured anything
        ("passes", "i8"),
        ("pass_index", "i8"),  # from 0
        ("steps_per_pass", "i8"),  # known once the first pass is over
        ("steps_begun", "i8"),  # in this pass
        ("member_count", "i8"),  # how many gates the present step has
        ("assigned", "i8"),  # gates, summed over the steps of all passes
        ("visited", "i8"),  # how far this pass has come, in gates
        ("newly_visited", "i8"),  # what the present step will add to that
        ("compute", "i8"),  # the inner optimizer's work so far
        ("gates", "i8"),
        ("couplers", "i8"),
        ("sublattice", "i8"),  # of the present step's centre
        ("is_coupler", "?"),  # the same
        ("error", "f8"),  # the mean cycle error of the terms that are complete
        ("released_cost", "f8"),  # in a later pass, what the present step's gates cost before
    ],
    align=True,
)


class WalkState(NamedTuple):
    tables: Tables  # these four are the `Walk`'s own
    options: Ints
    landscapes: Floats
    best: Floats
    previous: Ints  # [gate]: its option before the latest step that freed it
    sublattice: Ints  # [gate]
    centres: Ints  # of each step of the first pass
    members: Ints  # the present step's gates come first
    status: np.ndarray  # one STATUS record


def first_state(walk: Walk, passes: int) -> WalkState:
    layout = walk.problem.layout
    status = np.zeros(1, STATUS)
    status["running"] = True
    status["passes"] = passes
    status["gates"] = len(layout.gates)
    status["couplers"] = len(layout.couplers)
    return WalkState(
        tables=walk.tables,
        options=walk.options,
        landscapes=walk.landscapes,
        best=walk.best,
        previous=walk.options.copy(),
        sublattice=layout.sublattice.copy(),  # a read-only array is another type to the compiler
        centres=np.zeros_like(walk.options),
        members=np.zeros_like(walk.options),
        status=status,
    )


@inline
def begin_step(state: WalkState, count: int, newly_visited: int) -> None:
    """Begin a step on the first `count` of `members`. A later pass frees them first."""
    status = state.status[0]
    members = state.members[:count]
    centre = members[0]
    status.member_count = count
    status.newly_visited = newly_visited
    status.steps_begun += 1
    status.sublattice = state.sublattice[centre]
    status.is_coupler = state.tables.variables[centre].ends == 2
    if status.pass_index == 0:
        state.centres[status.steps_begun - 1] = centre
    else:
        for gate in members:
            state.previous[gate] = state.options[gate]
        status.released_cost = release(
            state.tables, state.options, state.landscapes, state.best, members
        )


@inline
def begin_scope(state: WalkState, scope: Ints) -> None:
    """Begin the next step of Snake's route. Its later passes have as many steps as the first, but
    their scopes overlap, so they count their progress in steps."""
    status = state.status[0]
    for i in range(len(scope)):
        state.members[i] = scope[i]
    newly_visited = len(scope)
    if status.pass_index > 0:
        visited_after = status.gates * (status.steps_begun + 1) // status.steps_per_pass
        newly_visited = visited_after - status.visited
    begin_step(state, len(scope), newly_visited)


@inline
def end_step(
    state: WalkState,
    completed: float,
    foreseen: float,
    work: int,
    reward_settings: tuple[float, float, float],
    noise: tuple[float, float],
) -> float:
    """End the present step, and perhaps the pass or the episode. If the order is known, begin the
    next. Returns the reward.

    Args:
        completed: The cost of the terms that the step completed.
        foreseen: How much it raised the free gates' best costs.
        work: The inner optimizer's evaluations.
        reward_settings: The summed cycle error that a reward of 1 stands for, the weight of the
            shaping, and the price of a unit of work.
        noise: The factors on what the step's gates cost now, and on what they cost before.
    """
    status = state.status[0]
    unit, shaping, price = reward_settings
    noise_now, noise_before = noise
    cost = completed * noise_now - status.released_cost * noise_before
    if status.pass_index == 0:
        cost += shaping * foreseen

    status.error += (completed - status.released_cost) / status.couplers
    status.assigned += status.member_count
    status.visited += status.newly_visited
    status.compute += work
    if status.visited == status.gates:
        if status.pass_index + 1 == status.passes:
            status.running = False
        else:
            status.pass_index += 1
            status.steps_per_pass = status.steps_begun
            status.steps_begun = 0
            status.visited = 0
    if status.running and status.in_order:
        begin_scope(state, state.centres[status.steps_begun : status.steps_begun + 1])
    return -(cost + price * work) / unit


@lean
def write_context(record: np.ndarray, shows_centre: bool, shows_passes: bool, out: Floats) -> None:
    """Write the context that the walks share, from a `WalkState.status`. `progress` comes first,
    then perhaps `is_coupler` and `sublattice`. `revisit` and `elapsed` come last."""
    status = record[0]
    out[0] = min(status.assigned / status.gates, 1.0)
    if shows_centre:
        out[1] = status.is_coupler
        out[2] = status.sublattice
    if shows_passes:
        out[-2] = status.pass_index > 0
        out[-1] = (status.pass_index + status.visited / status.gates) / status.passes


@kernel
def begin_scope_boxed(box: Box[WalkState], scope: Ints) -> None:
    begin_scope(box.value, scope)


@kernel
def assign_boxed(box: Box[WalkState], chosen: Ints) -> tuple[float, float, int]:
    """Give the present step's gates these options. Returns as `Walk.assign` does, and no work."""
    state = box.value
    members = state.members[: len(chosen)]
    completed, foreseen = assign(
        state.tables, state.options, state.landscapes, state.best, members, chosen
    )
    return completed, foreseen, 0


@kernel
def end_step_boxed(
    box: Box[WalkState],
    completed: float,
    foreseen: float,
    work: int,
    unit: float,
    shaping: float,
    price: float,
    noise_now: float,
    noise_before: float,
) -> tuple[float, bool]:
    """With no tuple, which is slow to pass. Also returns whether the episode goes on."""
    state = box.value
    noise = noise_now, noise_before
    reward = end_step(state, completed, foreseen, work, (unit, shaping, price), noise)
    return reward, state.status[0].running
