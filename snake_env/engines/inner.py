"""Inner optimizers: each takes one step's cost and returns an option for each of its variables."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from snake_env.engines import exact_kernels
from snake_env.engines.annealing import anneal
from snake_env.engines.scipy_search import SCIPY_METHODS, minimize_with_scipy
from snake_env.engines.star_kernels import solve_star
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.kernels import FREE
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Ints

InnerOptimizer = Callable[[PairwiseCost, np.random.Generator], Ints]

MAX_ENUMERATED = 10**9  # assignments
# A step that cannot be solved exactly gets the best of a few annealings.
STEP_SWEEPS = 150
STEP_RESTARTS = 3


def solve_forest(cost: PairwiseCost) -> Ints | None:
    """The exact optimum, or None if the terms form a loop."""
    is_forest, order, parent = exact_kernels.span_forest(cost.tables)
    if not is_forest:
        return None
    subtrees = exact_kernels.subtree_costs(cost.tables, order, parent)
    return exact_kernels.read_forest(cost.tables, order, parent, subtrees, FREE)


def on_trees(cost: PairwiseCost, rng: np.random.Generator) -> Ints:
    options = solve_forest(cost)
    if options is None:
        raise InputError("inner=tree: this step's terms form a loop; use scope 1 or 2, or auto")
    return options


def exhaustive(cost: PairwiseCost, rng: np.random.Generator) -> Ints:
    if math.prod(cost.sizes.tolist()) > MAX_ENUMERATED:
        raise InputError(
            f"inner=exhaustive: a step of {len(cost)} variables has more than "
            f"{MAX_ENUMERATED:.0e} assignments; use a smaller scope, or auto"
        )
    return exact_kernels.enumerate_all(cost.tables)


def annealed(cost: PairwiseCost, rng: np.random.Generator) -> Ints:
    tries = [anneal(cost, rng, STEP_SWEEPS) for _ in range(STEP_RESTARTS)]
    return min(tries, key=cost.total)


def automatic(cost: PairwiseCost, rng: np.random.Generator) -> Ints:
    """Exact where the step is a tree, which scopes 1 and 2 are; annealing elsewhere."""
    star = np.empty(len(cost), np.int64)
    if solve_star(cost.tables, cost.tables.unary, np.arange(len(cost)), star):
        return star
    options = solve_forest(cost)
    return annealed(cost, rng) if options is None else options


INNER_OPTIMIZERS: dict[str, InnerOptimizer] = {
    "auto": automatic,
    "tree": on_trees,
    "exhaustive": exhaustive,
    "anneal": annealed,
    **{name: partial(minimize_with_scipy, method=name) for name in SCIPY_METHODS},
}
