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
from snake_env.support.numerics.arrays import Floats

COLUMNS = ("distance", "processors", "best known", "bound", "mean gap %", "worst gap %", "seconds")


def _best_and_bound(distance: int, sweeps: int, seed: int) -> tuple[float, float, float]:
    """The best mean cycle error that is known, its lower bound, and the bound's seconds."""
    problem = Problem(f"surface:{distance}@{seed}")
    solvers = Propagate(300), Anneal()
    best = min(problem.evaluate(solver(problem)).mean_cycle_error for solver in solvers)
    bound, seconds = timed(lambda: lower_bound(problem, sweeps))
    return best, bound, seconds


def _figure(gaps_by_distance: dict[int, Floats]) -> Figure:
    figure = Figure(figsize=(5, 4), layout="constrained")
    axes = figure.subplots()
    for distance, gaps in gaps_by_distance.items():
        axes.plot([f"d={distance}"] * len(gaps), 100 * gaps, "oC0", alpha=0.6)
    axes.set(
        ylabel="Bound below the best known (%)",
        ylim=(0, None),
        title="One point per simulated processor",
    )
    axes.margins(x=0.5)
    return figure


def run(lab: Lab) -> Findings:
    processors_by_distance = lab.pick({3: 10, 7: 6}, {2: 2})
    sweeps = lab.pick(SWEEPS, 10)
    rows: list[list[Cell]] = []
    gaps_by_distance = {}
    for distance, count in processors_by_distance.items():
        results = lab.map(partial(_best_and_bound, distance, sweeps), seeds.TEST[:count])
        best, bound, seconds = np.array(results).T
        gaps = 1 - bound / best
        gaps_by_distance[distance] = gaps
        errors = 1e3 * best.mean(), 1e3 * bound.mean()
        rows.append([distance, count, *errors, gaps.mean(), gaps.max(), seconds.mean()])
    return Findings([Table("Mean cycle error ×1e-3", COLUMNS, rows)], _figure(gaps_by_distance))
