"""Estimators against the benchmarks of a real chip, with each configuration held out in turn, and
then on configurations to which nothing was tuned."""

import importlib.util
from collections.abc import Sequence
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from snake_env.estimator.measurements import Benchmarks, Sweep
from snake_env.estimator.problem import Problem
from snake_env.lab.importers import import_processor
from snake_env.processor.family import MEASURED_FAMILY, PHYSICAL_FAMILY
from snake_env.rounds.learning.by_configuration import (
    by_configuration,
    configuration_means,
    rank_of_medians,
)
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
from snake_env.support.numerics.arrays import Floats, Ints

# Healed configurations share most of their frequencies with Fig. 2b's, so they cannot be held out.
HEALED = ("2c", "figure_2c")
AS_SHIPPED = PHYSICAL_FAMILY
TREES = "gradient-boosted trees"
REFITTED = "weights refitted"
LEARNED = "learned"
MEDIANS = "each configuration's measured median"
HELD_OUT = "held out in turn"
UNSEEN = "unseen"
RESAMPLES = 400
TREE_SETTINGS = ((150, 6), (150, 16), (400, 6), (400, 16))  # the best of them is reported


class Trial(NamedTuple):
    """Sweeps, and what each method predicted for them without having seen them."""

    sweeps: Sequence[Sweep]
    predictions: dict[str, Floats]  # indexed [sweep, gate]

    @property
    def measured(self) -> Floats:
        return np.array([sweep.errors for sweep in self.sweeps])


def _predictions(
    problem: Problem, seen: Sequence[Sweep], unseen: Sequence[Sweep], tree_settings: Settings
) -> dict[str, Floats]:
    """Each method's, indexed [setting, unseen sweep, gate]. All but the first are given the
    anharmonicity that the seen sweeps show."""
    corrected = with_found_anharmonicity(problem, seen)
    estimators = {
        AS_SHIPPED: problem,
        REFITTED: refitted(corrected, seen),
        "learned from nothing": learned(problem, seen, estimator=False),
        LEARNED: learned(problem, seen),
    }
    # Only the trees have more than one setting.
    of_unseen = {name: predicted(each, unseen)[None] for name, each in estimators.items()}
    if importlib.util.find_spec("sklearn"):
        of_unseen[TREES] = tree_predictions(corrected, seen, unseen, tree_settings)
    return of_unseen


def _fold_predictions(
    problem: Problem, log: Benchmarks, tree_settings: Settings, held_out: list[str]
) -> dict[str, Floats]:
    """Indexed [setting, sweep, gate], with NaN for the sweeps that were learned from."""
    seen = [sweep for sweep in log.sweeps if sweep.name not in held_out]
    of_unseen = _predictions(problem, seen, log.only(held_out).sweeps, tree_settings)
    is_unseen = np.array([sweep.name in held_out for sweep in log.sweeps])
    of_all = {}
    for name, errors in of_unseen.items():
        settings, _, gates = errors.shape
        of_all[name] = np.full((settings, len(log.sweeps), gates), np.nan)
        of_all[name][:, is_unseen] = errors
    return of_all


def _cross_validated(
    lab: Lab, problem: Problem, log: Benchmarks, tree_settings: Settings
) -> dict[str, Floats]:
    """Each sweep's predictions, from the fold that held it out."""
    names = log.names
    count = lab.pick(len(names), 2)
    folds = [names[first::count] for first in range(count)]
    by_fold = lab.map(partial(_fold_predictions, problem, log, tree_settings), folds)
    # The other folds have NaN for that sweep, which `fmax` skips.
    return {method: np.fmax.reduce([fold[method] for fold in by_fold]) for method in by_fold[0]}


def _correlations(prediction: Floats, measured: Floats, resamples: int) -> Floats:
    """On all the sweeps, and then on the same resamples of them for every method."""
    sweeps = len(prediction)
    resampled = np.random.default_rng(0).integers(sweeps, size=(resamples, sweeps))
    samples = [np.arange(sweeps), *resampled]
    return np.array([rank_correlation(prediction[rows], measured[rows]) or 0.0 for rows in samples])


