"""Traversal heuristics: which gate of the frontier to visit next."""

from collections.abc import Callable, KeysView
from itertools import islice

import numpy as np

from snake_env.walk.state import Walk

# The frontier iterates in the order of discovery, and can be reversed.
Frontier = KeysView[int]
Heuristic = Callable[[Walk, Frontier, np.random.Generator], int]

GOOD_MARGIN = 1.0e-3  # in summed cycle error: how far above its best an option is still good


def breadth_first(walk: Walk, frontier: Frontier, rng: np.random.Generator) -> int:
    return next(iter(frontier))


def depth_first(walk: Walk, frontier: Frontier, rng: np.random.Generator) -> int:
    return next(reversed(frontier))  # type: ignore[call-overload]


def at_random(walk: Walk, frontier: Frontier, rng: np.random.Generator) -> int:
    return next(islice(frontier, int(rng.integers(len(frontier))), None))


def fail_first(walk: Walk, frontier: Frontier, rng: np.random.Generator) -> int:
    """The most constrained gate: the one with the fewest good options left."""
    gates = np.fromiter(frontier, int, len(frontier))
    with np.errstate(invalid="ignore"):  # the padding holds anything
        good = walk.landscapes[gates] < walk.best[gates, None] + GOOD_MARGIN
    good &= np.arange(good.shape[1]) < walk.sizes[gates, None]
    return int(gates[good.sum(axis=1).argmin()])


HEURISTICS: dict[str, Heuristic] = {
    "bfs": breadth_first,
    "dfs": depth_first,
    "random": at_random,
    "fail-first": fail_first,
}
