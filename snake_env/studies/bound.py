"""How far the certified lower bound is below the best configuration known."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from snake_env.baselines import Anneal, Propagate, lower_bound
from snake_env.baselines.bound import SWEEPS
from snake_env.estimator.problem import Problem
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.compiled.jit import timed
from snake_env.support.numerics import seeds


def _bracket(distance: int, sweeps: int, seed: int) -> tuple[float, float, float]:
    problem = Problem(f"surface:{distance}@{seed}")
    best = min(problem.evaluate(s(problem)).mean_cycle_error for s in (Propagate(300), Anneal()))
    return (best, *timed(lambda: lower_bound(problem, sweeps)))


def run(lab: Lab) -> Findings:
    figure = Figure(figsize=(5, 4), layout="constrained")
    axes = figure.subplots()
    rows: list[list[Cell]] = []
    for distance, count in lab.pick({3: 10, 7: 6}, {2: 2}).items():
        task = partial(_bracket, distance, lab.pick(SWEEPS, 20))
        best, bound, seconds = np.array(lab.map(task, seeds.TEST[:count])).T
        gaps = 1 - bound / best
        rows.append(
            [
                distance,
                count,
                1e3 * best.mean(),
                1e3 * bound.mean(),
                gaps.mean(),
                gaps.max(),
                seconds.mean(),
            ]
        )
        axes.plot([f"d={distance}"] * count, 100 * gaps, "oC0", alpha=0.6)
    axes.set(
        ylabel="Bound below the best known (%)",
        ylim=(0, None),
        title="One point per simulated processor",
    )
    axes.margins(x=0.5)
    columns = [
        "distance",
        "processors",
        "best known",
        "bound",
        "mean gap %",
        "worst gap %",
        "seconds",
    ]
    return Findings([Table("Mean cycle error ×1e-3", columns, rows)], figure)