def _best_settings(predictions: Floats, measured: Floats, kinds: dict[str, slice]) -> Ints:
    """For each gate, the setting with the highest pooled correlation on gates of its kind."""
    best = np.zeros(measured.shape[1], int)
    for gates in kinds.values():
        ranks = [
            rank_correlation(each[:, gates], measured[:, gates]) or 0.0 for each in predictions
        ]
        best[gates] = np.argmax(ranks)
    return best


def _trial(
    sweeps: Sequence[Sweep], predictions: dict[str, Floats], settings: dict[str, Ints]
) -> Trial:
    """With each method at its chosen settings."""
    chosen = {method: np.choose(settings[method], each) for method, each in predictions.items()}
    return Trial(sweeps, chosen)


def _with_interval(values: Floats, sign: str = "") -> str:
    """The first value, with a 95% interval from the others, which are its resamples."""
    low, high = np.percentile(values[1:], [2.5, 97.5])
    return f"{values[0]:{sign}.3f} [{low:{sign}.3f}, {high:{sign}.3f}]"


def _correlation_table(title: str, trial: Trial, kinds: dict[str, slice], resamples: int) -> Table:
    columns = ["estimator"]
    rows: dict[str, list[Cell]] = {method: [method] for method in trial.predictions}
    of_medians: list[Cell] = [MEDIANS]
    for kind, gates in kinds.items():
        columns += [kind, f"learned less this, {kind}"]
        of_medians += [rank_of_medians(trial.sweeps, gates), None]
        correlations = {
            method: _correlations(prediction[:, gates], trial.measured[:, gates], resamples)
            for method, prediction in trial.predictions.items()
        }
        for method, row in rows.items():
            lead = correlations[LEARNED] - correlations[method]
            row.append(_with_interval(correlations[method]))
            row.append(None if method == LEARNED else _with_interval(lead, sign="+"))
    return Table(title, columns, [of_medians, *rows.values()])


def _configurations_table(
    trial: Trial, kinds: dict[str, slice], earlier: Trial | None = None
) -> Table:
    """Means are scaled by the factor of the `earlier` trial, or of the other configurations."""
    rows: list[list[Cell]] = []
    for (kind, gates), method in product(kinds.items(), trial.predictions):
        factor = None
        if earlier:
            factor = by_configuration(
                earlier.sweeps, earlier.predictions[method], gates
            ).mean_factor
        found = by_configuration(trial.sweeps, trial.predictions[method], gates, factor)
        ranks = found.rank_within, found.good, found.rank_of_good
        means = str(found.worst_mean), found.mean_factor, str(found.worst_scaled_mean)
        rows.append([kind, method, *ranks, *means])
    rank_columns = "rank within", "good ones", "rank of the good"
    mean_columns = "worst mean", "factor", "worst, so scaled"
    return Table(
        "The same, by configuration. The good ones are the better half, means are ×1e-3 as "
        "predicted for measured, and the factor is measured over predicted.",
        ["benchmark", "estimator", *rank_columns, *mean_columns],
        rows,
    )


def _measured_kinds(problem: Problem, sweeps: Sequence[Sweep]) -> dict[str, slice]:
    known = np.isfinite([sweep.errors for sweep in sweeps])
    kinds = benchmark_kinds(problem)
    return {kind: gates for kind, gates in kinds.items() if known[:, gates].any()}


def _collision_table(problem: Problem, log: Benchmarks) -> Table:
    assumed_mhz = float(problem.processor.anharmonicity_mhz[0])
    return Table(
        "Where neighbouring idles collide, in MHz",
        [f"assumed by {PHYSICAL_FAMILY}", "found with no estimator"],
        [[assumed_mhz, collision_mhz(problem, log.sweeps)]],
    )


