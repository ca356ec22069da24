"""Healing (2024, SI VIII C): optimize again where the errors are high, and nowhere else."""

import math
from dataclasses import dataclass

import numpy as np

from snake_env.baselines.healing_kernels import keep_gains
from snake_env.baselines.snake import Snake
from snake_env.estimator.configuration_files import kept_exact
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.kernels import FREE
from snake_env.estimator.problem import Problem
from snake_env.estimator.reach import checked_max_move, walled
from snake_env.estimator.report import OUTLIER_CYCLE_ERROR, OUTLIER_SQ_ERROR
from snake_env.lab.advice.evidence import MoveRules, Withheld
from snake_env.lab.advice.start import WorkingPoint
from snake_env.processor.configuration import Configuration
from snake_env.processor.layout import Layout
from snake_env.rounds.belief import best_moves
from snake_env.rounds.protocol import MOVE_PRICE
from snake_env.support.inputs.errors import InputError, require_integer
from snake_env.support.numerics.arrays import Bools, Floats, Ints
from snake_env.walk.scopes import distances


@dataclass(frozen=True, eq=False)
class Healed:
    configuration: Configuration
    targets: Bools  # per gate: the only ones whose frequency may have changed
    withheld: tuple[Withheld, ...] = ()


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
    max_move_mhz: float | None = None,
    on_assumed: bool = False,
) -> Healed:
    """Optimize a configuration's outliers again, and change nothing else.

    Args:
        problem: Holds the processor as it is now.
        configuration: Its frequencies. A gate that does not move keeps its own, even off the grid.
        benchmarks: Measured SQ errors, shape (qubits,), and cycle errors, shape (couplers,). The
            default is the estimator's.
        snake: The Snake to heal with.
        radius: Widens each target by this many steps on the incidence graph.
        seed: Seeds whatever is random.
        max_move_mhz: The farthest that a gate may move. The default is 50 on an imported chip, and
            no limit on a simulated one.
        on_assumed: Whether an imported chip's gates may move on values that nobody measured. They
            may if `benchmarks` are given, since those show what has gone bad.

    Returns:
        The new `configuration`, and per gate whether it was among the `targets`. `withheld` has
        the moves that would rest on assumed values, with what to measure for each.
    """
    layout = problem.layout
    old = problem.options(problem.grid.snapped(configuration))
    max_move_mhz = checked_max_move(max_move_mhz, problem.processor)
    on_assumed = on_assumed or benchmarks is not None
    if benchmarks is None:
        report = problem.evaluate(problem.configuration(old))
        benchmarks = report.sq_error, report.cycle_error
    sq_error, cycle_error = map(np.asarray, benchmarks)
    if sq_error.shape != (len(layout.qubits),) or cycle_error.shape != (len(layout.couplers),):
        raise InputError(
            "benchmarks must be one SQ error per qubit and one cycle error per coupler"
        )
    radius = require_integer("radius", radius, 0)
    targets = targets_of(layout, sq_error, cycle_error, radius)
    snake = snake or Snake()
    needs_evidence = problem.processor.provenance.is_a_labs and not on_assumed
    if max_move_mhz == math.inf and not needs_evidence:
        new = problem.aligned(healed_options(problem, problem.cost, old, targets, snake, seed))
        return Healed(kept_exact(problem, new, configuration), targets)
    start = WorkingPoint(configuration, old, filled=np.zeros(len(old), bool))
    rules = MoveRules(problem, start, max_move_mhz, on_assumed)
    withheld: list[Withheld] = []
    new = _healed_within(rules, targets, snake, seed)
    while rules.hold_unsupported(new, MOVE_PRICE):
        new = _healed_within(rules, targets, snake, seed)
    if rules.needs_evidence:
        trusting = MoveRules(problem, start, max_move_mhz, on_assumed=True)
        withheld = rules.withheld(new, _healed_within(trusting, targets, snake, seed))
    return Healed(kept_exact(problem, new, configuration), targets, tuple(withheld))


def _healed_within(rules: MoveRules, targets: Bools, snake: Snake, seed: int) -> Ints:
    """Snake is greedy, and with few options to choose from it may miss a plain gain. So a descent
    follows it."""
    problem = rules.problem
    old = rules.start.options
    gates = np.arange(len(old))
    allowed = rules.allowed & targets[:, None]
    allowed[gates, old] = True
    cost = walled(problem, allowed).cost
    new = healed_options(problem, cost, old, allowed.sum(axis=1) > 1, snake, seed)
    new = problem.aligned(best_moves(cost, new, MOVE_PRICE))
    # To align a held qubit's interaction may undo the gain, or take it too far.
    is_sound = allowed[gates, new].all() and cost.total(new) <= cost.total(old)
    return new if is_sound else old


def healed_options(
    problem: Problem, cost: PairwiseCost, old: Ints, targets: Bools, snake: Snake, seed: int = 0
) -> Ints:
    """`old`, with the targets assigned again wherever that lowers `cost`."""
    new = snake.complete(problem, np.where(targets, FREE, old), seed, cost=cost)
    keep_gains(cost.tables, np.array(old), new)  # Snake is greedy, so it can do harm
    return new
