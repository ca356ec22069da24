"""How the 2024 paper ran Snake, for the studies that compare with its numbers."""

from dataclasses import dataclass, replace

from snake_env.baselines.healing import heal
from snake_env.baselines.snake import Snake
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.walk.traversal import Scope, middle_qubit

EVERY_SEED_UP_TO = 68  # qubits (SI V C 1)
SOME_SEEDS = 4  # chosen: for larger chips the paper says only "a subset"


@dataclass(frozen=True)
class AsPublished:
    """The published Snake, the best of its seeds, and then one healing."""

    scope: Scope = 2
    healed: bool = True
    most_seeds: int = EVERY_SEED_UP_TO
    couplers_first: bool = False  # whether the walk starts on a coupler of the middle qubit

    def __call__(self, problem: Problem, seed: int) -> Configuration:
        layout = problem.layout
        qubits = len(layout.qubits)
        seeds = qubits if qubits <= EVERY_SEED_UP_TO else SOME_SEEDS
        start = None
        if self.couplers_first:
            coupler = layout.incidence[middle_qubit(layout)][0]
            start = layout.gates[coupler]

        snake = Snake(self.scope, published=True)
        best_of_seeds = replace(snake, seeds=min(seeds, self.most_seeds), start=start)
        configuration = best_of_seeds(problem, seed)
        if not self.healed:
            return configuration
        return heal(problem, configuration, snake=snake, seed=seed).configuration