def _draw_means(axes: Axes, trials: dict[str, Trial], gates: slice) -> None:
    for (label, trial), marker in zip(trials.items(), "os", strict=False):
        means = configuration_means(trial.sweeps, trial.predictions[LEARNED], gates)
        guessed = [mean.predicted for mean in means]
        axes.loglog(guessed, [mean.measured for mean in means], marker, ms=4, label=label)
    axes.legend(loc="lower right")


def _figure(trials: dict[str, Trial], kinds: dict[str, slice]) -> Figure:
    figure = Figure(figsize=(11, 7), layout="constrained")
    grid = figure.subplots(len(kinds), 3, sharex="row", sharey="row", squeeze=False)
    held_out = trials[HELD_OUT]
    for row, (kind, gates) in zip(grid, kinds.items(), strict=True):
        for axes, method in zip(row[:2], (AS_SHIPPED, LEARNED), strict=True):
            prediction = held_out.predictions[method][:, gates]
            axes.loglog(prediction.ravel(), held_out.measured[:, gates].ravel(), ".", ms=2)
            axes.set_title(f"{kind}, {method}")
        _draw_means(row[2], trials, gates)
        row[2].set_title(f"{kind}, {LEARNED}: configurations' means")
        for axes in row:
            axes.axline((1e-3, 1e-3), (1e-2, 1e-2), color="k", lw=0.6)
            axes.set(xlabel="Predicted error", ylabel="Measured error")
            axes.xaxis.set_minor_formatter(NullFormatter())
    return figure


def _title(log: Benchmarks, which: str) -> str:
    return (
        f"Rank correlation with {len(log)} measured benchmarks of {len(log.names)} configurations, "
        f"{which}."
    )


def findings(lab: Lab, files: list[Path], unseen_files: Sequence[Path] = ()) -> Findings:
    """The learners start from `sycamore-physical`, which has seen none of these benchmarks. For the
    unseen files they learn from all the others, and every setting is chosen on the others too."""
    problem = Problem(import_processor(*files, family=PHYSICAL_FAMILY))
    fitted = Problem(import_processor(*files, family=MEASURED_FAMILY))
    log = load_log(files, problem)
    log = log.only([name for name in log.names if not name.startswith(HEALED)])
    if len(log.names) < FEWEST:
        raise InputError(f"{lab.data}: it takes at least {FEWEST} configurations")
    unseen = load_log(unseen_files, problem) if unseen_files else None
    tree_settings = lab.pick(TREE_SETTINGS, TREE_SETTINGS[:1])
    resamples = lab.pick(RESAMPLES, 40)
    kinds = _measured_kinds(problem, log.sweeps)

    predictions = _cross_validated(lab, problem, log, tree_settings)
    not_held_out = f"{MEASURED_FAMILY}, which was fitted to some"
    predictions[not_held_out] = predicted(fitted, log.sweeps)[None]
    measured = np.array([sweep.errors for sweep in log.sweeps])
    settings = {name: _best_settings(each, measured, kinds) for name, each in predictions.items()}
    trials = {HELD_OUT: _trial(log.sweeps, predictions, settings)}
    title = _title(log, "each held out")
    if TREES not in predictions:
        title += " With scikit-learn installed, trees would stand here too."
    tables = [
        _correlation_table(title, trials[HELD_OUT], kinds, resamples),
        _configurations_table(trials[HELD_OUT], kinds),
    ]
    if unseen is not None:
        predictions = _predictions(problem, log.sweeps, unseen.sweeps, tree_settings)
        trials[UNSEEN] = _trial(unseen.sweeps, predictions, settings)
        in_both = {
            k: gates for k, gates in _measured_kinds(problem, unseen.sweeps).items() if k in kinds
        }
        title = _title(unseen, "to which nothing was fitted or tuned")
        tables.append(_correlation_table(title, trials[UNSEEN], in_both, resamples))
        tables.append(_configurations_table(trials[UNSEEN], in_both, trials[HELD_OUT]))
    tables.append(_collision_table(problem, log))
    return Findings(tables, _figure(trials, kinds))
