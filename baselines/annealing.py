"""Simulated annealing on the whole chip at once."""

from dataclasses import dataclass

import numpy as np

from snake_env.errors import require_integer
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.walk.annealing import anneal


@dataclass(frozen=True)
class Anneal:
    """Heat-bath sweeps over all gates, then exact moves of each qubit with its couplers."""

    sweeps: int = 300

    def __post_init__(self) -> None:
        require_integer("sweeps", self.sweeps, 1)

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        return problem.configuration(anneal(problem.cost, np.random.default_rng(seed), self.sweeps))
