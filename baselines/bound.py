"""A certified lower bound on the mean cycle error."""

from collections.abc import Callable

import numpy as np

from snake_env.baselines import bound_kernels
from snake_env.baselines.bound_kernels import Dual
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.problem import Problem
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError, require_integer
from snake_env.support.numerics.arrays import Ints
from snake_env.support.numerics.parallel import available_memory

SWEEPS, BINS = 80, 32
MOMENTUM, CHECK_EVERY = 0.88, 10
# The kernels' float32 costs against the float64 estimator, and the rounding of sums of messages.
TABLE_ERROR, ROUNDING = 1e-4, 8 * float(np.finfo(np.float32).eps)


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
    cost = problem.cost
    dual = _initial_dual(cost, require_integer("bins", bins, 1, limits.OPTIONS_PER_GATE))
    rng, parts = np.random.default_rng(0), (dual.marginals, dual.messages, dual.shares)
    previous = [part.copy() for part in parts]
    best = _certify(cost, dual)
    for sweep in range(1, sweeps + 1):
        # With momentum, a fixed order of edges diverges and a random one does not.
        bound_kernels.update_edges(cost.tables, dual, rng.permutation(len(dual.edges)))
        momentum = MOMENTUM if 2 < sweep < sweeps - 2 else 0.0
        if sweep % CHECK_EVERY == 0 or sweep == sweeps:
            value = _certify(cost, dual)
            momentum *= value > best
            best = max(best, value)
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
    seated = _triangles(edges).ravel()
    # Each part is held three times over, for the momentum.
    needed = 12 * (len(seated) * bins**2 + 2 * len(edges) * cost.tables.unary.shape[1])
    if needed > (free := available_memory()):
        raise InputError(
            f"bins: {bins} would need {needed / 1e9:.1f} GB on this problem, and "
            f"{free / 1e9:.1f} GB is free; use fewer"
        )
    seats = np.argsort(seated, kind="stable")
    return Dual(
        edges=edges,
        marginals=cost.tables.unary.copy(),
        messages=np.zeros((len(edges), 2, cost.tables.unary.shape[1]), np.float32),
        first=np.searchsorted(seated[seats], np.arange(len(edges) + 1)),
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
    magnitude = sum(np.abs(part).max() for parts in (dual.messages, dual.shares) for part in parts)
    return float(value - TABLE_ERROR * abs(value) - ROUNDING * magnitude)
