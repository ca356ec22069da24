"""How far a gate may move from where a lab runs it."""

import math

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.estimator.terms import Mechanism, OptionCosts
from snake_env.processor.configuration import Configuration
from snake_env.processor.processor import Processor
from snake_env.support.inputs.errors import require_number
from snake_env.support.numerics.arrays import Bools, Floats

MAX_MOVE_MHZ = 50.0  # chosen: about the reach of a strong defect
WALL = 1.0  # in summed cycle error, which no move gains


def checked_max_move(max_move_mhz: float | None, processor: Processor) -> float:
    """By default a lab's chip has a limit, and a simulated one has none."""
    if max_move_mhz is None:
        return MAX_MOVE_MHZ if processor.provenance.is_a_labs else math.inf
    if max_move_mhz == math.inf:
        return math.inf
    return require_number("max_move_mhz", max_move_mhz)


def option_places(problem: Problem) -> Floats:
    """[gate, option, place]: where the gate's qubits sit, in MHz; NaN past its last option."""
    grid = problem.grid
    rows, columns = problem.cost.tables.unary.shape
    gates, options = np.meshgrid(np.arange(rows), np.arange(columns), indexing="ij")
    frequency_mhz, branch = grid.locate(gates, options)
    places = frequency_mhz[..., None] + grid.offsets_mhz[gates, branch]
    places[options >= grid.sizes[:, None]] = np.nan
    return places


def within_reach(problem: Problem, start: Configuration, max_move_mhz: float) -> Bools:
    """[gate, option]: whether it keeps the gate's qubits that near to where `start` has them. To
    swap a coupler's upper qubit moves both by an anharmonicity."""
    grid = problem.grid
    gates = np.arange(len(grid.sizes))
    options = problem.options(grid.snapped(start))
    _, branch = grid.locate(gates, options)
    today = start.frequency_mhz[:, None] + grid.offsets_mhz[gates, branch]
    moves_mhz = np.abs(option_places(problem) - today[:, None]).max(axis=-1)
    allowed = moves_mhz.round(6) <= max_move_mhz
    allowed[gates, options] = True
    return allowed


def walled(problem: Problem, allowed: Bools, prices: Floats | float = 0.0) -> Problem:
    """The problem, in which solvers keep to the allowed options, and pay these prices for them."""
    costs = OptionCosts(np.where(allowed, prices, WALL).astype(np.float32))
    mechanisms: dict[str, Mechanism] = {**problem.mechanisms, "moving": costs}
    return Problem(
        problem.processor, problem.circuit, weights=problem.weights, mechanisms=mechanisms
    )
