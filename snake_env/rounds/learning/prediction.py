"""What an estimator predicts for benchmarks, and how well."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from snake_env.estimator.fitting import fit_weights
from snake_env.estimator.measurements import Benchmarks, Sweep, weight_vector, weighted_parts
from snake_env.estimator.problem import Problem
from snake_env.support.numerics.arrays import Floats

LEAST_PREDICTION = 1e-9  # so that a prediction has a logarithm


class Accuracy(NamedTuple):
    benchmarks: int
    rank: float | None  # Spearman's correlation of predicted with measured, if either varies
    miss: float  # the median factor between the two, less 1


def predicted(problem: Problem, sweeps: Sequence[Sweep]) -> Floats:
    """Each benchmark, indexed [sweep, gate]."""
    features = np.array([weighted_parts(problem, sweep) for sweep in sweeps])
    return features @ weight_vector(problem.weights)


def refitted(problem: Problem, sweeps: Sequence[Sweep]) -> Problem:
    """The problem with its weights fitted to all these sweeps, and nothing else learned."""
    fit = fit_weights(problem, Benchmarks.of(sweeps), pooled=True)
    return problem.refitted(replace(problem.processor, weights=fit.weights))


def rank_correlation(guess: Floats, measured: Floats) -> float | None:
    from scipy.stats import spearmanr

    known = np.isfinite(measured)
    guess, measured = guess[known], measured[known]
    varies = len(guess) > 1 and np.ptp(guess) > 0 and np.ptp(measured) > 0
    return float(spearmanr(guess, measured).statistic) if varies else None


def benchmark_kinds(problem: Problem) -> dict[str, slice]:
    """The gates that each kind of benchmark measures."""
    qubits = len(problem.layout.qubits)
    return {"SQRB": slice(qubits), "CZXEB": slice(qubits, None)}


def accuracy(problem: Problem, benchmarks: Benchmarks, guess: Floats) -> dict[str, Accuracy]:
    """For each kind of benchmark that there is. `guess` is indexed [sweep, gate]."""
    errors = np.array([sweep.errors for sweep in benchmarks.sweeps])
    by_kind = {}
    for kind, gates in benchmark_kinds(problem).items():
        guessed, measured = guess[:, gates], errors[:, gates]
        count = int(np.isfinite(measured).sum())
        if count:
            log_misses = np.abs(np.log(guessed.clip(LEAST_PREDICTION) / measured))
            miss = float(np.expm1(np.nanmedian(log_misses)))
            by_kind[kind] = Accuracy(count, rank_correlation(guessed, measured), miss)
    return by_kind
