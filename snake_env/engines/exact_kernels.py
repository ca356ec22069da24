"""Exact minimization, compiled: dynamic programming on trees, and plain enumeration."""

import numpy as np

from snake_env.estimator.kernels import (
    FREE,
    add_pair,
    cheapest,
    copy,
    f32,
    landscape,
    least,
    total,
)
from snake_env.estimator.tables import Tables
from snake_env.support.compiled.jit import kernel
from snake_env.support.numerics.arrays import Floats, Ints

# What stands in place of a variable's parent.
ROOT = -1
UNSEEN = -2


@kernel
def span_forest(tables: Tables) -> tuple[bool, Ints, Ints]:
    """Whether the terms form a forest; if so, its variables roots first, and their parents."""
    count = len(tables.variables)
    order = np.empty(count, np.int64)  # also the queue of a breadth-first search
    parent = np.full(count, UNSEEN, np.int64)
    found = 0
    for root in range(count):
        if parent[root] != UNSEEN:
            continue
        parent[root] = ROOT
        order[found] = root
        done = found
        found += 1
        while done < found:
            v = order[done]
            done += 1
            for k in range(tables.variables[v].first, tables.variables[v].last):
                other = tables.links[k].other
                if parent[other] == UNSEEN:
                    parent[other] = v
                    order[found] = other
                    found += 1
                elif other != parent[v] and parent[other] != v:
                    return False, order, parent
    return True, order, parent


@kernel
def subtree_costs(tables: Tables, order: Ints, parent: Ints) -> Floats:
    """For each option of each variable, the least cost of the subtree that hangs from it."""
    costs = tables.unary.copy()
    scratch = np.empty(costs.shape[1], f32)
    for i in range(len(order) - 1, -1, -1):
        v = order[i]
        above = parent[v]
        if above == ROOT:
            continue
        given = scratch[: tables.variables[v].size]
        for option in range(tables.variables[above].size):
            copy(costs[v], given)
            add_pair(tables, v, above, option, given)
            costs[above, option] += least(given)
    return costs


@kernel
def read_forest(
    tables: Tables, order: Ints, parent: Ints, costs: Floats, first_option: int
) -> Ints:
    """The best assignment in which variable 0 takes `first_option`, or any option if FREE."""
    options = np.empty(len(order), np.int64)
    scratch = np.empty(costs.shape[1], f32)
    for v in order:
        given = scratch[: tables.variables[v].size]
        copy(costs[v], given)
        if parent[v] != ROOT:
            add_pair(tables, v, parent[v], options[parent[v]], given)
        options[v] = first_option if v == 0 and first_option != FREE else cheapest(given)
    return options


@kernel
def enumerate_all(tables: Tables) -> Ints:
    """Try every assignment. The last variable's options are tried in one vector."""
    last = len(tables.variables) - 1
    options = np.zeros(last + 1, np.int64)
    options[last] = FREE
    best = options.copy()
    best_cost = np.inf
    scratch = np.empty(tables.unary.shape[1], f32)
    while True:
        costs = landscape(tables, last, options, scratch)
        cost = total(tables, options) + least(costs)
        if cost < best_cost:
            best = options.copy()
            best[last] = cheapest(costs)
            best_cost = cost
        # Go on to the next assignment of the others, as an odometer does.
        v = 0
        while v < last and options[v] + 1 == tables.variables[v].size:
            options[v] = 0
            v += 1
        if v == last:
            return best
        options[v] += 1
