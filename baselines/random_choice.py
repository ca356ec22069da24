"""The paper's baseline: random frequencies within the hard bounds."""

from dataclasses import dataclass

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration


@dataclass(frozen=True)
class Random:
    """Uniform idles and interactions, with the higher idle on top wherever the bounds allow."""

    kinds = ("solver",)
    track = "rewards"

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        rng = np.random.default_rng(seed)
        grid = problem.grid
        qubits = len(problem.layout.qubits)
        idle_options = rng.integers(grid.counts[:qubits, 0])
        idle_mhz = grid.locate(np.arange(qubits), idle_options)[0]

        # A coupler's options come in two branches: its first qubit on top, and then its second.
        first_count, second_count = grid.counts[qubits:].T
        first_idle, second_idle = idle_mhz[problem.layout.ends].T
        has_both = (first_count > 0) & (second_count > 0)
        second_on_top = np.where(has_both, second_idle > first_idle, second_count > 0)
        within_branch = rng.integers(np.where(second_on_top, second_count, first_count))
        interaction_options = within_branch + np.where(second_on_top, first_count, 0)

        options = np.concatenate([idle_options, interaction_options])
        return problem.configuration(options.astype(int))
