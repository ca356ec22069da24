"""The fit of the estimator's weights to benchmarks, which `fit`, `learn` and `refit` share."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from snake_env.estimator.measurements import (
    Benchmarks,
    benchmark_features,
    weight_vector,
    weighted_parts,
    within_band,
)
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.weights import Weights, mechanism_of, weight_names
from snake_env.support.inputs.errors import InputError, require_flag
from snake_env.support.inputs.storage import validate
from snake_env.support.numerics.arrays import Bools, Floats, Ints

TRAINING_SHARE = 0.6  # published, in SI IV (2024); the other constants are chosen
ROWS_PER_WEIGHT = 3  # the fewest training rows with which a stage is tried
MOST_WEIGHT = 1e4  # that `Weights` takes
MOST_DOUBT = 1 / 3  # a weight's standard error, relative, past which the data do not determine it
VANISHED = 1e-6  # a weight that falls to this share of what it was has been fitted to 0
# The scatter is this quantile of the misses, times a factor that also allows for a median's being
# less precise than a mean.
MISS_QUANTILE, QUANTILE_TO_SIGMA = 0.6, 1.5
LEAST_SCATTER = 1e-6
TRUST_BIN = 50  # benchmarks per bin when finding the trust region


class _Stage(NamedTuple):
    name: str
    weights: Bools  # per feature: whether the stage trains its weight
    training: Ints  # these two are indices of benchmarks
    held_out: Ints


@dataclass(frozen=True)
class Accuracy:
    """Medians over one stage's held-out benchmarks; None where there is nothing to take one of."""

    trained_on: int
    held_out: int
    inaccuracy: float | None  # |predicted − measured|
    relative_inaccuracy: float | None
    uncertainty: float | None


@dataclass(frozen=True)
class Fit:
    weights: Weights
    untrained: tuple[str, ...]  # left as the problem had them, since the data do not determine them
    accuracy: dict[str, Accuracy]
    trust_region: tuple[float, float] | None


def fit_weights(
    problem: Problem, benchmarks: Benchmarks, seed: int = 0, *, pooled: bool = False
) -> Fit:
    """Fit the estimator's weights to benchmarks, in stages.

    Each stage minimizes the mean of |predicted − measured| over its training benchmarks. It varies
    its own weights, which may not be negative, and keeps all the others as they are.

    Args:
        problem: The processor and circuit, with their estimator.
        benchmarks: From `load_benchmarks` or `simulate_benchmarks`.
        seed: Seeds the split into training and held-out rows.
        pooled: If false, the stages are the four of SI IV (2024): parallel benchmarks train the
            weights of collisions and isolated ones the rest, 40% are held out, and a weight that
            the data do not determine stays as it was. If true, there is one stage for SQRB and
            one for CZXEB, in which all benchmarks of both modes train all that gate's weights.
            That is the fit of `refit`.

    Returns:
        The `weights`, those left `untrained`, each stage's `accuracy`, and the `trust_region`.
    """
    is_cz = benchmarks.gate >= len(problem.layout.qubits)
    if require_flag("pooled", pooled):
        features = _features_by_sweep(problem, benchmarks)
        stages = _pooled_stages(is_cz, problem.circuit.used[benchmarks.gate])
    else:
        features = _features_by_configuration(problem, benchmarks)
        stages = _published_stages(is_cz, benchmarks.parallel, np.random.default_rng(seed))

    weights = weight_vector(problem.weights)
    trained = np.zeros(len(weights), bool)
    tried = False
    for stage in stages:
        rows = features[stage.training]
        measured = benchmarks.error[stage.training]
        free = stage.weights & rows.any(axis=0)
        if not free.any() or len(rows) < ROWS_PER_WEIGHT * free.sum():
            continue
        tried = True
        if pooled:
            weights = _best_weights(rows, measured, weights, free).clip(0, MOST_WEIGHT)
        else:
            weights, free = _determined_weights(rows, measured, weights, free)
        trained |= free
    if not tried and not pooled:
        raise InputError(f"{len(benchmarks)} benchmarks are too few to train any stage")

    names = weight_names()
    by_name = dict(zip(names, weights[:-1].tolist(), strict=True))
    miss = np.abs(features @ weights - benchmarks.error)
    held_out = np.concatenate([stage.held_out for stage in stages])
    cycles = held_out[is_cz[held_out]]
    return Fit(
        validate(Weights, by_name, "the fitted weights"),
        tuple(name for name, done in zip(names, trained[:-1], strict=True) if not done),
        {stage.name: _accuracy(stage, benchmarks, miss) for stage in stages},
        trust_region(benchmarks.error[cycles], miss[cycles], benchmarks.uncertainty[cycles]),
    )


