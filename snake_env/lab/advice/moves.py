"""Optimizing near the working point: each move is short, gains enough, and has a reason."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from snake_env.engines.propagation_kernels import settle
from snake_env.engines.solver import Solver
from snake_env.estimator.configuration_files import kept_exact
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.explanation import explain
from snake_env.estimator.problem import Problem
from snake_env.estimator.terms import Term
from snake_env.lab.advice.assumptions import assumed_for
from snake_env.lab.advice.start import NEVER, WorkingPoint
from snake_env.processor.configuration import Configuration
from snake_env.rounds.belief import best_moves, with_move_price
from snake_env.rounds.protocol import MOVE_PRICE
from snake_env.support.inputs.errors import require_number
from snake_env.support.numerics.arrays import Floats, Ints

MIN_GAIN = MOVE_PRICE
MAX_MOVE_MHZ = 50.0  # chosen
MOST_EXPLAINED = 100  # moves, since each explanation scores the whole chip


class Move(NamedTuple):
    """`gain` is what the chip's summed cycle error would rise by, were this move alone undone."""

    gate: str
    from_mhz: float
    to_mhz: float
    gain: float
    reason: str


@dataclass(frozen=True, eq=False)
class Advice:
    configuration: Configuration
    moves: list[Move]


class _Search:
    """An interaction that was filled in is free to follow its qubits, and so is one that a held
    qubit's idle sets."""

    def __init__(
        self, problem: Problem, start: WorkingPoint, min_gain: float, reach: float
    ) -> None:
        self.problem = problem
        self.start = start
        self.min_gain = min_gain
        self.reach = reach
        qubits = len(problem.layout.qubits)
        held = problem.processor.held.any(axis=1)
        self.free = np.pad(start.filled[qubits:] | held, (qubits, 0))
        self.today_mhz = problem.configuration(start.options).frequency_mhz
        unary = problem.cost.tables.unary.copy()
        for gate in np.flatnonzero(~self.free).tolist():
            walls = NEVER * self._too_far(gate, problem.grid.frequencies(gate))
            unary[gate, : len(walls)] += walls
        self.walled = PairwiseCost(problem.cost.tables._replace(unary=unary))
        self.priced = with_move_price(self.walled, start.options, min_gain * ~self.free)

    def _too_far(self, gate: int, mhz: Floats) -> Floats:
        """1 at each frequency that is out of reach, and 0 elsewhere."""
        is_far = np.abs(mhz - self.start.configuration.frequency_mhz[gate]) > self.reach
        return np.where(is_far & (mhz != self.today_mhz[gate]), 1.0, 0.0)

    def terms(self, _: object) -> Iterator[Term]:
        """The same price and walls, for a solver that takes a whole problem."""
        weights = self.problem.circuit.gate_weights
        for gate in np.flatnonzero(~self.free & (weights > 0)).tolist():

            def price(mhz: Floats, gate: int = gate) -> Floats:
                moved = self.min_gain * (mhz != self.today_mhz[gate])
                return (moved + self._too_far(gate, mhz)) / weights[gate]

            yield Term(gate, (gate,), price)

    def moved(self, options: Ints, gate: int, option: int) -> Ints:
        """With one gate elsewhere, and the free interactions on it following."""
        options = options.copy()
        options[gate] = option
        hinged = np.array(self.problem.layout.incidence[gate], np.int64)
        stale = np.zeros(len(options), bool)
        stale[hinged] = self.free[hinged]
        settle(self.priced.tables, options, stale, len(self.priced.tables.unary[0]), hinged)
        return self.problem.aligned(options)

    def polished(self, options: Ints) -> Ints:
        """Descend, and try each idle together with the interactions that follow it."""
        layout = self.problem.layout
        priced = self.priced
        options = self.problem.aligned(best_moves(priced, options, 0.0))
        for qubit in np.unique(layout.ends[self.problem.processor.held]).tolist():
            near = np.flatnonzero(priced.unary(qubit) < NEVER / 2).tolist()
            tries = (self.moved(options, qubit, option) for option in near)
            options = min(options, *tries, key=priced.total)
        return options

    def pruned(self, options: Ints) -> tuple[Ints, dict[int, float]]:
        """Undo each move that gains too little. Returns the gains of those that are left."""
        cost = self.walled
        start = self.start.options
        while True:
            gains = {}
            before = options
            for gate in np.flatnonzero((options != start) & ~self.free).tolist():
                undone = self.moved(options, gate, start[gate])
                gains[gate] = cost.total(undone) - cost.total(options)
                if gains[gate] < self.min_gain:
                    options = undone
            if options is before:
                return options, gains


