"""Running solvers over a suite. The harness scores what a solver returns; the solver does not."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from snake_env.benchmark.specs import load_solver
from snake_env.benchmark.statistics import paired_change
from snake_env.benchmark.suite import Instance, Suite
from snake_env.benchmark.timing import timed_solve
from snake_env.estimator.report import Report
from snake_env.processor.configuration import Configuration

REFERENCE = "snake:scope=2"


@dataclass(frozen=True)
class Result:
    instance: Instance
    solver: str
    configuration: Configuration
    report: Report
    seconds: float


def with_reference(specs: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(specs if REFERENCE in specs else [REFERENCE, *specs]))


def run_suite(suite: Suite, specs: Sequence[str]) -> Iterator[Result]:
    solvers = {spec: load_solver(spec) for spec in with_reference(specs)}
    for instance in suite.instances():
        problem = instance.problem()
        for spec, solver in solvers.items():
            configuration, seconds = timed_solve(solver, problem, instance.seed)
            yield Result(instance, spec, configuration, problem.evaluate(configuration), seconds)


def by_group(results: Sequence[Result]) -> dict[str, dict[str, list[Result]]]:
    groups: dict[str, dict[str, list[Result]]] = {}
    for result in results:
        groups.setdefault(result.instance.group.name, {}).setdefault(result.solver, []).append(
            result
        )
    return groups


def summarize(results: Sequence[Result]) -> list[dict[str, Any]]:
    """One row per group and solver, paired with Snake at scope 2 on the same processors."""
    rows = []
    for group, solvers in by_group(results).items():
        errors = {s: np.array([r.report.mean_cycle_error for r in rs]) for s, rs in solvers.items()}
        for spec, runs in solvers.items():
            rows.append(
                {
                    "group": group,
                    "solver": spec,
                    "processors": len(runs),
                    "cycle_error": float(errors[spec].mean()),
                    "change_from_snake": paired_change(errors[spec], errors[REFERENCE])._asdict(),
                    "outlier_fraction": float(np.mean([r.report.outlier_fraction for r in runs])),
                    "seconds": float(np.mean([r.seconds for r in runs])),
                }
            )
    return rows
