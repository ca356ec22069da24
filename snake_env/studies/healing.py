"""Healing after drift: section VII of the 2024 paper. Standby configurations, for comparison."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from snake_env.baselines import Snake, heal, standby_configurations, switch
from snake_env.estimator.problem import Problem
from snake_env.estimator.report import Report, outlier_standards
from snake_env.processor.configuration import Configuration
from snake_env.processor.drift import drift
from snake_env.studies import paper
from snake_env.studies.as_published import AsPublished
from snake_env.studies.findings import Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.compiled.jit import timed
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Bools

DAYS = (1, 3, 7, 30)
TIMINGS = 5  # healing takes a millisecond, so each time is the median of this many


def _outlying_gates(report: Report) -> Bools:
    return np.concatenate([report.sq_error, report.cycle_error]) >= outlier_standards(report.layout)


def _after(
    days: int, seed: int, fresh: Problem, old: Configuration, spares: list[Configuration]
) -> dict[str, float]:
    problem = Problem(drift(fresh.processor, days, seed))
    problem.cost  # noqa: B018 (healing and optimizing both start from a built problem)
    drifted = problem.evaluate(old)
    measured = drifted.sq_error, drifted.cycle_error
    works = partial(heal, problem, old, benchmarks=measured), partial(Snake(), problem)
    healing, optimizing = (np.median([timed(work)[1] for _ in range(TIMINGS)]) for work in works)
    healed = works[0]()
    moved = problem.options(healed.configuration) != problem.options(old)
    new = _outlying_gates(drifted) & ~_outlying_gates(fresh.evaluate(old))
    return {
        "rate": float(new.mean()) / days,
        "drifted": drifted.outlier_fraction,
        "healed": problem.evaluate(healed.configuration).outlier_fraction,
        "switched": problem.evaluate(switch(problem, old, spares)).outlier_fraction,
        "healing": float(healing),
        "optimizing": float(optimizing),
        "strayed": int((moved & ~healed.targets).sum()),
    }


def _history(layout: str, seed: int) -> list[dict[str, float]]:
    fresh = Problem(f"{layout}@{seed}")
    old = AsPublished()(fresh, seed)
    spares = standby_configurations(fresh, old, 2)
    return [_after(days, seed, fresh, old, spares) for days in DAYS]


def run(lab: Lab) -> Findings:
    layout = "surface:11"
    runs = lab.map(partial(_history, layout), seeds.TEST[: lab.pick(30, 2)])
    mean = {key: np.mean([[day[key] for day in run] for run in runs], axis=0) for key in runs[0][0]}
    removed = {key: 1 - mean[key] / mean["drifted"] for key in ("healed", "switched")}
    speedup = mean["optimizing"] / mean["healing"]
    table = Table(
        f"Drift and healing on {len(runs)} simulated {layout} processors",
        [
            "days",
            "new outliers per gate-day %",
            "outliers %",
            "healing removes %",
            "times faster",
            "changed off target",
            "2 standbys remove %",
        ],
        [
            [
                "paper",
                paper.OUTLIERS_PER_GATE_DAY,
                None,
                paper.HEALED_SHARE,
                paper.HEALING_SPEEDUP,
                None,
                None,
            ],
            *(
                [
                    days,
                    mean["rate"][i],
                    mean["drifted"][i],
                    removed["healed"][i],
                    speedup[i],
                    round(mean["strayed"][i] * len(runs)),
                    removed["switched"][i],
                ]
                for i, days in enumerate(DAYS)
            ),
        ],
    )
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    for key, label in (("drifted", "left alone"), ("switched", "2 standbys"), ("healed", "healed")):
        axes.plot(DAYS, 100 * mean[key], "o-", label=label)
    axes.set(
        xlabel="Days of simulated drift", ylabel="Couplers that are outliers (%)", title=layout
    )
    axes.legend()
    return Findings([table], figure)
