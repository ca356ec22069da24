"""Several solvers on the same processors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from snake_env.engines.solver import Solver
from snake_env.estimator.problem import Problem
from snake_env.estimator.report import Report
from snake_env.estimator.sources import generate
from snake_env.methods.timing import timed_solve
from snake_env.processor.configuration import Configuration
from snake_env.processor.family import DEFAULT_FAMILY, Family, load_family
from snake_env.studies.lab import Lab
from snake_env.support.numerics.arrays import Floats
from snake_env.support.numerics.statistics import Interval, paired_change

Key = TypeVar("Key")


@dataclass(frozen=True)
class Trials:
    """One solver's reports, one per processor, and its mean time."""

    reports: Sequence[Report]
    seconds: float

    @property
    def cycle_errors(self) -> Floats:
        return np.concatenate([report.cycle_error for report in self.reports])

    @property
    def means(self) -> Floats:
        return np.array([report.mean_cycle_error for report in self.reports])

    @property
    def mean(self) -> float:
        """In units of 1e-3, as is `median`."""
        return 1e3 * float(self.means.mean())

    @property
    def median(self) -> float:
        return 1e3 * float(np.median(self.cycle_errors))

    def against(self, reference: "Trials") -> Interval:
        return paired_change(self.means, reference.means)


def _solve_all(
    layout: str, family: Family, solvers: list[Solver], seed: int
) -> list[tuple[Report, float]]:
    problem = Problem(generate(layout, seed, family=family))
    solved = (timed_solve(solver, problem, seed) for solver in solvers)
    return [(problem.evaluate(configuration), seconds) for configuration, seconds in solved]


def compare(
    lab: Lab,
    layout: str,
    seeds: Sequence[int],
    solvers: Mapping[Key, Solver],
    family: Family | str = DEFAULT_FAMILY,
) -> dict[Key, Trials]:
    task = partial(_solve_all, layout, load_family(family), list(solvers.values()))
    results = lab.map(task, seeds)
    return {
        key: Trials([row[i][0] for row in results], float(np.mean([row[i][1] for row in results])))
        for i, key in enumerate(solvers)
    }


@dataclass(frozen=True)
class Misinformed:
    """A solver that optimizes another estimator than the one that scores it."""

    solver: Solver
    ignored: tuple[str, ...] = ()
    circuit: str | None = None

    def __call__(self, problem: Problem, seed: int) -> Configuration:
        weights = problem.weights.without(*self.ignored)
        return self.solver(Problem(problem.processor, self.circuit, weights=weights), seed)
