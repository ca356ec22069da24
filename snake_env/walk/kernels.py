"""Keeping every free variable's cost landscape up to date, compiled."""

import numpy as np

from snake_env.estimator.kernels import FREE, add_link, fill_landscape, least
from snake_env.estimator.tables import Tables
from snake_env.support.compiled.jit import lean
from snake_env.support.numerics.arrays import Floats, Ints


@lean
def find_best(variables: np.ndarray, landscapes: Floats, best: Floats) -> None:
    for v in range(len(best)):
        best[v] = least(landscapes[v, : variables[v].size])


@lean
def refresh(t: Tables, options: Ints, landscapes: Floats, best: Floats) -> None:
    """Compute each free variable's landscape, and its least value, from scratch."""
    for v in range(len(options)):
        if options[v] == FREE:
            fill_landscape(t, v, options, landscapes[v])
            best[v] = least(landscapes[v, : t.variables[v].size])


@lean
def assign_one(
    t: Tables, options: Ints, landscapes: Floats, best: Floats, v: int, option: int
) -> tuple[float, float]:
    """Assign `v`. Returns the terms that this completes, and the change in the sum of `best`."""
    options[v] = option
    change = -np.float64(best[v])
    first, last = t.variables[v].first, t.variables[v].last
    for k in range(first, last):
        other = t.links[k].other
        if options[other] == FREE:
            costs = landscapes[other, : t.variables[other].size]
            add_link(t, other, t.links[t.links[k].twin], option, costs)
            if k + 1 == last or t.links[k + 1].other != other:
                change -= best[other]
                best[other] = least(costs)
                change += best[other]
    return np.float64(landscapes[v, option]), change


@lean
def assign(
    t: Tables, options: Ints, landscapes: Floats, best: Floats, members: Ints, chosen: Ints
) -> tuple[float, float]:
    completed = change = 0.0
    for i in range(len(members)):
        cost, shift = assign_one(t, options, landscapes, best, members[i], chosen[i])
        completed += cost
        change += shift
    return completed, change


@lean
def release(t: Tables, options: Ints, landscapes: Floats, best: Floats, members: Ints) -> float:
    """Free these variables of a complete assignment. Returns the terms that this takes back."""
    cost = 0.0
    for v in members:
        held, options[v] = options[v], FREE
        fill_landscape(t, v, options, landscapes[v])
        cost += landscapes[v, held]
    for i in range(len(members)):
        v = members[i]
        if i + 1 < len(members):  # the last one's landscape has just been found
            fill_landscape(t, v, options, landscapes[v])
        best[v] = least(landscapes[v, : t.variables[v].size])
    return cost
