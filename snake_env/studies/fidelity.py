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


@dataclass(frozen=True)
class Effort:
    """How many processors of each size to draw."""

    large: int
    small: int
    medium: int
    pairs: int
    sweeps: int


@dataclass(frozen=True)
class Fidelity:
    """Errors are in units of 1e-3, like the paper's tables."""

    distance_23: dict[tuple[str, str], dict[str, float]]
    isolated_median: dict[str, float]
    distance_3_mean: float
    annealing_gain: float  # at distance 5, as a fraction of Snake's error

    hardware_sq: dict[tuple[int, str], dict[str, float]]  # by qubits and solver, as in Table IV

    @property
    def growth(self) -> float:
        return self.distance_23["cycle_error", "snake"]["mean"] / self.distance_3_mean - 1

    @property
    def suppression(self) -> float:
        cycle = {
            name: self.distance_23["cycle_error", name]["mean"] for name in ("random", "snake")
        }
        return cycle["random"] / cycle["snake"]


def _reports(problems: Sequence[Problem], solver: Solver, repeats: int = 1) -> list[Report]:
    return [
        problem.evaluate(solver(problem, i * repeats + repeat))
        for i, problem in enumerate(problems)
        for repeat in range(repeats)
    ]


def _pooled(reports: Sequence[Report], field: str = "cycle_error") -> dict[str, float]:
    return distribution(1e3 * np.concatenate([getattr(report, field) for report in reports]))


def measure(
    family: Family, weights: Weights, first_seed: int, effort: Effort, solver: Solver = REFERENCE
) -> Fidelity:
    """`solver` stands for the paper's Snake. Annealing is held against the reference."""

    def draw(layout: str, count: int) -> list[Problem]:
        seeds = range(first_seed, first_seed + count)
        return [Problem(generate(layout, s, family=family), weights=weights) for s in seeds]

    def both(problems: list[Problem]) -> dict[str, list[Report]]:
        return {"random": _reports(problems, Random(), 3), "snake": _reports(problems, solver)}

    large, pairs = both(draw("surface:23", effort.large)), both(draw("grid:1x2", effort.pairs))
    medium = draw("surface:5", effort.medium)
    annealed, snake = (_pooled(_reports(medium, s)) for s in (Anneal(effort.sweeps), REFERENCE))
    return Fidelity(
        distance_23={
            (field, name): _pooled(reports, field)
            for field in ("cycle_error", "sq_error")
            for name, reports in large.items()
        },
        isolated_median={name: _pooled(reports)["p50"] for name, reports in pairs.items()},
        distance_3_mean=_pooled(_reports(draw("surface:3", effort.small), solver))["mean"],
        annealing_gain=1 - annealed["mean"] / snake["mean"],
        hardware_sq={
            (qubits, name): _pooled(reports, "sq_error")
            for qubits, found in ((2, pairs), (68, both(draw("sycamore-68", effort.medium))))
            for name, reports in found.items()
        },
    )
