"""Healing after drift: section VII of the 2024 paper. Standby configurations, for comparison."""

from collections.abc import Callable, Iterable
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
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.compiled.jit import timed
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Bools, Floats

DAYS = (1, 3, 7, 30)
STANDBYS = 2
TIMINGS = 5  # healing takes a millisecond, so each time is the median of this many


def _outlying_gates(report: Report) -> Bools:
    errors = np.concatenate([report.sq_error, report.cycle_error])
    return errors >= outlier_standards(report.layout)


def _median_seconds(work: Callable[[], object]) -> float:
    return float(np.median([timed(work)[1] for _ in range(TIMINGS)]))


def _after_drift(
    days: int, seed: int, fresh: Problem, old: Configuration, standbys: list[Configuration]
) -> dict[str, float]:
    """What becomes of `old`, which was optimized for `fresh`. The entries "drifted", "healed" and
    "switched" are the shares of couplers that are outliers."""
    problem = Problem(drift(fresh.processor, days, seed))
    problem.cost  # noqa: B018 (healing and optimizing both start from a built problem)
    drifted = problem.evaluate(old)
    healing = partial(heal, problem, old, benchmarks=(drifted.sq_error, drifted.cycle_error))
    healing_seconds = _median_seconds(healing)
    optimizing_seconds = _median_seconds(partial(Snake(), problem))
    healed = healing()
    moved = problem.options(healed.configuration) != problem.options(old)
    new_outliers = _outlying_gates(drifted) & ~_outlying_gates(fresh.evaluate(old))
    return {
        "new per gate-day": float(new_outliers.mean()) / days,
        "drifted": drifted.outlier_fraction,
        "healed": problem.evaluate(healed.configuration).outlier_fraction,
        "switched": problem.evaluate(switch(problem, old, standbys)).outlier_fraction,
        "healing seconds": healing_seconds,
        "optimizing seconds": optimizing_seconds,
        "moved off target": int((moved & ~healed.targets).sum()),
    }


def _history(layout: str, seed: int) -> list[dict[str, float]]:
    """One chip's results after each of DAYS."""
    fresh = Problem(f"{layout}@{seed}")
    old = AsPublished()(fresh, seed)
    standbys = standby_configurations(fresh, old, STANDBYS)
    return [_after_drift(days, seed, fresh, old, standbys) for days in DAYS]


def _table(layout: str, chips: int, mean: dict[str, Floats]) -> Table:
    speedups = mean["optimizing seconds"] / mean["healing seconds"]
    # Each column has the paper's value, and ours after each of DAYS.
    columns: dict[str, tuple[Cell, Iterable[Cell]]] = {
        "days": ("paper", DAYS),
        "new outliers per gate-day %": (paper.OUTLIERS_PER_GATE_DAY, mean["new per gate-day"]),
        "outliers %": (None, mean["drifted"]),
        "healing removes %": (paper.HEALED_SHARE, 1 - mean["healed"] / mean["drifted"]),
        "times faster": (paper.HEALING_SPEEDUP, speedups),
        "changed off target": (None, [round(gates * chips) for gates in mean["moved off target"]]),
        f"{STANDBYS} standbys remove %": (None, 1 - mean["switched"] / mean["drifted"]),
    }
    cells = [[published, *ours] for published, ours in columns.values()]
    rows = [list(row) for row in zip(*cells, strict=True)]
    return Table(f"Drift and healing on {chips} simulated {layout} processors", list(columns), rows)


def _figure(layout: str, mean: dict[str, Floats]) -> Figure:
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    labels = {"drifted": "left alone", "switched": f"{STANDBYS} standbys", "healed": "healed"}
    for key, label in labels.items():
        axes.plot(DAYS, 100 * mean[key], "o-", label=label)
    axes.set(
        xlabel="Days of simulated drift", ylabel="Couplers that are outliers (%)", title=layout
    )
    axes.legend()
    return figure


def run(lab: Lab) -> Findings:
    layout = lab.pick("surface:11", "surface:7")
    chip_seeds = seeds.TEST[: lab.pick(30, 2)]
    histories = lab.map(partial(_history, layout), chip_seeds)
    mean = {}  # over the chips, for each of DAYS
    for key in histories[0][0]:
        values = [[results[key] for results in history] for history in histories]
        mean[key] = np.mean(values, axis=0)
    return Findings([_table(layout, len(histories), mean)], _figure(layout, mean))