def _features_by_sweep(problem: Problem, benchmarks: Benchmarks) -> Floats:
    """Indexed [benchmark, feature]."""
    features = np.empty((len(benchmarks), len(weight_names()) + 1))
    for sweep, entries in zip(benchmarks.sweeps, benchmarks.entries_by_sweep, strict=True):
        features[entries] = weighted_parts(problem, sweep)[benchmarks.gate[entries]]
    return features


def _features_by_configuration(problem: Problem, benchmarks: Benchmarks) -> Floats:
    """The same, exactly as `simulate_benchmarks` has them."""
    configurations = [_scorable(problem, each) for each in benchmarks.configurations]
    features = np.stack([benchmark_features(problem, each) for each in configurations])
    return features[benchmarks.configuration, benchmarks.parallel.astype(int), benchmarks.gate]


def _scorable(problem: Problem, configuration: Configuration) -> Configuration:
    """With `upper` stated. One that is off the grid or out of bounds, as in a log, is only kept
    within the chip's band."""
    configuration.check_fits(problem.layout)
    try:
        return problem.configuration(problem.options(configuration))
    except InputError:
        return within_band(problem, configuration)


def _weights_of(gate: str) -> Bools:
    """Per feature: whether its weight belongs to this kind of gate, "sq" or "cz"."""
    return np.array([*(name.startswith(gate) for name in weight_names()), False])


def _weights_on(mechanism: str) -> Bools:
    """Per feature: whether its weight belongs to this mechanism."""
    return np.array([*(mechanism_of(name) == mechanism for name in weight_names()), False])


def _published_stages(is_cz: Bools, parallel: Bools, rng: np.random.Generator) -> list[_Stage]:
    def stage(name: str, weights: Bools, benchmarks: Bools) -> _Stage:
        shuffled = rng.permutation(np.flatnonzero(benchmarks))
        count = round(TRAINING_SHARE * len(shuffled))
        return _Stage(name, weights, shuffled[:count], shuffled[count:])

    sq, cz = _weights_of("sq"), _weights_of("cz")
    stray = _weights_on("stray")
    return [
        stage("isolated SQRB", sq & ~stray, ~is_cz & ~parallel),
        stage("isolated CZXEB", cz & ~stray, is_cz & ~parallel),
        stage("parallel SQRB", sq & stray, ~is_cz & parallel),
        stage("parallel CZXEB", cz & stray, is_cz & parallel),
    ]


def _pooled_stages(is_cz: Bools, in_use: Bools) -> list[_Stage]:
    none = np.zeros(0, int)
    return [
        _Stage("SQRB", _weights_of("sq"), np.flatnonzero(~is_cz & in_use), none),
        _Stage("CZXEB", _weights_of("cz"), np.flatnonzero(is_cz & in_use), none),
    ]


def _best_weights(features: Floats, measured: Floats, before: Floats, free: Bools) -> Floats:
    """All the weights, with the `free` ones fitted."""
    unexplained = measured - features[:, ~free] @ before[~free]
    weights = before.copy()
    weights[free] = least_absolute_error(features[:, free], unexplained)
    return weights


