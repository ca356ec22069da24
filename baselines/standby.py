"""Standby configurations (Foxen et al. 2020, supplement V): calibrate several, then switch.

A whole chip nearly always has some new defect under any one configuration, so besides picking the
best of them, `switch` moves single neighbourhoods to frequencies that another has calibrated.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from snake_env.baselines.healing import targets_of
from snake_env.baselines.snake import Snake
from snake_env.engines.solver import Solver
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.kernels import conditioned
from snake_env.estimator.problem import Problem
from snake_env.estimator.reach import checked_max_move, walled, within_reach
from snake_env.estimator.terms import Term
from snake_env.processor.configuration import Configuration
from snake_env.processor.processor import Processor
from snake_env.support.inputs.errors import InputError, require_integer
from snake_env.support.numerics.arrays import Floats
from snake_env.walk.segmentation import subgoals

CLEARANCE_MHZ = 30.0  # a few defect linewidths
PENALTY = 1e-3  # the error that a gate is charged within that of a frequency it has had


def _penalty(used_mhz: Floats, frequency_mhz: Floats) -> Floats:
    gaps = np.abs(frequency_mhz[..., None] - used_mhz).min(axis=-1)
    return np.where(gaps < CLEARANCE_MHZ, PENALTY, 0.0)


def _keep_clear(taken: Sequence[Configuration], processor: Processor) -> Iterator[Term]:
    """A mechanism that charges each gate for coming near its frequencies in `taken`."""
    by_gate = np.column_stack([configuration.frequency_mhz for configuration in taken])
    for gate, used_mhz in enumerate(by_gate):
        yield Term(gate, (gate,), partial(_penalty, used_mhz))


def standby_configurations(
    problem: Problem,
    current: Configuration,
    count: int,
    solver: Solver | None = None,
    seed: int = 0,
) -> list[Configuration]:
    """Good configurations that keep clear of the current one's frequencies and of each other's.

    Args:
        problem: The processor and circuit, with their estimator.
        current: The configuration that is in use.
        count: How many.
        solver: What finds each. The default is Snake.
        seed: Seeds whatever is random.

    Returns:
        That many configurations.
    """
    problem.options(current)  # refuses a configuration that does not fit this problem
    solve = solver or Snake()
    taken = [current]
    for _ in range(require_integer("count", count, 1)):
        mechanisms = dict(problem.mechanisms)
        mechanisms["standby"] = partial(_keep_clear, tuple(taken))
        apart = Problem(
            problem.processor, problem.circuit, weights=problem.weights, mechanisms=mechanisms
        )
        taken.append(solve(apart, seed))
    return taken[1:]


def switch(
    problem: Problem,
    current: Configuration,
    standbys: Sequence[Configuration],
    max_move_mhz: float | None = None,
) -> Configuration:
    """The best on today's processor, using only frequencies that were calibrated before.

    Args:
        problem: The processor and circuit, with their estimator.
        current: The configuration that is in use.
        standbys: From `standby_configurations`.
        max_move_mhz: The farthest that a gate may move. The default is 50 on an imported chip, and
            no limit on a simulated one.

    Returns:
        The new configuration.
    """
    if not standbys:
        raise InputError("give at least one standby configuration")
    known = [problem.options(configuration) for configuration in (current, *standbys)]
    max_move_mhz = checked_max_move(max_move_mhz, problem.processor)
    if max_move_mhz < math.inf:
        problem = walled(problem, within_reach(problem, current, max_move_mhz))
    options = min(known, key=problem.cost.total).copy()
    report = problem.evaluate(problem.configuration(options))
    targets = targets_of(problem.layout, report.sq_error, report.cycle_error)
    qubits = len(problem.layout.qubits)
    incidence = problem.layout.incidence
    for group in subgoals(problem.cost, targets):
        for gate in group.tolist():
            # A CZ is calibrated from both its idles, so a moved idle takes its couplers along.
            members = np.array([gate, *incidence[gate]] if gate < qubits else [gate])
            part = PairwiseCost(conditioned(problem.cost.tables, options, members))
            choices = [source[members] for source in (options, *known)]
            options[members] = min(choices, key=part.total)
    return problem.configuration(options)
