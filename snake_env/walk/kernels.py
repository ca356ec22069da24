"""Keeping every free variable's cost landscape up to date, compiled."""

import numpy as np

from snake_env.estimator.kernels import FREE, add_link, fill_landscape, least
from snake_env.estimator.tables import Tables
from snake_env.support.compiled.jit import lean
from snake_env.support.numerics.arrays import Floats, Ints


@lean
def find_best(variables: np.ndarray, landscapes: Floats, best: Floats) -> None:
    """Write the least value of every landscape to `best`."""
    for v in range(len(best)):
        best[v] = least(landscapes[v, : variables[v].size])


@lean
def refresh(tables: Tables, options: Ints, landscapes: Floats, best: Floats) -> None:
    """Compute each free variable's landscape, and its least value, from scratch."""
    for v in range(len(options)):
        if options[v] == FREE:
            fill_landscape(tables, v, options, landscapes[v])
            best[v] = least(landscapes[v, : tables.variables[v].size])


@lean
def assign_one(
    tables: Tables, options: Ints, landscapes: Floats, best: Floats, v: int, option: int
) -> tuple[float, float]:
    """Assign `v`. Returns the cost that this completes, and the change in the sum of `best`."""
    options[v] = option
    change = -np.float64(best[v])
    first, last = tables.variables[v].first, tables.variables[v].last
    for k in range(first, last):
        other = tables.links[k].other
        if options[other] == FREE:
            costs = landscapes[other, : tables.variables[other].size]
            add_link(tables, other, tables.links[tables.links[k].twin], option, costs)
            pair_ends = k + 1 == last or tables.links[k + 1].other != other
            if pair_ends:
                change -= best[other]
                best[other] = least(costs)
                change += best[other]
    return np.float64(landscapes[v, option]), change


@lean
def assign(
    tables: Tables, options: Ints, landscapes: Floats, best: Floats, members: Ints, chosen: Ints
) -> tuple[float, float]:
    """`assign_one` for each member in turn. Returns the sums of what that returns."""
    completed = change = 0.0
    for i in range(len(members)):
        cost, shift = assign_one(tables, options, landscapes, best, members[i], chosen[i])
        completed += cost
        change += shift
    return completed, change


@lean
def release(
    tables: Tables, options: Ints, landscapes: Floats, best: Floats, members: Ints
) -> float:
    """Free these variables of a complete assignment. Returns the cost that this takes back."""
    cost = 0.0
    for v in members:
        held = options[v]
        options[v] = FREE
        fill_landscape(tables, v, options, landscapes[v])
        cost += landscapes[v, held]
    for i in range(len(members)):
        v = members[i]
        if i + 1 < len(members):  # the last one's landscape has just been found
            fill_landscape(tables, v, options, landscapes[v])
        best[v] = least(landscapes[v, : tables.variables[v].size])
    return cost
