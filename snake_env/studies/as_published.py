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
    couplers_first: bool = False

    def __call__(self, problem: Problem, seed: int) -> Configuration:
        layout, snake = problem.layout, Snake(self.scope, published=True)
        qubits = len(layout.qubits)
        seeds = min(qubits if qubits <= EVERY_SEED_UP_TO else SOME_SEEDS, self.most_seeds)
        start = (
            layout.gates[layout.incidence[middle_qubit(layout)][0]] if self.couplers_first else None
        )
        found = replace(snake, seeds=seeds, start=start)(problem, seed)
        return heal(problem, found, snake=snake, seed=seed).configuration if self.healed else found
