"""The statistics by which the simulator is held against the 2024 paper."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from snake_env.baselines.annealing import Anneal
from snake_env.baselines.random_choice import Random
from snake_env.baselines.snake import Snake
from snake_env.engines.solver import Solver
from snake_env.estimator.problem import Problem
from snake_env.estimator.report import Report, distribution
from snake_env.estimator.sources import generate
from snake_env.processor.family import Family
from snake_env.processor.weights import Weights

REFERENCE = Snake()
RANDOM_REPEATS = 3  # random configurations on each processor, since their errors vary widely


@dataclass(frozen=True)
class Effort:
    """How many processors of each size to draw, and how long to anneal."""

    large: int  # at distance 23
    small: int  # at distance 3
    medium: int  # at distance 5, and as many of 68 qubits
    pairs: int  # of two qubits
    sweeps: int  # of annealing


@dataclass(frozen=True)
class Fidelity:
    """Errors are in units of 1e-3, like the paper's tables. A solver is "random" or "snake"."""

    distance_23: dict[tuple[str, str], dict[str, float]]  # by error and solver, as in Table V
    isolated_median: dict[str, float]  # the cycle error of a pair, by solver
    distance_3_mean: float  # the optimized cycle error
    annealing_gain: float  # at distance 5, as a fraction of Snake's error
    hardware_sq: dict[tuple[int, str], dict[str, float]]  # by qubits and solver, as in Table IV

    def _distance_23_mean(self, solver: str) -> float:
        return self.distance_23["cycle_error", solver]["mean"]

    @property
    def growth(self) -> float:
        """The relative rise in the optimized mean from distance 3 to 23."""
        return self._distance_23_mean("snake") / self.distance_3_mean - 1

    @property
    def suppression(self) -> float:
        """The random mean over the optimized one, at distance 23."""
        return self._distance_23_mean("random") / self._distance_23_mean("snake")


def _reports(problems: Sequence[Problem], solver: Solver, repeats: int = 1) -> list[Report]:
    return [
        problem.evaluate(solver(problem, i * repeats + repeat))
        for i, problem in enumerate(problems)
        for repeat in range(repeats)
    ]


def _pooled(reports: Sequence[Report], field: str = "cycle_error") -> dict[str, float]:
    """The percentiles and the mean over all the gates of all the reports."""
    return distribution(1e3 * np.concatenate([getattr(report, field) for report in reports]))


def _annealing_gain(problems: Sequence[Problem], sweeps: int) -> float:
    annealed = _pooled(_reports(problems, Anneal(sweeps)))
    walked = _pooled(_reports(problems, REFERENCE))
    return 1 - annealed["mean"] / walked["mean"]


def measure(
    family: Family, weights: Weights, first_seed: int, effort: Effort, solver: Solver = REFERENCE
) -> Fidelity:
    """`solver` stands for the paper's Snake. Annealing is held against the reference."""

    def draw(layout: str, count: int) -> list[Problem]:
        seeds = range(first_seed, first_seed + count)
        return [Problem(generate(layout, seed, family=family), weights=weights) for seed in seeds]

    def reports_by_solver(problems: list[Problem]) -> dict[str, list[Report]]:
        return {
            "random": _reports(problems, Random(), RANDOM_REPEATS),
            "snake": _reports(problems, solver),
        }

    large = reports_by_solver(draw("surface:23", effort.large))
    pairs = reports_by_solver(draw("grid:1x2", effort.pairs))
    sycamores = reports_by_solver(draw("sycamore-68", effort.medium))
    small = _reports(draw("surface:3", effort.small), solver)
    return Fidelity(
        distance_23={
            (field, name): _pooled(reports, field)
            for field in ("cycle_error", "sq_error")
            for name, reports in large.items()
        },
        isolated_median={name: _pooled(reports)["p50"] for name, reports in pairs.items()},
        distance_3_mean=_pooled(small)["mean"],
        annealing_gain=_annealing_gain(draw("surface:5", effort.medium), effort.sweeps),
        hardware_sq={
            (qubits, name): _pooled(reports, "sq_error")
            for qubits, by_solver in ((2, pairs), (68, sycamores))
            for name, reports in by_solver.items()
        },
    )
