"""Distinct low-cost assignments of one scope, with Snake's own choice first."""

import numpy as np

from snake_env.engines import anneal_kernels, exact_kernels
from snake_env.engines.inner import automatic
from snake_env.envs.observations.candidate_kernels import shortlist
from snake_env.estimator.cost import PairwiseCost
from snake_env.support.numerics.arrays import Floats, Ints


def propose(
    step: PairwiseCost, count: int, rng: np.random.Generator, held: Ints | None
) -> tuple[Ints, Floats]:
    """Up to `count` candidates, indexed [member, candidate], and the cost of each.

    They differ in the centre's option. The other members take their best options given that one:
    exactly where the scope is a tree, and by descent from Snake's choice elsewhere. Snake keeps
    what the scope `held` in the pass before, unless it finds better.
    """
    found = _on_forest(step, count) or _by_descent(step, count, rng, held)
    costs = np.array([step.total(options) for options in found], np.float32)
    return np.stack(found, axis=1), costs


def _centre_options(costs: Floats, count: int) -> Ints:
    options = np.empty(count, np.float32)
    found = shortlist(costs, options)
    return options[:found].astype(np.int64)


def _on_forest(step: PairwiseCost, count: int) -> list[Ints]:
    """Empty if the scope has a loop."""
    is_forest, order, parent = exact_kernels.span_forest(step.tables)
    if not is_forest:
        return []
    subtrees = exact_kernels.subtree_costs(step.tables, order, parent)
    centres = _centre_options(subtrees[0, : step.sizes[0]], count)
    return [exact_kernels.read_forest(step.tables, order, parent, subtrees, c) for c in centres]


def _by_descent(
    step: PairwiseCost, count: int, rng: np.random.Generator, held: Ints | None
) -> list[Ints]:
    best = automatic(step, rng)
    if held is not None:
        best = min(held, best, key=step.total)
    others = []
    for centre in _centre_options(step.landscape(0, best), count)[1:]:
        options = best.copy()
        options[0] = centre
        anneal_kernels.descend(step.tables, options, 1)
        if options[0] != best[0]:
            others.append(options)
    return [best, *sorted(others, key=step.total)]
