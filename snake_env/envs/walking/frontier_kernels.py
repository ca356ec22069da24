"""Traverse's frontier, compiled. It grows as `Route`'s does, but the agent picks from it."""

from typing import NamedTuple

import numpy as np

from snake_env.envs.walking.state import WalkState, take_up, write_context
from snake_env.support.compiled.jit import i64, inline, kernel
from snake_env.support.compiled.packing import Box
from snake_env.support.numerics.arrays import Bools, Floats, Ints

WAITING, ON_FRONTIER, VISITED = range(3)
# How much of `seeds`, `queue` and `shown` is used.
COUNTS = np.dtype([("seeded", "i8"), ("queued", "i8"), ("shown", "i8")], align=True)


class Frontier(NamedTuple):
    state: WalkState
    stages: Ints  # [gate]: WAITING, ON_FRONTIER or VISITED
    seeds: Ints  # the gates at which threads start, in turn
    queue: Ints  # the frontier, oldest first
    shown: Ints  # [slot]: the gates that the observation has rows for
    mask: Bools  # [slot * ways + way]
    counts: np.ndarray  # one COUNTS record


def first_frontier(state: WalkState, seeds: tuple[int, ...], slots: int, ways: int) -> Frontier:
    stages, queue, shown = (np.zeros(n, np.int64) for n in (len(seeds), len(seeds), slots))
    mask = np.ones(slots * ways, bool)
    return Frontier(state, stages, np.array(seeds), queue, shown, mask, np.zeros(1, COUNTS))


@inline
def show(f: Frontier) -> int:
    """Choose the gates to show: the frontier, or of one too long, the oldest gates and the newest.
    When it runs dry, the next traversal thread is seeded. Returns how many."""
    counts = f.counts[0]
    if f.state.tally[0].taken == 0:
        counts.seeded = 0
        for gate in range(len(f.stages)):
            f.stages[gate] = WAITING
    while counts.queued == 0:
        seed = f.seeds[counts.seeded]
        counts.seeded += 1
        if f.stages[seed] == WAITING:
            f.queue[0], f.stages[seed], counts.queued = seed, ON_FRONTIER, 1
    counts.shown = min(counts.queued, len(f.shown))
    for slot in range(counts.shown):
        f.shown[slot] = f.queue[slot]
    if counts.queued > len(f.shown) > 1:
        f.shown[-1] = f.queue[counts.queued - 1]
    return counts.shown


@inline
def decode(f: Frontier, action: int) -> tuple[int, int]:
    """The slot and the way. A masked action takes the first way of its slot, or of the first slot
    if its own is empty."""
    slot, way = divmod(action, len(f.mask) // len(f.shown))
    return (slot if slot < f.counts[0].shown else i64(0)), (way if f.mask[action] else i64(0))


@inline
def visit(f: Frontier, scope: Ints, reach: Ints) -> int:
    """Take up the free gates of `scope`, or in a later pass all of them, and add those in `reach`
    to the frontier. Both may be padded with -1. Returns how many were taken up."""
    s, counts = f.state, f.counts[0]
    count = fresh = kept = i64(0)
    for gate in scope:
        if gate >= 0 and (s.tally[0].lap or f.stages[gate] != VISITED):
            s.members[count], count, fresh = gate, count + 1, fresh + (f.stages[gate] != VISITED)
            f.stages[gate] = VISITED
    for gate in f.queue[: counts.queued]:
        f.queue[kept] = gate
        kept += f.stages[gate] != VISITED
    for gate in reach:
        if gate >= 0 and f.stages[gate] == WAITING:
            f.queue[kept], f.stages[gate] = gate, ON_FRONTIER
            kept += 1
    counts.queued = kept
    take_up(s, count, fresh)
    return count


@inline
def finish_observation(f: Frontier, features: int, shows_passes: bool, out: Floats) -> None:
    """Once the rows are written: note which are valid, and write the context."""
    for row in range(len(f.mask)):
        f.mask[row] = out[row * features] > 0
    context = out[len(f.mask) * features :]
    write_context(f.state.tally, False, shows_passes, context)
    context[1] = f.counts[0].shown / len(f.shown)


@kernel
def show_boxed(box: Box[Frontier]) -> None:
    show(box.value)


@kernel
def decode_boxed(box: Box[Frontier], action: int) -> tuple[int, int]:
    return decode(box.value, action)


@kernel
def visit_boxed(box: Box[Frontier], scope: Ints, reach: Ints) -> None:
    visit(box.value, scope, reach)


@kernel
def finish_observation_boxed(
    box: Box[Frontier], features: int, shows_passes: bool, out: Floats
) -> None:
    finish_observation(box.value, features, shows_passes, out)
