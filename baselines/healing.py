"""Healing (2024, SI VIII C): optimize again where the errors are high, and nowhere else."""

from dataclasses import dataclass

import numpy as np

from snake_env.baselines.healing_kernels import keep_gains
from snake_env.baselines.snake import Snake
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.kernels import FREE
from snake_env.estimator.problem import Problem
from snake_env.estimator.report import OUTLIER_CYCLE_ERROR, OUTLIER_SQ_ERROR
from snake_env.processor.configuration import Configuration
from snake_env.processor.layout import Layout
from snake_env.support.inputs.errors import InputError, require_integer
from snake_env.support.numerics.arrays import Bools, Floats, Ints
from snake_env.walk.scopes import distances


@dataclass(frozen=True, eq=False)
class Healed:
    configuration: Configuration
    targets: Bools  # per gate: the only ones whose frequency may have changed


def targets_of(
    layout: Layout,
    sq_error: Floats,
    cycle_error: Floats,
    radius: int = 0,
    thresholds: tuple[float, float] = (OUTLIER_SQ_ERROR, OUTLIER_CYCLE_ERROR),
) -> Bools:
    """Outlying interactions; idles that are outliers or touch several; and all hinged on those."""
    qubits = len(layout.qubits)
    sq_threshold, cycle_threshold = thresholds
    outlying_couplers = cycle_error >= cycle_threshold
    outliers_touched = np.bincount(layout.ends[outlying_couplers].ravel(), minlength=qubits)
    outlying_qubits = (sq_error >= sq_threshold) | (outliers_touched > 1)
    targets = np.concatenate([outlying_qubits, outlying_couplers])
    if radius:
        within_radius = distances(layout, np.flatnonzero(targets).tolist(), radius)
        targets[list(within_radius)] = True
    targets[qubits:] |= targets[layout.ends[:, 0]] | targets[layout.ends[:, 1]]
    return targets


def heal(
    problem: Problem,
    configuration: Configuration,
    *,
    benchmarks: tuple[Floats, Floats] | None = None,
    snake: Snake | None = None,
    radius: int = 0,
    seed: int = 0,
) -> Healed:
    """Optimize a configuration's outliers again, and change nothing else.

    Args:
        problem: Holds the processor as it is now.
        configuration: Its frequencies.
        benchmarks: Measured SQ errors, shape (qubits,), and cycle errors, shape (couplers,). The
            default is the estimator's.
        snake: The Snake to heal with.
        radius: Widens each target by this many steps on the incidence graph.
        seed: Seeds whatever is random.

    Returns:
        The new `configuration`, and per gate whether it was among the `targets`.
    """
    layout = problem.layout
    old = problem.options(configuration)
    if benchmarks is None:
        report = problem.evaluate(configuration)
        benchmarks = report.sq_error, report.cycle_error
    sq_error, cycle_error = map(np.asarray, benchmarks)
    if sq_error.shape != (len(layout.qubits),) or cycle_error.shape != (len(layout.couplers),):
        raise InputError(
            "benchmarks must be one SQ error per qubit and one cycle error per coupler"
        )
    radius = require_integer("radius", radius, 0)
    targets = targets_of(layout, sq_error, cycle_error, radius)
    new = healed_options(problem, problem.cost, old, targets, snake or Snake(), seed)
    return Healed(problem.configuration(new), targets)


def healed_options(
    problem: Problem, cost: PairwiseCost, old: Ints, targets: Bools, snake: Snake, seed: int = 0
) -> Ints:
    """`old`, with the targets assigned again wherever that lowers `cost`."""
    new = snake.complete(problem, np.where(targets, FREE, old), seed, cost=cost)
    keep_gains(cost.tables, np.array(old), new)  # Snake is greedy, so it can do harm
    return new
