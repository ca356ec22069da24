"""A solver in the place of a refiner's start, or of a maintainer."""

from collections.abc import Callable
from dataclasses import dataclass

from snake_env.engines.solver import Solver
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.rounds.protocol import Controller, Decision, Device, Plan
from snake_env.rounds.session import tune_all


@dataclass(frozen=True)
class SolveThenRefine:
    """Sets aside the start that it is given, and refines the solver's configuration instead."""

    solver: Solver
    refiner: Callable[..., Configuration]

    def refine(
        self,
        problem: Problem,
        start: Configuration,
        device: Device,
        measurements: int,
        seed: int = 0,
    ) -> Configuration:
        start = self.solver(problem, seed)
        tune_all(device, problem, start)
        return self.refiner(problem, start, device, measurements, seed)


@dataclass(frozen=True)
class SolveOnce:
    """Moves to the solver's configuration, and stays there whatever it measures."""

    solver: Solver

    def maintain(self, problem: Problem, plan: Plan, seed: int = 0) -> Controller:
        options = problem.options(self.solver(problem, seed))
        return lambda reading: Decision(options)
