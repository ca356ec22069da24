"""Undoing the moves that did no good, compiled."""

import numpy as np

from snake_env.estimator.kernels import link_cost
from snake_env.estimator.tables import Tables
from snake_env.support.compiled.jit import i64, kernel
from snake_env.support.numerics.arrays import Ints


@kernel
def keep_gains(tables: Tables, old: Ints, new: Ints) -> None:
    """Put each group of moves that share terms back to `old`, unless it lowers the cost."""
    moved = new != old
    waiting = moved.copy()  # not yet in any group
    group = np.empty(len(new), np.int64)  # also the queue of a breadth-first search
    for root in range(len(new)):
        if not waiting[root]:
            continue
        waiting[root] = False
        group[0] = root
        size = 1
        done = 0
        change = 0.0
        while done < size:
            v = group[done]
            done += 1
            change += tables.unary[v, new[v]] - tables.unary[v, old[v]]
            for k in range(tables.variables[v].first, tables.variables[v].last):
                link = tables.links[k]
                other = i64(link.other)
                if not moved[other] or other < v:  # a term between two moves counts once
                    change += link_cost(tables, v, link, new[v], new[other])
                    change -= link_cost(tables, v, link, old[v], old[other])
                if waiting[other]:
                    waiting[other] = False
                    group[size] = other
                    size += 1
        if change >= 0:
            for i in range(size):
                new[group[i]] = old[group[i]]
