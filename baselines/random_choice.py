"""The paper's baseline: random frequencies within the hard bounds."""

from dataclasses import dataclass

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration


@dataclass(frozen=True)
class Random:
    """Uniform idles and interactions, with the higher idle on top wherever the bounds allow."""

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        rng, grid = np.random.default_rng(seed), problem.grid
        qubits = len(problem.layout.qubits)
        idle_options = rng.integers(grid.counts[:qubits, 0])
        idles = grid.locate(np.arange(qubits), idle_options)[0][problem.layout.ends]
        counts = grid.counts[qubits:]
        upper = np.where(counts.all(axis=1), idles[:, 1] > idles[:, 0], counts[:, 1] > 0)
        interactions = rng.integers(np.where(upper, counts[:, 1], counts[:, 0]))
        options = np.concatenate([idle_options, interactions + upper * counts[:, 0]])
        return problem.configuration(options.astype(int))
