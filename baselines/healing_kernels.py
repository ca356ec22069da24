"""Undoing the moves that did no good, compiled."""

import numpy as np

from snake_env.estimator.kernels import link_cost
from snake_env.estimator.tables import Tables
from snake_env.support.compiled.jit import i64, kernel
from snake_env.support.numerics.arrays import Ints


@kernel
def keep_gains(t: Tables, old: Ints, new: Ints) -> None:
    """Put each group of moves that share terms back to `old`, unless it lowers the cost."""
    moved = new != old
    waiting, group = moved.copy(), np.empty(len(new), np.int64)
    for root in range(len(new)):
        if not waiting[root]:
            continue
        waiting[root], group[0], size, done, change = False, root, 1, 0, 0.0
        while done < size:
            v = group[done]
            done += 1
            change += t.unary[v, new[v]] - t.unary[v, old[v]]
            for k in range(t.variables[v].first, t.variables[v].last):
                link = t.links[k]
                other = i64(link.other)
                if not moved[other] or other < v:
                    change += link_cost(t, v, link, new[v], new[other])
                    change -= link_cost(t, v, link, old[v], old[other])
                if waiting[other]:
                    waiting[other], group[size] = False, other
                    size += 1
        if change >= 0:
            for i in range(size):
                new[group[i]] = old[group[i]]
