"""The lab's working point, with whatever it leaves out filled in."""

from dataclasses import dataclass

import numpy as np

from snake_env.estimator.configuration_files import on_grid
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import UNSAID, Configuration
from snake_env.processor.configuration_files import load_partly
from snake_env.processor.processor import GRID_MHZ, TODAY
from snake_env.rounds.belief import best_moves
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Bools, Floats, Ints

NEVER = 1e4  # a price that no move can pay


@dataclass(frozen=True, eq=False)
class WorkingPoint:
    """Where a chip runs today.

    Attributes:
        configuration: The lab's own frequencies to the last digit, and those that were filled in.
        options: Shape (gates,): the nearest on the grid, at which they are scored.
        filled: Shape (gates,): which of them the lab did not give.
    """

    configuration: Configuration
    options: Ints
    filled: Bools


def _imported(problem: Problem) -> Floats:
    origin = problem.processor.provenance
    if not origin.is_a_labs:
        raise InputError(
            f"{problem.processor.name} has no frequencies that a lab runs it at; give a "
            "configuration"
        )
    idles = origin.metrics.get(TODAY, {})
    return np.array([idles.get(gate, (np.nan,))[0] for gate in problem.layout.gates])


def working_point(problem: Problem, path: PathLike | None = None) -> WorkingPoint:
    """Today's configuration. A qubit with no idle is taken to be at the top of its range, and a
    pair with no interaction gets the estimator's best for these idles.

    Args:
        problem: The processor and circuit, with their estimator.
        path: A configuration file, which may hold only the idles. The default is the idles that
            the processor was imported with.

    Returns:
        The `configuration`, its `options`, and which gates were `filled` in.
    """
    grid = problem.grid
    qubits = len(problem.layout.qubits)
    if path is None:
        given = _imported(problem)
        upper = np.full(len(grid.sizes), UNSAID)
    else:
        given, upper = load_partly(path, problem.processor)
    filled = np.isnan(given)
    some = problem.configuration(grid.sizes - 1)
    mhz = np.where(filled, some.frequency_mhz, given)
    upper = np.where(filled[qubits:], some.stated_upper, upper[qubits:])
    options = problem.options(
        on_grid(Configuration(mhz[:qubits], mhz[qubits:], upper), problem, path or "today")
    )
    free = filled & (np.arange(len(filled)) >= qubits)  # the interactions that are not given
    if free.any():
        best = best_moves(problem.cost, options, NEVER * ~free, afresh=True)
        options = np.where(free, problem.aligned(best), options)
    found = problem.configuration(options)
    mhz = np.where(filled, found.frequency_mhz, given)
    return WorkingPoint(Configuration(mhz[:qubits], mhz[qubits:], found.upper), options, filled)


def to_apply(problem: Problem, found: Configuration) -> Configuration:
    """A solver's configuration, in which the qubits that do not move are exactly where they are.

    Args:
        problem: The processor and circuit, with their estimator.
        found: What a solver returned, on the 2 MHz grid.

    Returns:
        The configuration to tune the chip to.
    """
    chip = problem.processor
    options = problem.options(found)
    if not (chip.one_sided or chip.fixed.any()):
        return found
    chosen = problem.configuration(problem.aligned(options))
    fixed_mhz = (chip.idle_bounds_mhz[:, 0] + GRID_MHZ / 2).round(6)
    idles = np.where(chip.fixed, fixed_mhz, chosen.idle_mhz)
    return Configuration(idles, chosen.interaction_mhz, chosen.upper)
