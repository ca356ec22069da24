"""A walk's one state, and the bookkeeping of a step, compiled.

A single environment and the compiled batch both step these very arrays with these kernels, so an
episode can pass from one to the other at any step. Python calls the `*_boxed` forms.
"""

from typing import NamedTuple

import numpy as np

from snake_env.estimator.tables import Tables
from snake_env.support.compiled.jit import inline, kernel, lean
from snake_env.support.compiled.packing import Box
from snake_env.support.numerics.arrays import Floats, Ints
from snake_env.walk.kernels import assign, release
from snake_env.walk.state import Walk

TALLY = np.dtype(
    [
        ("running", "?"),
        ("in_order", "?"),  # whether each step is the next of `centres` alone
        ("rewarded", "?"),  # on a budgeted walk, whether the latest step measured anything
        ("passes", "i8"),
        ("lap", "i8"),  # the pass, from 0
        ("steps", "i8"),  # that the first pass took, once it is over
        ("taken", "i8"),  # the steps of this pass that have begun
        ("members", "i8"),  # how many gates the present step has
        ("assigned", "i8"),  # gates, summed over the steps of all passes
        ("visited", "i8"),  # how far this pass has come, in gates,
        ("fresh", "i8"),  # and what the present step will add to that
        ("compute", "i8"),  # the inner optimizer's work so far
        ("gates", "i8"),
        ("couplers", "i8"),
        ("sublattice", "i8"),  # these two are of the present step's centre
        ("is_coupler", "?"),
        ("error", "f8"),  # the mean cycle error of the terms that are complete
        ("undone", "f8"),  # in a later pass, what the present step's gates cost before
    ],
    align=True,
)


class WalkState(NamedTuple):
    t: Tables  # these four are the `Walk`'s own
    options: Ints
    landscapes: Floats
    best: Floats
    previous: Ints  # each gate's option before the latest step that took it up
    sublattice: Ints
    centres: Ints  # of each step of the first pass
    members: Ints  # the present step's gates come first
    tally: np.ndarray  # one TALLY record


def first_state(walk: Walk, passes: int) -> WalkState:
    layout, tally = walk.problem.layout, np.zeros(1, TALLY)
    tally["running"], tally["passes"] = True, passes
    tally["gates"], tally["couplers"] = len(layout.gates), len(layout.couplers)
    return WalkState(
        walk.tables,
        walk.options,
        walk.landscapes,
        walk.best,
        walk.options.copy(),
        layout.sublattice.copy(),  # a read-only array is another type to the compiler
        np.zeros_like(walk.options),
        np.zeros_like(walk.options),
        tally,
    )


@inline
def take_up(s: WalkState, count: int, fresh: int) -> None:
    """Begin a step on the first `count` of `members`. A later pass frees them first."""
    tally, members = s.tally[0], s.members[:count]
    tally.members, tally.fresh, tally.taken = count, fresh, tally.taken + 1
    tally.sublattice = s.sublattice[members[0]]
    tally.is_coupler = s.t.variables[members[0]].ends == 2
    if tally.lap:
        for v in members:
            s.previous[v] = s.options[v]
        tally.undone = release(s.t, s.options, s.landscapes, s.best, members)
    else:
        s.centres[tally.taken - 1] = members[0]


@inline
def take_up_next(s: WalkState, scope: Ints) -> None:
    """The same on a tour. Its later passes have as many steps as the first, but their scopes
    overlap, so they count their progress in steps."""
    tally, fresh = s.tally[0], len(scope)
    for i in range(len(scope)):
        s.members[i] = scope[i]
    if tally.lap:
        fresh = tally.gates * (tally.taken + 1) // tally.steps - tally.visited
    take_up(s, len(scope), fresh)


@inline
def book(
    s: WalkState,
    completed: float,
    foreseen: float,
    work: int,
    charges: tuple[float, float, float],
    noise: tuple[float, float],
) -> float:
    """End the present step, and perhaps the pass or the episode. If the order is known, begin the
    next. Returns the reward.

    `completed` and `foreseen` are what `Walk.assign` returned. `charges` are the summed cycle error
    that a reward of 1 stands for, the weight of the shaping, and the price of a unit of work.
    """
    tally, (unit, shaping, price) = s.tally[0], charges
    cost = completed * noise[0] - tally.undone * noise[1]
    if not tally.lap:
        cost += shaping * foreseen
    tally.error += (completed - tally.undone) / tally.couplers
    tally.assigned += tally.members
    tally.visited += tally.fresh
    tally.compute += work
    if tally.visited == tally.gates:
        if tally.lap + 1 == tally.passes:
            tally.running = False
        else:
            tally.steps, tally.lap, tally.taken, tally.visited = tally.taken, tally.lap + 1, 0, 0
    if tally.running and tally.in_order:
        take_up_next(s, s.centres[tally.taken : tally.taken + 1])
    return -(cost + price * work) / unit


@lean
def write_context(tallies: np.ndarray, centred: bool, shows_passes: bool, out: Floats) -> None:
    """`progress` comes first, then perhaps `is_coupler` and `sublattice`. `revisit` and `elapsed`
    come last."""
    tally = tallies[0]
    out[0] = min(tally.assigned / tally.gates, 1.0)
    if centred:
        out[1], out[2] = tally.is_coupler, tally.sublattice
    if shows_passes:
        out[-2], out[-1] = tally.lap > 0, (tally.lap + tally.visited / tally.gates) / tally.passes


@kernel
def take_up_boxed(box: Box[WalkState], scope: Ints) -> None:
    take_up_next(box.value, scope)


@kernel
def assign_boxed(box: Box[WalkState], chosen: Ints) -> tuple[float, float, int]:
    """Give the present step's gates these options. Returns as `Walk.assign` does, and no work."""
    s = box.value
    costs = assign(s.t, s.options, s.landscapes, s.best, s.members[: len(chosen)], chosen)
    return costs[0], costs[1], 0


@kernel
def book_boxed(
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
    s, charges, noise = box.value, (unit, shaping, price), (noise_now, noise_before)
    return book(s, completed, foreseen, work, charges, noise), s.tally[0].running
