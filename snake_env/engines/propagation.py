"""Reinforced message passing on any pairwise cost."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from snake_env.engines import propagation_kernels as kernels
from snake_env.engines.propagation_kernels import SHORTLIST, Network, Shortlists
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.tables import Tables
from snake_env.support.compiled.simd import WIDTH
from snake_env.support.numerics.arrays import Floats, Ints

# All tuned on validation processors.
DEFAULT_ITERATIONS = 20
MEMORY = 0.85  # the share of its last field that a variable keeps, by the last iteration
CUTOFF = np.float32(20)  # bits above the best, past which an option is out of play
WEAK = 0.3  # of the temperature: pairs that never reach this are left to the final descent
PER_FRUSTRATION, PER_OWN_SPREAD = 0.045, 0.3  # the temperature follows the scale of the costs
SAMPLE = 24  # variables on which that scale is measured
STRIPE, IN_A_ROW = 400, 4  # variables; and the iterations that a stripe takes at a time
NUDGE = 8  # options: at the default iterations, the descent follows up no smaller move


class Propagated(NamedTuple):
    options: Ints
    marginals: (
        Floats  # [variable, window]: its cost above its best, once its neighbours have adapted
    )


class _Stripes:
    """The chip in stripes. Those of one parity share no term, so threads can take them at once,
    and the answer does not depend on how many threads there are."""

    def __init__(self, tables: Tables, pool: ThreadPoolExecutor, threads: int) -> None:
        self.order, starts = kernels.breadth_first(tables)
        cuts = starts[np.unique(np.searchsorted(starts, np.arange(0, len(self.order), STRIPE)))]
        stripes = [s for s in np.split(self.order, cuts[1:]) if len(s)]
        self.pool, self.turns = pool, []
        for turn in filter(None, (stripes[::2], stripes[1::2])):
            shares: list[list[Ints]] = [[] for _ in range(min(threads, len(turn)))]
            for stripe in sorted(turn, key=len, reverse=True):
                min(shares, key=lambda share: sum(map(len, share))).append(stripe)
            self.turns.append(shares)

    def each(self, *steps: Callable[[Ints], None]) -> None:
        """A stripe takes all the steps in a row, while its tables are in the cache."""

        def work(share: list[Ints]) -> None:
            for stripe in share:
                for step in steps:
                    step(stripe)

        for mine, *others in self.turns:
            pending = [self.pool.submit(work, share) for share in others]
            work(mine)
            for future in pending:
                future.result()


def _aligned(shape: Sequence[int]) -> Floats:
    """An empty array whose rows start on cache lines."""
    room = np.empty(math.prod(shape) + WIDTH, np.float32)
    return room[-room.ctypes.data % 64 // 4 :][: math.prod(shape)].reshape(shape)


def _network(t: Tables, stripes: _Stripes, weakest: float) -> Network:
    marks, counts = np.zeros(len(t.links), bool), np.zeros(len(t.variables), np.int64)
    stripes.each(lambda part: kernels.mark_edges(t, part, weakest, marks, counts))
    spans, edges = np.empty((len(counts), 2), np.int64), int(counts.sum())
    spans[stripes.order, 1] = np.cumsum(counts[stripes.order])
    spans[:, 0] = spans[:, 1] - counts
    shapes = (edges, SHORTLIST, WIDTH), (edges, SHORTLIST), (len(counts), SHORTLIST)
    network = Network(spans, *np.empty((2, edges), np.int64), *map(_aligned, shapes))
    stripes.each(partial(kernels.list_edges, t, network, marks))
    return network


def _temperature(t: Tables, lists: Shortlists) -> float:
    sample = np.arange(0, len(t.variables), max(len(t.variables) // SAMPLE, 1))
    spreads = np.sort(lists.costs[sample])[np.arange(len(sample)), _quartile(t, sample)]
    scale = PER_FRUSTRATION * kernels.frustration(t, lists, sample)
    return max(scale + PER_OWN_SPREAD * float(np.median(spreads)), 1e-12)


def _quartile(t: Tables, variables: Ints) -> Ints:
    return np.minimum(t.variables["size"][variables], SHORTLIST) // 4


def propagate(
    cost: PairwiseCost,
    iterations: int = DEFAULT_ITERATIONS,
    temperature: float | None = None,
    threads: int = 1,
) -> Propagated:
    """Pass messages while each variable remembers ever more of its last field, which drives the
    marginals to a decision. Then descend on the full options."""
    t, count = cost.tables, len(cost)
    with ThreadPoolExecutor(max(threads - 1, 1)) as pool:
        stripes, places = _Stripes(t, pool, threads), int(t.variables["places"].max())
        lists = Shortlists(
            np.empty((count, SHORTLIST), np.int64),
            _aligned((count, SHORTLIST)),
            _aligned((count, places, 4, SHORTLIST)),
        )
        stripes.each(partial(kernels.shortlist, t, lists))
        temperature = temperature or _temperature(t, lists)
        network = _network(t, stripes, WEAK * temperature)
        per_cost = np.float32(1 / math.log(2) / temperature)
        stripes.each(partial(kernels.tabulate, t, lists, network, per_cost))
        exchanges = [
            partial(kernels.exchange, lists, network, per_cost, memory, CUTOFF)
            for memory in np.linspace(0, MEMORY, iterations, dtype=np.float32)
        ]
        for start in range(0, iterations, IN_A_ROW):
            stripes.each(*exchanges[start : start + IN_A_ROW])
        options = lists.options[np.arange(count), network.fields.argmin(axis=1)]
        stale, nudge = np.ones(count, bool), NUDGE * DEFAULT_ITERATIONS // iterations
        while stale.any():
            stripes.each(*[partial(kernels.settle, t, options, stale, nudge)] * 2)
    return Propagated(options, network.fields * np.float32(1 - MEMORY) / per_cost)
