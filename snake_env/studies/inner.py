"""The inner optimizer of scopes 3 to 6, against optima that toulbar2 proves."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from snake_env.baselines import toulbar2
from snake_env.engines.exact_kernels import span_forest
from snake_env.engines.inner import automatic
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.problem import Problem
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Ints
from snake_env.walk.state import Walk
from snake_env.walk.traversal import Traversal

SECONDS = 4


def viable_options(step: PairwiseCost, known: Ints) -> list[Ints]:
    """Drop each option that would lose to `known` even with every other term at its least."""
    unary = [step.unary(v) for v in range(len(step))]
    floor = sum(u.min() for u in unary) + sum(step.pair(a, b).min() for a, b in step.pairs)
    slack = 1.0001 * step.total(known) - floor
    return [np.flatnonzero(u - u.min() <= slack) for u in unary]


def _gaps(scope: int, largest: int, tries: int, seed: int) -> list[tuple[int, float]]:
    """The widest steps with loops: (variables, excess over the optimum, or NaN if unproved)."""
    walk, rng, steps = Walk(Problem(f"surface:5@{seed}")), np.random.default_rng(seed), []
    for members in Traversal(scope).route(walk, rng):
        step = walk.step_cost(members)
        chosen = automatic(step, rng)
        walk.assign(members, chosen)
        if len(members) <= largest and not span_forest(step.tables)[0]:
            steps.append((step, chosen))
    gaps = []
    for step, chosen in sorted(steps, key=lambda pair: -len(pair[0]))[:tries]:
        found = toulbar2.solve(step, viable_options(step, chosen), SECONDS)
        gap = (
            step.total(chosen) / step.total(found.options) - 1 if found and found.proved else np.nan
        )
        gaps.append((len(step), gap))
    return gaps


def run(lab: Lab) -> Findings:
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    rows: list[list[Cell]] = []
    for scope in lab.pick((3, 4, 5, 6), (3,)):
        found = lab.map(
            partial(_gaps, scope, *lab.pick((12, 2), (4, 2))), seeds.TEST[: lab.pick(4, 1)]
        )
        tried = np.array([pair for gaps in found for pair in gaps]).reshape(-1, 2)
        sizes, gaps = tried[np.isfinite(tried[:, 1])].T
        summary = (
            [int(sizes.max()), f"{gaps.mean():z.3%}", f"{gaps.max():z.3%}"]
            if len(gaps)
            else [None] * 3
        )
        rows.append([scope, len(tried), len(gaps), *summary])
        axes.plot(sizes, 100 * gaps, "o", alpha=0.6, label=f"scope {scope}")
    axes.set(xlabel="Variables in the step", ylabel="Above the proved optimum (%)")
    axes.legend()
    columns = ["scope", "steps tried", "proved", "most variables", "mean excess", "worst excess"]
    return Findings([Table("Steps with loops, on surface:5", columns, rows)], figure)
