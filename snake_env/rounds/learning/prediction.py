"""What an estimator predicts for a log, whose frequencies need not lie on the grid; and the plain
refit of its weights, which a learned one is held against."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from snake_env.estimator.fitting import ROWS_PER_WEIGHT, least_absolute_error
from snake_env.estimator.mechanisms import error_components, places_of
from snake_env.estimator.problem import Problem
from snake_env.estimator.report import cycle_errors
from snake_env.estimator.shape_errors import shape_errors
from snake_env.processor.shapes import MEETINGS
from snake_env.processor.weights import Weights, mechanism_of, weight_names
from snake_env.rounds.learning.export import MOST_WEIGHT
from snake_env.rounds.learning.logs import Log, Sweep
from snake_env.support.numerics.arrays import Floats


class Accuracy(NamedTuple):
    benchmarks: int
    rank: float | None  # Spearman's correlation of predicted with measured, if either varies
    miss: float  # the median factor between the two, less 1


def weighted_parts(problem: Problem, sweep: Sweep) -> Floats:
    """What each weight multiplies in each benchmark, indexed [gate, weight]. One more column holds
    the errors that no weight scales."""
    p, chosen, names = problem.processor, sweep.configuration(problem), weight_names()
    if not sweep.parallel:
        p = replace(p, shapes=tuple(shape for shape in p.shapes if shape.axis not in MEETINGS))
    known, places = (p, problem.spectra, problem.circuit), places_of(p, problem.circuit, chosen)
    components, shapes = (
        error_components(*known, chosen),
        shape_errors(*known, places, chosen.stated_upper),
    )
    rest = sum((*shapes.values(), *problem.own_errors(chosen).values()), np.zeros(len(places)))
    felt = (components[n] * (sweep.parallel or mechanism_of(n) != "stray") for n in names)
    parts = np.column_stack([*felt, rest])
    return np.concatenate([parts[: len(p.t1_us)], cycle_errors(problem.layout, parts)])


def _as_vector(weights: Weights) -> Floats:
    return np.array([*(getattr(weights, name) for name in weight_names()), 1.0])


def predicted(problem: Problem, sweeps: Sequence[Sweep]) -> Floats:
    """Each benchmark, indexed [sweep, gate]."""
    return np.array([weighted_parts(problem, s) for s in sweeps]) @ _as_vector(problem.weights)


def refitted(problem: Problem, sweeps: Sequence[Sweep]) -> Problem:
    """The 2024 paper's way: the weights with the least absolute error, those of SQ gates first."""
    parts, names = np.array([weighted_parts(problem, s) for s in sweeps]), weight_names()
    errors, weights = np.array([sweep.errors for sweep in sweeps]), _as_vector(problem.weights)
    is_sq = np.arange(errors.shape[1]) < len(problem.layout.qubits)
    for kind, gates in (("sq", is_sq), ("cz", ~is_sq)):
        rows = np.isfinite(errors) & gates & problem.circuit.used
        own = np.array([name.startswith(kind) for name in (*names, "")]) & parts[rows].any(axis=0)
        if own.any() and rows.sum() >= ROWS_PER_WEIGHT * own.sum():
            rest = errors[rows] - parts[rows][:, ~own] @ weights[~own]
            weights[own] = least_absolute_error(parts[rows][:, own], rest).clip(0, MOST_WEIGHT)
    fitted = Weights(**dict(zip(names, weights.tolist(), strict=False)))
    return problem.refitted(replace(problem.processor, weights=fitted))


def rank_correlation(guess: Floats, measured: Floats) -> float | None:
    from scipy.stats import spearmanr

    guess, measured = guess[np.isfinite(measured)], measured[np.isfinite(measured)]
    varies = len(guess) > 1 and np.ptp(guess) > 0 and np.ptp(measured) > 0
    return float(spearmanr(guess, measured).statistic) if varies else None


def benchmark_kinds(problem: Problem) -> dict[str, slice]:
    qubits = len(problem.layout.qubits)
    return {"SQRB": slice(qubits), "CZXEB": slice(qubits, None)}


def accuracy(problem: Problem, log: Log, guess: Floats) -> dict[str, Accuracy]:
    """For each kind of benchmark that the log has, pooled over its sweeps."""
    measured, found = np.array([sweep.errors for sweep in log.sweeps]), {}
    for kind, gates in benchmark_kinds(problem).items():
        x, y = guess[:, gates], measured[:, gates]
        if count := int(np.isfinite(y).sum()):
            miss = np.expm1(np.nanmedian(np.abs(np.log(x.clip(1e-9) / y))))
            found[kind] = Accuracy(count, rank_correlation(x, y), float(miss))
    return found