def _determined_weights(
    features: Floats, measured: Floats, before: Floats, free: Bools
) -> tuple[Floats, Bools]:
    """Fit the `free` weights, less those that these rows cannot determine, which stay as they
    were. Relaxation cannot be told from a floor, say, where T1 is the same everywhere. Returns all
    the weights, and which were fitted."""
    free = free.copy()
    unweighted = features[:, -1]
    while free.any():
        weights = _best_weights(features, measured, before, free)
        fitted = features[:, :-1] @ weights[:-1]
        standard_errors = _standard_errors(features[:, free], measured - unweighted, fitted)
        sizes = np.maximum(weights, before)[free].clip(1e-300)
        doubt = standard_errors / sizes
        # A gate does relax, whatever the rows say.
        never_relaxes = _weights_on("relaxation") & (weights < before * VANISHED)
        doubt[never_relaxes[free]] = np.inf
        if doubt.max() <= MOST_DOUBT:
            return weights, free
        # The most doubtful weight is given up, but a floor only after all other doubtful ones.
        is_floor = _weights_on("floor")[free]
        doubt[is_floor] = np.minimum(doubt[is_floor], MOST_DOUBT)
        free[np.flatnonzero(free)[doubt.argmax()]] = False
    return before, free


def _standard_errors(features: Floats, target: Floats, fitted: Floats) -> Floats:
    """Those of a median regression whose scatter goes with each row's size."""
    size = np.maximum(np.abs(target), np.abs(fitted)).clip(1e-12)
    typical_miss = float(np.quantile(np.abs(target - fitted) / size, MISS_QUANTILE))
    scatter = max(QUANTILE_TO_SIGMA * typical_miss, LEAST_SCATTER)
    relative = features / size[:, None]
    norms = np.linalg.norm(relative, axis=0)
    design = relative / norms
    ridge = 1e-14 * np.eye(len(norms))  # so that identical columns can be inverted
    covariance = np.linalg.inv(design.T @ design + ridge)
    return scatter * np.sqrt(np.diag(covariance)) / norms


def least_absolute_error(features: Floats, targets: Floats) -> Floats:
    """The non-negative weights with the least mean absolute error.

    The paper descends with Adam. The problem is a linear program, so this solves its dual exactly.
    """
    from scipy.optimize import linprog

    scale = np.abs(features).mean(axis=0)
    unit = np.abs(targets).mean() or 1.0
    zeros = np.zeros(features.shape[1])
    result = linprog(-targets / unit, A_ub=(features / scale).T, b_ub=zeros, bounds=(-1, 1))
    if not result.success:
        raise InputError(f"the benchmarks could not be fitted: {result.message}")
    return np.maximum(-result.ineqlin.marginals, 0) * unit / scale


def _accuracy(stage: _Stage, benchmarks: Benchmarks, miss: Floats) -> Accuracy:
    held_out = stage.held_out
    return Accuracy(
        trained_on=len(stage.training),
        held_out=len(held_out),
        inaccuracy=_median(miss[held_out]),
        relative_inaccuracy=_median(miss[held_out] / benchmarks.error[held_out]),
        uncertainty=_median(benchmarks.uncertainty[held_out]),
    )


def _median(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else None


def trust_region(measured: Floats, miss: Floats, uncertainty: Floats) -> tuple[float, float] | None:
    """The longest run of cycle errors over which the median miss is at most half the error, and
    at most twice the uncertainty where that is known (SI IV D)."""
    if not len(measured):
        return None
    bins = np.array_split(np.argsort(measured), max(1, len(measured) // TRUST_BIN))
    limit = np.fmin(measured / 2, 2 * uncertainty)
    trusted: Bools = np.array([np.median(miss[rows] - limit[rows]) <= 0 for rows in bins])
    if not trusted.any():
        return None
    edges = np.flatnonzero(np.diff(trusted, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    longest = (stops - starts).argmax()
    first_bin, last_bin = bins[starts[longest]], bins[stops[longest] - 1]
    return float(measured[first_bin[0]]), float(measured[last_bin[-1]])
