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

ROOT = -1


@kernel
def span_forest(t: Tables) -> tuple[bool, Ints, Ints]:
    """Whether the terms form a forest; if so, its variables roots first, and their parents."""
    count = len(t.variables)
    order, parent = np.empty(count, np.int64), np.full(count, ROOT - 1, np.int64)
    found = 0
    for root in range(count):
        if parent[root] >= ROOT:
            continue
        parent[root], order[found] = ROOT, root
        done, found = found, found + 1
        while done < found:
            v = order[done]
            done += 1
            for k in range(t.variables[v].first, t.variables[v].last):
                other = t.links[k].other
                if parent[other] < ROOT:
                    parent[other], order[found] = v, other
                    found += 1
                elif other != parent[v] and parent[other] != v:
                    return False, order, parent
    return True, order, parent


@kernel
def subtree_costs(t: Tables, order: Ints, parent: Ints) -> Floats:
    """For each option of each variable, the least cost of the subtree that hangs from it."""
    costs = t.unary.copy()
    scratch = np.empty(costs.shape[1], f32)
    for i in range(len(order) - 1, -1, -1):
        v, above = order[i], parent[order[i]]
        if above == ROOT:
            continue
        given = scratch[: t.variables[v].size]
        for option in range(t.variables[above].size):
            copy(costs[v], given)
            add_pair(t, v, above, option, given)
            costs[above, option] += least(given)
    return costs


@kernel
def read_forest(t: Tables, order: Ints, parent: Ints, costs: Floats, first_option: int) -> Ints:
    """The best assignment in which variable 0 takes `first_option`, or any option if FREE."""
    options = np.empty(len(order), np.int64)
    scratch = np.empty(costs.shape[1], f32)
    for v in order:
        given = scratch[: t.variables[v].size]
        copy(costs[v], given)
        if parent[v] != ROOT:
            add_pair(t, v, parent[v], options[parent[v]], given)
        options[v] = first_option if v == 0 and first_option != FREE else cheapest(given)
    return options


@kernel
def enumerate_all(t: Tables) -> Ints:
    """Try every assignment. The last variable's options are tried in one vector."""
    last = len(t.variables) - 1
    options = np.zeros(last + 1, np.int64)
    options[last] = FREE
    best, best_cost = options.copy(), np.inf
    scratch = np.empty(t.unary.shape[1], f32)
    while True:
        costs = landscape(t, last, options, scratch)
        cost = total(t, options) + least(costs)
        if cost < best_cost:
            best, best_cost = options.copy(), cost
            best[last] = cheapest(costs)
        v = 0
        while v < last and options[v] + 1 == t.variables[v].size:
            options[v] = 0
            v += 1
        if v == last:
            return best
        options[v] += 1
