"""A solver in the place of a refiner's start, or of a maintainer."""

from dataclasses import dataclass

from snake_env.engines.solver import Solver
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.rounds.protocol import Controller, Decision, Device, Plan, Refiner
from snake_env.rounds.session import tune_all


@dataclass(frozen=True)
class SolveThenRefine:
    """Sets aside the start that it is given, and refines the solver's configuration instead."""

    solver: Solver
    refiner: Refiner
    kinds = ("refiner",)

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
        return self.refiner.refine(problem, start, device, measurements, seed)


@dataclass(frozen=True)
class SolveOnce:
    """Moves to the solver's configuration, and stays there whatever it measures."""

    solver: Solver
    kinds = ("maintainer",)

    def maintain(self, problem: Problem, plan: Plan, seed: int = 0) -> Controller:
        options = problem.options(self.solver(problem, seed))
        return lambda reading: Decision(options)
