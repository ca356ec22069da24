"""Training the weights on benchmarks, by the staged protocol of SI IV (2024)."""

from dataclasses import dataclass

import numpy as np

from snake_env.estimator.measurements import Benchmarks, benchmark_features
from snake_env.estimator.problem import Problem
from snake_env.processor.weights import Weights, mechanism_of, weight_names
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import validate
from snake_env.support.numerics.arrays import Bools, Floats

TRAINING_SHARE = 0.6
ROWS_PER_WEIGHT = 3  # the fewest training rows with which a stage is tried
MOST_DOUBT = 1 / 3  # a weight's standard error, relative, past which the data do not determine it
MEDIAN_TO_SIGMA = 1.5  # from the 60th percentile of the misses, and for a median's lesser precision
TRUST_BIN = 50  # benchmarks per bin when finding the trust region
# name, the gate whose weights it trains, and whether it is parallel: then they are the stray ones.
STAGES = (
    ("isolated SQRB", "sq", False),
    ("isolated CZXEB", "cz", False),
    ("parallel SQRB", "sq", True),
    ("parallel CZXEB", "cz", True),
)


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


def fit_weights(problem: Problem, benchmarks: Benchmarks, seed: int = 0) -> Fit:
    """Fit the estimator's weights to benchmarks. Each stage trains its own weights, with those of
    earlier stages fixed.

    Args:
        problem: The processor and circuit, with their estimator.
        benchmarks: From `load_benchmarks` or `simulate_benchmarks`.
        seed: Seeds the split into training and held-out rows.

    Returns:
        The `weights`, those left `untrained`, each stage's `accuracy`, and the `trust_region`.
    """
    names = weight_names()
    features = np.stack([benchmark_features(problem, c) for c in benchmarks.configurations])
    features = features[benchmarks.configuration, benchmarks.parallel.astype(int), benchmarks.gate]
    features, target = features[:, :-1], benchmarks.error - features[:, -1]
    weights = np.array([getattr(problem.weights, name) for name in names])
    is_cz = benchmarks.gate >= len(problem.layout.qubits)
    rng, trained, splits = np.random.default_rng(seed), np.zeros(len(names), bool), {}
    tried = False
    for stage, gate, parallel in STAGES:
        rows = rng.permutation(
            np.flatnonzero((is_cz == (gate == "cz")) & (benchmarks.parallel == parallel))
        )
        training, _ = splits[stage] = np.split(rows, [round(TRAINING_SHARE * len(rows))])
        own = np.array(
            [n.startswith(gate) and (mechanism_of(n) == "stray") == parallel for n in names]
        )
        own &= features[training].any(axis=0)
        if own.any() and len(training) >= ROWS_PER_WEIGHT * own.sum():
            tried = True
            weights, own = _determined(features[training], target[training], weights, own)
            trained |= own
    if not tried:
        raise InputError(f"{len(benchmarks)} benchmarks are too few to train any stage")

    miss = np.abs(features @ weights - target)
    accuracy = {
        stage: Accuracy(
            len(training),
            len(held),
            _median(miss[held]),
            _median(miss[held] / benchmarks.error[held]),
            _median(benchmarks.uncertainty[held]),
        )
        for stage, (training, held) in splits.items()
    }
    held = np.concatenate([held for _, held in splits.values()])
    held = held[is_cz[held]]
    return Fit(
        validate(Weights, dict(zip(names, weights.tolist(), strict=True)), "the fitted weights"),
        tuple(name for name, done in zip(names, trained, strict=True) if not done),
        accuracy,
        trust_region(benchmarks.error[held], miss[held], benchmarks.uncertainty[held]),
    )


def _determined(
    features: Floats, target: Floats, before: Floats, free: Bools
) -> tuple[Floats, Bools]:
    """Fit the `free` weights, less those that these rows cannot determine, which stay as they
    were. Relaxation cannot be told from a floor, say, where T1 is the same everywhere. Returns all
    the weights, and which were fitted."""
    names, free = np.array(weight_names()), free.copy()
    while free.any():
        weights, x = before.copy(), features[:, free]
        weights[free] = least_absolute_error(x, target - features[:, ~free] @ before[~free])
        doubt = _standard_errors(x, target, features @ weights) / np.maximum(weights, before)[
            free
        ].clip(1e-300)
        # A gate does relax, whatever the rows say. A floor is the last to be held.
        doubt[np.char.endswith(names[free], "relaxation") & (weights < before * 1e-6)[free]] = (
            np.inf
        )
        if doubt.max() <= MOST_DOUBT:
            return weights, free
        order = np.where(
            np.char.endswith(names[free], "floor"), np.minimum(doubt, MOST_DOUBT), doubt
        )
        free[np.flatnonzero(free)[order.argmax()]] = False
    return before, free


def _standard_errors(features: Floats, target: Floats, fitted: Floats) -> Floats:
    """Those of a median regression whose scatter goes with each row's size."""
    size = np.maximum(np.maximum(np.abs(target), np.abs(fitted)), 1e-12)
    scatter = max(MEDIAN_TO_SIGMA * float(np.quantile(np.abs(target - fitted) / size, 0.6)), 1e-6)
    units = np.linalg.norm(features / size[:, None], axis=0)
    x = features / size[:, None] / units
    return scatter * np.sqrt(np.diag(np.linalg.inv(x.T @ x + 1e-14 * np.eye(len(units))))) / units


def least_absolute_error(features: Floats, targets: Floats) -> Floats:
    """The non-negative weights with the least mean absolute error.

    The paper descends with Adam. The problem is a linear program, so this solves its dual exactly.
    """
    from scipy.optimize import linprog

    scale, unit = np.abs(features).mean(axis=0), np.abs(targets).mean() or 1.0
    zeros = np.zeros(features.shape[1])
    result = linprog(-targets / unit, A_ub=(features / scale).T, b_ub=zeros, bounds=(-1, 1))
    if not result.success:
        raise InputError(f"the benchmarks could not be fitted: {result.message}")
    return np.maximum(-result.ineqlin.marginals, 0) * unit / scale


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
    starts, stops = np.flatnonzero(np.diff(trusted, prepend=False, append=False)).reshape(-1, 2).T
    run = (stops - starts).argmax()
    return float(measured[bins[starts[run]][0]]), float(measured[bins[stops[run] - 1][-1]])


def _median(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else None
