"""Distances on the qubit–coupler incidence graph, where a qubit is one step from its couplers."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from snake_env.processor.layout import Layout
from snake_env.support.numerics.arrays import Ints


def distances(layout: Layout, sources: Iterable[int], limit: float) -> dict[int, int]:
    """Every gate within `limit` steps of the sources, nearest first."""
    incidence = layout.incidence
    found = dict.fromkeys(sources, 0)
    ring = list(found)
    steps = 0
    while ring and steps < limit:
        steps += 1
        outer = []
        for gate in ring:
            for neighbour in incidence[gate]:
                if neighbour not in found:
                    found[neighbour] = steps
                    outer.append(neighbour)
        ring = outer
    return found


@lru_cache(maxsize=1 << 14)
def nearby(layout: Layout, centre: int, limit: int) -> tuple[int, ...]:
    """The gates of `distances` from one centre, remembered for the next walk."""
    return tuple(distances(layout, [centre], limit))


def scope_of(layout: Layout, centre: int, scope: int) -> list[int]:
    """The gates that scope S reaches: S − 1 steps, the 2020 paper's parameter distance."""
    return list(distances(layout, [centre], scope - 1))


def whole_scope(layout: Layout, centre: int, scope: int) -> Ints:
    """The same as an array, for a later pass, which takes up every gate in scope."""
    return np.array(nearby(layout, centre, scope - 1), np.int64)


def lattice_scope_size(scope: int) -> int:
    """How many gates a scope reaches from a qubit on a square lattice: 1, 5, 9, 21, 29, 49..."""
    radius = (scope - 1) // 2
    qubits = 2 * radius * (radius + 1) + 1
    couplers = 4 * (scope // 2) ** 2
    return qubits + couplers
