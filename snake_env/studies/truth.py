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
from snake_env.support.numerics.statistics import paired_change

SOLVERS = (
    *("snake", "snake:published=true", "snake:passes=5", "lookahead", "lookahead:beliefs=true"),
    *("least-regret:beliefs=true,passes=2", "anneal", "propagate:workers=1", "linear"),
    *("agent:assign", "agent:traverse", "agent:model-free", "agent:raw", "agent:graph"),
)
DAYS = {"truth, just characterized": 0.0, "six hours later": 0.25, "a week later": 7.0}


def _errors(layout: str, family: Family, seed: int) -> list[list[float]]:
    """Indexed [solver, judge]."""
    problem = Problem(generate(layout, seed, family=family))
    judges = [problem]
    for days in DAYS.values():
        mismatch = family.mismatch.model_copy(update={"drift_days": days})
        judges.append(Truth(problem, seed, family.model_copy(update={"mismatch": mismatch})).first)
    found = (load_solver(spec)(problem, seed) for spec in SOLVERS)
    return [[judge.evaluate(x).mean_cycle_error for judge in judges] for x in found]


def run(lab: Lab) -> Findings:
    layout, count = lab.pick(("surface:5", 80), ("grid:2x2", 2))
    family, judges = lab.physical, ["estimator", *DAYS]
    errors = np.array(lab.map(partial(_errors, layout, family), seeds.TEST[:count])).transpose(
        1, 2, 0
    )
    changes = [list(map(paired_change, mine, errors[0])) for mine in errors[1:]]
    table = Table(
        f"Mean cycle error against Snake's, on {count} {layout} processors of {family.name}",
        ["solver", *judges],
        [
            ["snake, ×1e-3", *(1e3 * errors[0].mean(axis=1)).tolist()],
            *([spec, *map(str, row)] for spec, row in zip(SOLVERS[1:], changes, strict=True)),
        ],
    )
    figure = Figure(figsize=(8, 4.5), layout="constrained")
    axes, means = figure.subplots(), errors.mean(axis=2)
    for judge, change in zip(judges, (means[1:] / means[0] - 1).T, strict=True):
        axes.plot(100 * change, SOLVERS[1:], "o", label=judge)
    axes.axvline(0, color="k", lw=0.5)
    axes.set(xlabel="Simulated error against Snake's (%)")
    axes.legend()
    return Findings([table], figure)
