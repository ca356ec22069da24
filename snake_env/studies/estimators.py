"""Estimators against the benchmarks of a real chip, with each configuration held out in turn."""

import importlib.util
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from snake_env.estimator.measurements import Benchmarks
from snake_env.estimator.problem import Problem
from snake_env.lab.importers import import_processor
from snake_env.processor.family import MEASURED_FAMILY, PHYSICAL_FAMILY
from snake_env.rounds.learning.logs import load_log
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
from snake_env.studies.trees import Settings, tree_predictions
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats

# Healed configurations share most of their frequencies with Fig. 2b's, so they cannot be held out.
HEALED = ("2c", "figure_2c")
AS_SHIPPED = PHYSICAL_FAMILY
TREES = "gradient-boosted trees"
LEARNED = "learned"
RESAMPLES = 400
TREE_SETTINGS = ((150, 6), (150, 16), (400, 6), (400, 16))  # the best of them is reported


def _predictions(
    problem: Problem, log: Benchmarks, tree_settings: Settings, held_out: list[str]
) -> dict[str, Floats]:
    """Each method's, indexed [setting, sweep, gate], with NaN for the sweeps that it learned from.
    All but the first are given the anharmonicity that those sweeps show."""
    seen = [sweep for sweep in log.sweeps if sweep.name not in held_out]
    unseen = log.only(held_out).sweeps
    corrected = with_found_anharmonicity(problem, seen)
    estimators = {
        AS_SHIPPED: problem,
        "weights refitted": refitted(corrected, seen),
        "learned from nothing": learned(problem, seen, estimator=False),
        LEARNED: learned(problem, seen),
    }
    # Only the trees have more than one setting.
    of_unseen = {name: predicted(each, unseen)[None] for name, each in estimators.items()}
    if importlib.util.find_spec("sklearn"):
        of_unseen[TREES] = tree_predictions(corrected, seen, unseen, tree_settings)

    is_unseen = np.array([sweep.name in held_out for sweep in log.sweeps])
    of_all = {}
    for name, errors in of_unseen.items():
        settings, _, gates = errors.shape
        of_all[name] = np.full((settings, len(log.sweeps), gates), np.nan)
        of_all[name][:, is_unseen] = errors
    return of_all


def _cross_validated(
    lab: Lab, problem: Problem, log: Benchmarks, names: list[str]
) -> dict[str, Floats]:
    """Each sweep's predictions, from the fold that held it out."""
    count = lab.pick(len(names), 2)
    folds = [names[first::count] for first in range(count)]
    tree_settings = lab.pick(TREE_SETTINGS, TREE_SETTINGS[:1])
    by_fold = lab.map(partial(_predictions, problem, log, tree_settings), folds)
    # The other folds have NaN for that sweep, which `fmax` skips.
    return {method: np.fmax.reduce([fold[method] for fold in by_fold]) for method in by_fold[0]}


def _correlations(prediction: Floats, measured: Floats, resamples: int) -> Floats:
    """On all the sweeps, and then on the same resamples of them for every method."""
    sweeps = len(prediction)
    resampled = np.random.default_rng(0).integers(sweeps, size=(resamples, sweeps))
    samples = [np.arange(sweeps), *resampled]
    return np.array([rank_correlation(prediction[rows], measured[rows]) or 0.0 for rows in samples])


def _best_correlations(settings: Floats, measured: Floats, resamples: int) -> Floats:
    """Those of the setting that does best on all the sweeps."""
    by_setting = [_correlations(prediction, measured, resamples) for prediction in settings]
    return max(by_setting, key=lambda correlations: correlations[0])


def _with_interval(values: Floats, sign: str = "") -> str:
    """The first value, with a 95% interval from the others, which are its resamples."""
    low, high = np.percentile(values[1:], [2.5, 97.5])
    return f"{values[0]:{sign}.3f} [{low:{sign}.3f}, {high:{sign}.3f}]"


def _correlation_table(
    title: str,
    predictions: dict[str, Floats],
    measured: Floats,
    kinds: dict[str, slice],
    resamples: int,
) -> Table:
    columns = ["estimator"]
    rows: dict[str, list[Cell]] = {method: [method] for method in predictions}
    for kind, gates in kinds.items():
        columns += [kind, f"learned less this, {kind}"]
        correlations = {
            method: _best_correlations(settings[:, :, gates], measured[:, gates], resamples)
            for method, settings in predictions.items()
        }
        for method, row in rows.items():
            lead = correlations[LEARNED] - correlations[method]
            row.append(_with_interval(correlations[method]))
            row.append(None if method == LEARNED else _with_interval(lead, sign="+"))
    return Table(title, columns, list(rows.values()))


def _collision_table(problem: Problem, log: Benchmarks) -> Table:
    assumed_mhz = float(problem.processor.anharmonicity_mhz[0])
    return Table(
        "Where neighbouring idles collide, in MHz",
        [f"assumed by {PHYSICAL_FAMILY}", "found with no estimator"],
        [[assumed_mhz, collision_mhz(problem, log.sweeps)]],
    )


def _figure(predictions: dict[str, Floats], measured: Floats, kinds: dict[str, slice]) -> Figure:
    figure = Figure(figsize=(8, 7), layout="constrained")
    grid = figure.subplots(2, 2, sharex="row", sharey="row")
    for row, (kind, gates) in zip(grid, kinds.items(), strict=True):
        for axes, method in zip(row, (AS_SHIPPED, LEARNED), strict=True):
            (prediction,) = predictions[method]
            axes.loglog(prediction[:, gates].ravel(), measured[:, gates].ravel(), ".", ms=2)
            axes.axline((1e-3, 1e-3), (1e-2, 1e-2), color="k", lw=0.6)
            axes.set(title=f"{kind}, {method}", xlabel="Predicted error", ylabel="Measured error")
            axes.xaxis.set_minor_formatter(NullFormatter())
    return figure


def findings(lab: Lab, files: list[Path]) -> Findings:
    """The learners start from `sycamore-physical`, which has seen none of these benchmarks."""
    problem = Problem(import_processor(*files, family=PHYSICAL_FAMILY))
    fitted = Problem(import_processor(*files, family=MEASURED_FAMILY))
    log = load_log(files, problem)
    names = [name for name in log.names if not name.startswith(HEALED)]
    log = log.only(names)
    if len(names) < FEWEST:
        raise InputError(f"{lab.data}: it takes at least {FEWEST} configurations")

    predictions = _cross_validated(lab, problem, log, names)
    not_held_out = f"{MEASURED_FAMILY}, which was fitted to some"
    predictions[not_held_out] = predicted(fitted, log.sweeps)[None]
    measured = np.array([sweep.errors for sweep in log.sweeps])
    kinds = benchmark_kinds(problem)
    title = (
        f"Rank correlation with {len(log)} measured benchmarks of {len(names)} configurations, "
        "each held out."
    )
    if TREES not in predictions:
        title += " With scikit-learn installed, trees would stand here too."
    tables = [
        _correlation_table(title, predictions, measured, kinds, lab.pick(RESAMPLES, 40)),
        _collision_table(problem, log),
    ]
    return Findings(tables, _figure(predictions, measured, kinds))
