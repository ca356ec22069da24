"""How much of each solver's lead over Snake is left on the hidden truth."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from snake_env.estimator.problem import Problem
from snake_env.estimator.sources import generate
from snake_env.methods.specs import load_solver
from snake_env.processor.family import Family
from snake_env.rounds.truth import Truth
from snake_env.studies.findings import Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats
from snake_env.support.numerics.statistics import paired_change

RIVALS = (
    "snake:published=true",
    "snake:passes=5",
    "lookahead",
    "lookahead:beliefs=true",
    "least-regret:beliefs=true,passes=2",
    "anneal",
    "propagate:workers=1",
    "linear",
    "agent:assign",
    "agent:traverse",
    "agent:model-free",
    "agent:raw",
    "agent:graph",
)
DRIFT_DAYS = {"truth, just characterized": 0.0, "six hours later": 0.25, "a week later": 7.0}
SCORED_BY = ("estimator", *DRIFT_DAYS)


def _truth_after(days: float, problem: Problem, family: Family, seed: int) -> Problem:
    mismatch = family.mismatch.model_copy(update={"drift_days": days})
    return Truth(problem, seed, family.model_copy(update={"mismatch": mismatch})).first


def _errors(layout: str, family: Family, seed: int) -> list[list[float]]:
    """A row for Snake and one for each rival, with a mean cycle error for each of SCORED_BY."""
    problem = Problem(generate(layout, seed, family=family))
    truths = [_truth_after(days, problem, family, seed) for days in DRIFT_DAYS.values()]
    rows = []
    for spec in ("snake", *RIVALS):
        configuration = load_solver(spec)(problem, seed)
        reports = [scorer.evaluate(configuration) for scorer in (problem, *truths)]
        rows.append([report.mean_cycle_error for report in reports])
    return rows


def _table(title: str, snake: Floats, rivals: Floats) -> Table:
    rows = [["snake, ×1e-3", *(1e3 * snake.mean(axis=-1)).tolist()]]
    for spec, errors in zip(RIVALS, rivals, strict=True):
        changes = map(paired_change, errors, snake)
        rows.append([spec, *map(str, changes)])
    return Table(title, ["solver", *SCORED_BY], rows)


def _figure(snake: Floats, rivals: Floats) -> Figure:
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes = figure.subplots()
    changes = rivals.mean(axis=-1) / snake.mean(axis=-1) - 1
    for label, by_rival in zip(SCORED_BY, changes.T, strict=True):
        axes.plot(100 * by_rival, RIVALS, "o", label=label)
    axes.axvline(0, color="k", lw=0.5)
    axes.set(xlabel="Simulated error against Snake's (%)")
    axes.legend()
    return figure


def run(lab: Lab) -> Findings:
    layout = lab.pick("surface:5", "grid:2x2")
    count = lab.pick(80, 2)
    family = lab.physical
    by_chip = np.array(lab.map(partial(_errors, layout, family), seeds.TEST[:count]))
    errors = by_chip.transpose(1, 2, 0)  # indexed [solver, what scores it, processor]
    snake, rivals = errors[0], errors[1:]
    title = f"Mean cycle error against Snake's, on {count} {layout} processors of {family.name}"
    return Findings([_table(title, snake, rivals)], _figure(snake, rivals))
