"""Estimators against the benchmarks of a real chip, with each configuration held out in turn."""

import importlib.util
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from snake_env.estimator.problem import Problem
from snake_env.lab.importers import import_processor
from snake_env.processor.family import MEASURED_FAMILY, PHYSICAL_FAMILY
from snake_env.rounds.learning.logs import Log, load_log
from snake_env.rounds.learning.prediction import (
    benchmark_kinds,
    predicted,
    rank_correlation,
    refitted,
)
from snake_env.rounds.learning.training import (
    FEWEST,
    collision_mhz,
    learned,
    with_found_anharmonicity,
)
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.trees import tree_guesses
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats

HEALED = ("2c", "figure_2c")  # these share most of their frequencies with 2b's
AS_SHIPPED, TREES, LEARNED = PHYSICAL_FAMILY, "gradient-boosted trees", "learned"
RESAMPLES = 400


def _guesses(problem: Problem, log: Log, names: list[str]) -> dict[str, Floats]:
    """Each method's, indexed [setting, sweep, gate], with NaN for the sweeps that it learned from.
    All but the first are given the anharmonicity that those sweeps show."""
    out = np.array([sweep.name in names for sweep in log.sweeps])
    seen, unseen = [s for s in log.sweeps if s.name not in names], log.only(names).sweeps
    told = with_found_anharmonicity(problem, seen)
    fitted = {
        AS_SHIPPED: problem,
        "weights refitted": refitted(told, seen),
        "learned from nothing": learned(problem, seen, estimator=False),
        LEARNED: learned(problem, seen),
    }
    found = {name: predicted(each, unseen)[None] for name, each in fitted.items()}
    if importlib.util.find_spec("sklearn"):
        found[TREES] = tree_guesses(told, seen, unseen)
    whole = {n: np.full((len(x), len(out), x.shape[2]), np.nan) for n, x in found.items()}
    for name in found:
        whole[name][:, out] = found[name]
    return whole


def _ranks(guess: Floats, measured: Floats) -> Floats:
    """On all the sweeps, and then on the same resamples of them for every method."""
    picks = np.random.default_rng(0).integers(len(guess), size=(RESAMPLES, len(guess)))
    rows = np.arange(len(guess)), *picks
    return np.array([rank_correlation(guess[r], measured[r]) or 0.0 for r in rows])


def _with_interval(values: Floats, sign: str = "") -> str:
    low, high = np.percentile(values[1:], [2.5, 97.5])
    return f"{values[0]:{sign}.3f} [{low:{sign}.3f}, {high:{sign}.3f}]"


def _plot(guesses: dict[str, Floats], measured: Floats, kinds: dict[str, slice]) -> Figure:
    figure = Figure(figsize=(8, 7), layout="constrained")
    for row, (kind, gates) in zip(
        figure.subplots(2, 2, sharex="row", sharey="row"), kinds.items(), strict=True
    ):
        for axes, name in zip(row, (AS_SHIPPED, LEARNED), strict=True):
            axes.loglog(guesses[name][0][:, gates].ravel(), measured[:, gates].ravel(), ".", ms=2)
            axes.axline((1e-3, 1e-3), (1e-2, 1e-2), color="k", lw=0.6)
            axes.set(title=f"{kind}, {name}", xlabel="Predicted error", ylabel="Measured error")
            axes.xaxis.set_minor_formatter(NullFormatter())
    return figure


def findings(lab: Lab, files: list[Path]) -> Findings:
    """The learners start from `sycamore-physical`, which has seen none of these benchmarks."""
    problem = Problem(import_processor(*files, family=PHYSICAL_FAMILY))
    fitted = Problem(import_processor(*files, family=MEASURED_FAMILY))
    log = load_log(files, problem)
    log = log.only(names := [name for name in log.names if not name.startswith(HEALED)])
    if len(names) < FEWEST:
        raise InputError(f"{lab.data}: it takes at least {FEWEST} configurations")
    folds = [names[k :: lab.pick(len(names), 2)] for k in range(lab.pick(len(names), 2))]
    parts = lab.map(partial(_guesses, problem, log), folds)
    guesses = {name: np.fmax.reduce([part[name] for part in parts]) for name in parts[0]}
    guesses[f"{MEASURED_FAMILY}, which was fitted to some"] = predicted(fitted, log.sweeps)[None]
    measured, kinds = np.array([sweep.errors for sweep in log.sweeps]), benchmark_kinds(problem)
    rows: dict[str, list[Cell]] = {name: [name] for name in guesses}
    for gates in kinds.values():
        ranks = {
            name: max(
                (_ranks(x[:, gates], measured[:, gates]) for x in settings), key=lambda r: r[0]
            )
            for name, settings in guesses.items()
        }
        for name, row in rows.items():
            gain = None if name == LEARNED else _with_interval(ranks[LEARNED] - ranks[name], "+")
            row += [_with_interval(ranks[name]), gain]
    missing = (
        "" if TREES in guesses else " With scikit-learn installed, trees would stand here too."
    )
    tables = [
        Table(
            f"Rank correlation with {len(log)} measured benchmarks of {len(names)} configurations, "
            f"each held out.{missing}",
            ["estimator", *(x for kind in kinds for x in (kind, f"learned less this, {kind}"))],
            list(rows.values()),
        ),
        Table(
            "Where neighbouring idles collide, in MHz",
            [f"assumed by {PHYSICAL_FAMILY}", "found with no estimator"],
            [[float(problem.processor.anharmonicity_mhz[0]), collision_mhz(problem, log.sweeps)]],
        ),
    ]
    return Findings(tables, _plot(guesses, measured, kinds))
