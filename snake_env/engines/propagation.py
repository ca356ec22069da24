"""Reinforced message passing on any pairwise cost."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from snake_env.engines import propagation_kernels as kernels
from snake_env.engines.propagation_kernels import PLANES, SHORTLIST, Network, Shortlists
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.tables import Tables
from snake_env.support.compiled.simd import WIDTH
from snake_env.support.numerics.arrays import Floats, Ints

# All tuned on validation processors.
DEFAULT_ITERATIONS = 20
MEMORY = 0.85  # the share of its last field that a variable keeps, by the last iteration
CUTOFF = np.float32(20)  # bits above the best, past which an option is out of play
WEAK = 0.3  # of the temperature: pairs that never reach this are left to the final descent
# The temperature follows the scale of the costs: that of the shared terms, and of a variable's own.
PER_FRUSTRATION = 0.045
PER_OWN_SPREAD = 0.3
SAMPLE = 24  # variables on which that scale is measured
STRIPE = 400  # variables
IN_A_ROW = 4  # the iterations that a stripe takes at a time
NUDGE = 8  # options: at the default iterations, the descent follows up no smaller move

LEAST_TEMPERATURE = 1e-12
_CACHE_LINE_BYTES = 64


class Propagated(NamedTuple):
    options: Ints
    # [variable, window]: its cost above its best, once its neighbours have adapted.
    marginals: Floats


class _Stripes:
    """The chip in stripes. Those of one parity share no term, so threads can take them at once,
    and the answer does not depend on how many threads there are."""

    def __init__(self, tables: Tables, pool: ThreadPoolExecutor, threads: int) -> None:
        self.pool = pool
        self.order, ring_starts = kernels.breadth_first(tables)
        # A stripe is made of whole rings of the search, so each cut moves up to a ring's start.
        even_cuts = np.arange(0, len(self.order), STRIPE)
        cuts = ring_starts[np.unique(np.searchsorted(ring_starts, even_cuts))]
        stripes = [stripe for stripe in np.split(self.order, cuts[1:]) if len(stripe)]
        self.turns = [_share_out(turn, threads) for turn in (stripes[::2], stripes[1::2]) if turn]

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


def _share_out(stripes: list[Ints], threads: int) -> list[list[Ints]]:
    """Each thread's stripes. The longest goes first, to whichever thread has least to do."""
    shares: list[list[Ints]] = [[] for _ in range(min(threads, len(stripes)))]
    for stripe in sorted(stripes, key=len, reverse=True):
        lightest = min(shares, key=lambda share: sum(map(len, share)))
        lightest.append(stripe)
    return shares


def _aligned(shape: Sequence[int]) -> Floats:
    """An empty array whose rows start on cache lines."""
    size = math.prod(shape)
    room = np.empty(size + WIDTH, np.float32)
    start = (-room.ctypes.data % _CACHE_LINE_BYTES) // room.itemsize
    return room[start : start + size].reshape(shape)


def _shortlists(tables: Tables, stripes: _Stripes) -> Shortlists:
    count = len(tables.variables)
    places = int(tables.variables["places"].max())
    lists = Shortlists(
        options=np.empty((count, SHORTLIST), np.int64),
        costs=_aligned((count, SHORTLIST)),
        places=_aligned((count, places, PLANES, SHORTLIST)),
    )
    stripes.each(partial(kernels.shortlist, tables, lists))
    return lists


def _network(tables: Tables, stripes: _Stripes, weakest: float) -> Network:
    """The edges whose terms can reach `weakest`, stored in the order in which they are visited."""
    count = len(tables.variables)
    marks = np.zeros(len(tables.links), bool)
    degrees = np.zeros(count, np.int64)
    stripes.each(lambda stripe: kernels.mark_edges(tables, stripe, weakest, marks, degrees))

    spans = np.empty((count, 2), np.int64)
    spans[stripes.order, 1] = np.cumsum(degrees[stripes.order])
    spans[:, 0] = spans[:, 1] - degrees
    edges = int(degrees.sum())
    network = Network(
        spans=spans,
        links=np.empty(edges, np.int64),
        twins=np.empty(edges, np.int64),
        tables=_aligned((edges, SHORTLIST, WIDTH)),
        inbox=_aligned((edges, SHORTLIST)),
        fields=_aligned((count, SHORTLIST)),
    )
    stripes.each(partial(kernels.list_edges, tables, network, marks))
    return network


def _temperature(tables: Tables, lists: Shortlists) -> float:
    """A variable's own spread is the lower quartile of the costs on its shortlist."""
    count = len(tables.variables)
    sample = np.arange(0, count, max(count // SAMPLE, 1))
    quartiles = np.minimum(tables.variables["size"][sample], SHORTLIST) // 4
    spreads = np.sort(lists.costs[sample])[np.arange(len(sample)), quartiles]
    shared = PER_FRUSTRATION * kernels.frustration(tables, lists, sample)
    own = PER_OWN_SPREAD * float(np.median(spreads))
    return max(shared + own, LEAST_TEMPERATURE)


def _descend(tables: Tables, stripes: _Stripes, options: Ints, nudge: int) -> None:
    """Give each variable its best option of all, until none moves by more than `nudge`."""
    stale = np.ones(len(options), bool)
    settle = partial(kernels.settle, tables, options, stale, nudge)
    while stale.any():
        stripes.each(settle, settle)


def propagate(
    cost: PairwiseCost,
    iterations: int = DEFAULT_ITERATIONS,
    temperature: float | None = None,
    threads: int = 1,
) -> Propagated:
    """Pass messages while each variable remembers ever more of its last field, which drives the
    marginals to a decision. Then descend on the full options."""
    tables = cost.tables
    with ThreadPoolExecutor(max(threads - 1, 1)) as pool:
        stripes = _Stripes(tables, pool, threads)
        lists = _shortlists(tables, stripes)
        temperature = temperature or _temperature(tables, lists)
        network = _network(tables, stripes, WEAK * temperature)
        bits_per_cost = np.float32(1 / math.log(2) / temperature)
        stripes.each(partial(kernels.tabulate, tables, lists, network, bits_per_cost))

        exchanges = [
            partial(kernels.exchange, lists, network, bits_per_cost, memory, CUTOFF)
            for memory in np.linspace(0, MEMORY, iterations, dtype=np.float32)
        ]
        for start in range(0, iterations, IN_A_ROW):
            stripes.each(*exchanges[start : start + IN_A_ROW])

        options = lists.options[np.arange(len(cost)), network.fields.argmin(axis=1)]
        _descend(tables, stripes, options, nudge=NUDGE * DEFAULT_ITERATIONS // iterations)
    # Memory has multiplied the fields by about 1 / (1 − MEMORY).
    return Propagated(options, marginals=network.fields * np.float32(1 - MEMORY) / bits_per_cost)
