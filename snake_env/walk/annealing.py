"""Simulated annealing on any pairwise cost: the whole chip, or one step of a walk."""

import numpy as np

from snake_env.arrays import Ints
from snake_env.estimator.cost import PairwiseCost
from snake_env.walk import anneal_kernels

# Temperatures, as fractions of the typical cost of one variable.
HOT, COLD = 0.5, 0.05
STAR_ROUNDS = 2
_DRAWS_PER_CALL = 1 << 16


def typical_cost(cost: PairwiseCost, options: Ints) -> float:
    """The mean cost per variable at a local minimum, which sets the scale of temperatures."""
    anneal_kernels.descend(cost.tables, options, 0)
    return max(cost.total(options) / len(cost), 1e-12)


def anneal(
    cost: PairwiseCost, rng: np.random.Generator, sweeps: int, hot: float = HOT, cold: float = COLD
) -> Ints:
    """Cool geometrically from a random start, then descend to a local minimum."""
    options = rng.integers(cost.sizes)
    temperatures = typical_cost(cost, options) * np.geomspace(hot, cold, sweeps)
    batch = max(1, _DRAWS_PER_CALL // len(cost))
    for start in range(0, sweeps, batch):
        part = temperatures[start : start + batch]
        anneal_kernels.heat_bath(cost.tables, options, part, rng.random((len(part), len(cost))))
    anneal_kernels.descend(cost.tables, options, 0)
    anneal_kernels.descend_stars(cost.tables, options, STAR_ROUNDS)
    return options
