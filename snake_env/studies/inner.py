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
from snake_env.support.numerics.arrays import Floats, Ints
from snake_env.walk.state import Walk
from snake_env.walk.traversal import Traversal

SECONDS = 4  # for toulbar2 to prove one step
STEPS_PER_CHIP = 2
ROUNDING_MARGIN = 1.0001  # so that rounding drops no option of the optimum


def _viable_options(step: PairwiseCost, known: Ints) -> list[Ints]:
    """Drop each option that would lose to `known` even with every other term at its least."""
    unaries = [step.unary(variable) for variable in range(len(step))]
    least_unary = sum(unary.min() for unary in unaries)
    least_pairwise = sum(step.pair(a, b).min() for a, b in step.pairs)
    slack = ROUNDING_MARGIN * step.total(known) - (least_unary + least_pairwise)
    return [np.flatnonzero(unary - unary.min() <= slack) for unary in unaries]


def _steps_with_loops(
    scope: int, most_variables: int, seed: int
) -> list[tuple[PairwiseCost, Ints]]:
    """Those of one walk, each with the inner optimizer's choice. A forest is solved exactly."""
    walk = Walk(Problem(f"surface:5@{seed}"))
    rng = np.random.default_rng(seed)
    steps = []
    for members in Traversal(scope).route(walk, rng):
        step = walk.step_cost(members)
        chosen = automatic(step, rng)
        walk.assign(members, chosen)
        is_forest, _, _ = span_forest(step.tables)
        if len(members) <= most_variables and not is_forest:
            steps.append((step, chosen))
    return steps


def _excess(step: PairwiseCost, chosen: Ints) -> float:
    """How far the choice is above the optimum, as a fraction, or NaN if that is not proved."""
    optimum = toulbar2.solve(step, _viable_options(step, chosen), SECONDS)
    if not optimum or not optimum.proved:
        return np.nan
    return step.total(chosen) / step.total(optimum.options) - 1


def _widest_steps(scope: int, most_variables: int, seed: int) -> list[tuple[int, float]]:
    """For each: its number of variables, and its excess."""
    steps = _steps_with_loops(scope, most_variables, seed)
    steps.sort(key=lambda step_and_choice: -len(step_and_choice[0]))
    return [(len(step), _excess(step, chosen)) for step, chosen in steps[:STEPS_PER_CHIP]]


def _summary(sizes: Floats, excesses: Floats) -> list[Cell]:
    if not len(excesses):
        return [None, None, None]
    return [int(sizes.max()), f"{excesses.mean():z.3%}", f"{excesses.max():z.3%}"]


def run(lab: Lab) -> Findings:
    scopes = lab.pick((3, 4, 5, 6), (3,))
    most_variables = lab.pick(12, 4)
    chip_seeds = seeds.TEST[: lab.pick(4, 1)]
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    rows: list[list[Cell]] = []
    for scope in scopes:
        chips = lab.map(partial(_widest_steps, scope, most_variables), chip_seeds)
        tried = [step for steps in chips for step in steps]
        proved = [(size, excess) for size, excess in tried if np.isfinite(excess)]
        sizes, excesses = np.reshape(proved, (-1, 2)).T
        rows.append([scope, len(tried), len(proved), *_summary(sizes, excesses)])
        axes.plot(sizes, 100 * excesses, "o", alpha=0.6, label=f"scope {scope}")
    axes.set(xlabel="Variables in the step", ylabel="Above the proved optimum (%)")
    axes.legend()
    columns = ["scope", "steps tried", "proved", "most variables", "mean excess", "worst excess"]
    return Findings([Table("Steps with loops, on surface:5", columns, rows)], figure)
