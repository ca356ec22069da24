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
        """Those of every coupler of every processor."""
        return np.concatenate([report.cycle_error for report in self.reports])

    @property
    def means(self) -> Floats:
        """Each processor's mean cycle error."""
        return np.array([report.mean_cycle_error for report in self.reports])

    @property
    def mean(self) -> float:
        """In units of 1e-3, as is `median`."""
        return 1e3 * float(self.means.mean())

    @property
    def median(self) -> float:
        return 1e3 * float(np.median(self.cycle_errors))

    def against(self, reference: "Trials") -> Interval:
        """The relative change in the mean, paired by processor."""
        return paired_change(self.means, reference.means)


def _solve_all(
    layout: str, family: Family, solvers: list[Solver], seed: int
) -> list[tuple[Report, float]]:
    """Each solver's report and seconds, on one processor."""
    problem = Problem(generate(layout, seed, family=family))
    results = []
    for solver in solvers:
        configuration, seconds = timed_solve(solver, problem, seed)
        results.append((problem.evaluate(configuration), seconds))
    return results


def compare(
    lab: Lab,
    layout: str,
    seeds: Sequence[int],
    solvers: Mapping[Key, Solver],
    family: Family | str = DEFAULT_FAMILY,
) -> dict[Key, Trials]:
    """Run every solver on the processor of every seed."""
    task = partial(_solve_all, layout, load_family(family), list(solvers.values()))
    by_processor = lab.map(task, seeds)
    trials = {}
    for i, key in enumerate(solvers):
        reports, seconds = zip(*(results[i] for results in by_processor), strict=True)
        trials[key] = Trials(reports, float(np.mean(seconds)))
    return trials


@dataclass(frozen=True)
class Misinformed:
    """A solver that optimizes another estimator than the one that scores it."""

    solver: Solver
    ignored: tuple[str, ...] = ()  # mechanisms that its estimator lacks
    circuit: str | None = None  # the one that it optimizes for

    def __call__(self, problem: Problem, seed: int) -> Configuration:
        weights = problem.weights.without(*self.ignored)
        return self.solver(Problem(problem.processor, self.circuit, weights=weights), seed)
