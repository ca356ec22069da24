"""A certified lower bound on the mean cycle error."""

from collections.abc import Callable
from itertools import chain

import numpy as np

from snake_env.baselines import bound_kernels
from snake_env.baselines.bound_kernels import Dual
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.problem import Problem
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError, require_integer
from snake_env.support.numerics.arrays import Ints
from snake_env.support.numerics.parallel import available_memory

SWEEPS = 80
BINS = 32
MOMENTUM = 0.88
PLAIN_SWEEPS = 2  # about this many at the start and at the end have no momentum
CHECK_EVERY = 10  # sweeps between certificates
# Two relative errors that a certificate allows for.
TABLE_ERROR = 1e-4  # of the kernels' float32 costs, against the float64 estimator
ROUNDING = 8 * float(np.finfo(np.float32).eps)  # of sums of messages
BYTES_PER_ENTRY = 3 * 4  # the momentum holds each float32 of the dual three times over


def lower_bound(
    problem: Problem,
    sweeps: int = SWEEPS,
    bins: int = BINS,
    progress: Callable[[int, int], None] | None = None,
) -> float:
    """A certified bound. More sweeps and bins give a tighter one.

    Args:
        problem: The processor and circuit, with their estimator.
        sweeps: Of dual ascent.
        bins: Per gate, in the terms of three gates.
        progress: Called with the work done and the work in all.

    Returns:
        A mean cycle error that no configuration is below.
    """
    sweeps = require_integer("sweeps", sweeps, 0, limits.SWEEPS)
    bins = require_integer("bins", bins, 1, limits.OPTIONS_PER_GATE)
    cost = problem.cost
    rng = np.random.default_rng(0)
    dual = _initial_dual(cost, bins)
    parts = (dual.marginals, dual.messages, dual.shares)
    previous = [part.copy() for part in parts]
    best = _certify(cost, dual)
    for sweep in range(1, sweeps + 1):
        # With momentum, a fixed order of edges diverges and a random one does not.
        bound_kernels.update_edges(cost.tables, dual, rng.permutation(len(dual.edges)))
        momentum = MOMENTUM if PLAIN_SWEEPS < sweep < sweeps - PLAIN_SWEEPS else 0.0
        if sweep % CHECK_EVERY == 0 or sweep == sweeps:
            value = _certify(cost, dual)
            if value > best:
                best = value
            else:
                momentum = 0.0
        for part, before in zip(parts, previous, strict=True):
            step = part - before
            before[:] = part
            part += np.float32(momentum) * step
        if progress:
            progress(sweep, sweeps)
    return max(best, 0.0) / len(problem.layout.couplers)


def _triangles(edges: Ints) -> Ints:
    """The edges (i, j), (i, k) and (j, k) of every triangle with i < j < k."""
    import networkx as nx

    number = {(a, b): edge for edge, (a, b) in enumerate(edges.tolist())}
    above = nx.DiGraph(list(number))
    found = [
        (edge, number[i, k], number[j, k])
        for (i, j), edge in number.items()
        for k in above[j]
        if (i, k) in number
    ]
    return np.array(found, np.int64).reshape(-1, 3)


def _initial_dual(cost: PairwiseCost, bins: int) -> Dual:
    edges = cost.pairs.astype(np.int64)
    edge_of_seat = _triangles(edges).ravel()
    options = cost.tables.unary.shape[1]
    needed = BYTES_PER_ENTRY * (len(edge_of_seat) * bins**2 + 2 * len(edges) * options)
    free = available_memory()
    if needed > free:
        raise InputError(
            f"bins: {bins} would need {needed / 1e9:.1f} GB on this problem, and "
            f"{free / 1e9:.1f} GB is free; use fewer"
        )
    seats = np.argsort(edge_of_seat, kind="stable")
    return Dual(
        edges=edges,
        marginals=cost.tables.unary.copy(),
        messages=np.zeros((len(edges), 2, options), np.float32),
        first=np.searchsorted(edge_of_seat[seats], np.arange(len(edges) + 1)),
        seats=seats,
        shares=np.zeros((len(seats), bins, bins), np.float32),
    )


def _certify(cost: PairwiseCost, dual: Dual) -> float:
    """The dual's value, less an allowance for rounding. Any messages at all give a true bound."""
    nodes = cost.tables.unary.astype(float)
    for (u, v), (to_u, to_v) in zip(dual.edges, dual.messages, strict=True):
        nodes[u] += to_u
        nodes[v] += to_v
    value = sum(nodes[v, :size].min() for v, size in enumerate(cost.sizes))
    value += bound_kernels.least_of_edges_and_triangles(cost.tables, dual)
    magnitude = sum(np.abs(table).max() for table in chain(dual.messages, dual.shares))
    return float(value - TABLE_ERROR * abs(value) - ROUNDING * magnitude)