def _reasons(problem: Problem, before: Ints, after: Ints, gates: list[int]) -> Iterator[str]:
    """The mechanism that falls most on each gate and those hinged on it."""
    old, new = (problem.configuration(options) for options in (before, after))
    errors = problem.evaluate(old).by_mechanism
    later = problem.evaluate(new).by_mechanism
    layout = problem.layout
    weights = problem.circuit.gate_weights
    for number, gate in enumerate(gates):
        near = [gate, *layout.incidence[gate]] if gate < len(layout.qubits) else [gate]
        falls = {name: (weights * (x - later[name]))[near] for name, x in errors.items()}
        name = max(falls, key=lambda each: falls[each].sum())
        if falls[name].sum() <= 0:
            yield "makes room for its neighbours"
            continue
        most = layout.gates[near[falls[name].argmax()]]
        reason = f"less {name}"
        if number < MOST_EXPLAINED:
            was = explain(problem, old, most)
            if name == "stray" and was.collisions:
                reason = f"leaves a collision with {was.collisions[0].neighbour}"
            if assumed_for(problem, was).get(name):
                reason += ", on assumed values"
        yield reason


def stay_near(
    problem: Problem,
    start: WorkingPoint,
    solver: Solver,
    *,
    min_gain: float = MIN_GAIN,
    max_move_mhz: float = MAX_MOVE_MHZ,
    seed: int = 0,
) -> Advice:
    """Improve on today's frequencies by moves that are worth a calibration.

    Args:
        problem: The processor and circuit, with their estimator.
        start: From `working_point`.
        solver: Proposes the moves, beside a descent from the start.
        min_gain: The least that each move must lower the chip's summed cycle error by.
        max_move_mhz: The farthest that a gate may move.
        seed: Seeds whatever is random.

    Returns:
        The `configuration`, in which what stays keeps its frequency to the last digit, and the
        `moves`, the best first. Interactions that were filled in are chosen anew, and not listed.
    """
    min_gain = require_number("min_gain", min_gain, 0, 1)
    max_move_mhz = require_number("max_move_mhz", max_move_mhz)
    search = _Search(problem, start, min_gain, max_move_mhz)
    first = problem.aligned(start.options)
    mechanisms = {**problem.mechanisms, "moving": search.terms}
    told = Problem(
        problem.processor, problem.circuit, weights=problem.weights, mechanisms=mechanisms
    )
    solved = problem.options(solver(told, seed))
    tries = [search.pruned(x) for x in (first, search.polished(first), search.polished(solved))]
    options, gains = min(tries, key=lambda tried: search.priced.total(tried[0]))
    for gate in np.flatnonzero((options != start.options) & search.free & ~start.filled).tolist():
        gains[gate] = 0.0
    found = kept_exact(problem, options, start.configuration)
    gates = sorted(gains, key=lambda g: -gains[g])
    old, new = start.configuration.frequency_mhz.tolist(), found.frequency_mhz.tolist()
    moves = [
        Move(
            problem.layout.gates[g],
            old[g],
            new[g],
            gains[g],
            "follows its idle" if search.free[g] else reason,
        )
        for g, reason in zip(gates, _reasons(problem, start.options, options, gates), strict=True)
    ]
    return Advice(found, moves)
