"""Traverse's frontier, compiled. It grows as `Route`'s does, but the agent picks from it.

An observation shows some of the frontier's gates, each in a *slot*. An action is a slot and a *way*
to visit its gate, which is a scope or a bin.
"""

from typing import NamedTuple

import numpy as np

from snake_env.envs.walking.state import WalkState, begin_step, write_context
from snake_env.support.compiled.jit import i64, inline, kernel
from snake_env.support.compiled.packing import Box
from snake_env.support.numerics.arrays import Bools, Floats, Ints

CONTEXT = ("progress", "frontier")
FULLNESS = CONTEXT.index("frontier")
WAITING, ON_FRONTIER, VISITED = range(3)
# How much of `seeds`, `queue` and `shown` is used.
COUNTS = np.dtype([("seeded", "i8"), ("queued", "i8"), ("shown", "i8")], align=True)


class Frontier(NamedTuple):
    state: WalkState
    stages: Ints  # [gate]: WAITING, ON_FRONTIER or VISITED
    seeds: Ints  # all the gates, in the order in which they start a frontier that has run dry
    queue: Ints  # the frontier, oldest first
    shown: Ints  # [slot]: the gates that the observation has rows for
    mask: Bools  # [slot * ways + way]
    counts: np.ndarray  # one COUNTS record


def first_frontier(state: WalkState, seeds: tuple[int, ...], slots: int, ways: int) -> Frontier:
    return Frontier(
        state=state,
        stages=np.full(len(seeds), WAITING, np.int64),
        seeds=np.array(seeds),
        queue=np.zeros(len(seeds), np.int64),
        shown=np.zeros(slots, np.int64),
        mask=np.ones(slots * ways, bool),
        counts=np.zeros(1, COUNTS),
    )


@inline
def fill_slots(frontier: Frontier) -> int:
    """Choose the gates to show: the frontier, or of one too long, the oldest gates and the newest.
    An empty frontier starts again from the next seed. Returns how many are shown."""
    counts = frontier.counts[0]
    if frontier.state.status[0].steps_begun == 0:  # a pass is beginning
        counts.seeded = 0
        for gate in range(len(frontier.stages)):
            frontier.stages[gate] = WAITING
    while counts.queued == 0:
        seed = frontier.seeds[counts.seeded]
        counts.seeded += 1
        if frontier.stages[seed] == WAITING:
            frontier.stages[seed] = ON_FRONTIER
            frontier.queue[0] = seed
            counts.queued = 1
    slots = len(frontier.shown)
    counts.shown = min(counts.queued, slots)
    for slot in range(counts.shown):
        frontier.shown[slot] = frontier.queue[slot]
    if counts.queued > slots > 1:
        frontier.shown[-1] = frontier.queue[counts.queued - 1]
    return counts.shown


@inline
def decode_action(frontier: Frontier, action: int) -> tuple[int, int]:
    """The slot and the way. A masked action takes the first way of its slot, or of the first slot
    if its own is empty."""
    ways = len(frontier.mask) // len(frontier.shown)
    slot, way = divmod(action, ways)
    if slot >= frontier.counts[0].shown:
        slot = i64(0)
    if not frontier.mask[action]:
        way = i64(0)
    return slot, way


@inline
def _update_queue(frontier: Frontier, reach: Ints) -> None:
    """Drop the gates that have been visited, and add those in `reach` that are waiting."""
    counts = frontier.counts[0]
    kept = i64(0)
    for gate in frontier.queue[: counts.queued]:
        if frontier.stages[gate] != VISITED:
            frontier.queue[kept] = gate
            kept += 1
    for gate in reach:
        if gate >= 0 and frontier.stages[gate] == WAITING:
            frontier.stages[gate] = ON_FRONTIER
            frontier.queue[kept] = gate
            kept += 1
    counts.queued = kept


@inline
def visit(frontier: Frontier, scope: Ints, reach: Ints) -> int:
    """Begin a step on the free gates of `scope`, or in a later pass on all of them, and add those
    in `reach` to the frontier. Both may be padded with -1. Returns how many gates the step has."""
    state = frontier.state
    count = newly_visited = i64(0)
    for gate in scope:
        if gate < 0:
            continue
        is_new = frontier.stages[gate] != VISITED
        if is_new:
            frontier.stages[gate] = VISITED
            newly_visited += 1
        if is_new or state.status[0].pass_index > 0:
            state.members[count] = gate
            count += 1
    _update_queue(frontier, reach)
    begin_step(state, count, newly_visited)
    return count


@inline
def finish_observation(frontier: Frontier, features: int, shows_passes: bool, out: Floats) -> None:
    """Once the rows are written: note which are valid, and write the context."""
    rows = len(frontier.mask)
    for row in range(rows):
        frontier.mask[row] = out[row * features] > 0
    context = out[rows * features :]
    shows_centre = False  # the agent has yet to choose one
    write_context(frontier.state.status, shows_centre, shows_passes, context)
    context[FULLNESS] = frontier.counts[0].shown / len(frontier.shown)


@kernel
def fill_slots_boxed(box: Box[Frontier]) -> None:
    fill_slots(box.value)


@kernel
def decode_action_boxed(box: Box[Frontier], action: int) -> tuple[int, int]:
    return decode_action(box.value, action)


@kernel
def visit_boxed(box: Box[Frontier], scope: Ints, reach: Ints) -> None:
    visit(box.value, scope, reach)


@kernel
def finish_observation_boxed(
    box: Box[Frontier], features: int, shows_passes: bool, out: Floats
) -> None:
    finish_observation(box.value, features, shows_passes, out)
