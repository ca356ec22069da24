"""Optimizing near the working point: each move is short, gains enough, and has a reason."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from snake_env.engines.propagation_kernels import settle
from snake_env.engines.solver import Solver
from snake_env.estimator.configuration_files import kept_exact
from snake_env.estimator.explanation import explain
from snake_env.estimator.problem import Problem
from snake_env.estimator.reach import MAX_MOVE_MHZ, checked_max_move, walled
from snake_env.lab.advice.assumptions import assumed_for
from snake_env.lab.advice.evidence import MOST_EXPLAINED, MoveRules, Withheld
from snake_env.lab.advice.start import WorkingPoint
from snake_env.processor.configuration import Configuration
from snake_env.rounds.belief import best_moves
from snake_env.rounds.protocol import MOVE_PRICE
from snake_env.support.inputs.errors import require_number
from snake_env.support.numerics.arrays import Ints

MIN_GAIN = MOVE_PRICE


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
    withheld: list[Withheld]


class _Search:
    """Every move that `rules` allow has a price, except on interactions that are free or follow."""

    def __init__(self, problem: Problem, rules: MoveRules, min_gain: float) -> None:
        self.problem = problem
        self.start = rules.start
        self.min_gain = min_gain
        self.allowed = rules.allowed
        self.free = rules.free | rules.follows
        prices = np.where(self.free[:, None], 0.0, np.full(self.allowed.shape, min_gain))
        prices[np.arange(len(prices)), self.start.options] = 0
        self.told = walled(problem, self.allowed, prices)
        self.priced = self.told.cost

    def best(self, solver: Solver, seed: int) -> tuple[Ints, dict[int, float]]:
        """Of staying, a descent from the start, and a descent from the solver's answer."""
        first = self.problem.aligned(self.start.options)
        solved = self.problem.options(solver(self.told, seed))
        tries = [self.pruned(x) for x in (first, self.polished(first), self.polished(solved))]
        kept = [tried for tried in tries[1:] if self._is_allowed(tried[0])]
        return min([tries[0], *kept], key=lambda tried: self.priced.total(tried[0]))

    def _is_allowed(self, options: Ints) -> bool:
        return bool((self.allowed[np.arange(len(options)), options] | self.free).all())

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
            near = np.flatnonzero(self.allowed[qubit]).tolist()
            tries = (self.moved(options, qubit, option) for option in near)
            options = min(options, *tries, key=priced.total)
        return options

    def pruned(self, options: Ints) -> tuple[Ints, dict[int, float]]:
        """Undo each move that gains too little. Returns the gains of those that are left."""
        cost = self.problem.cost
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


def _reasons(
    problem: Problem, before: Ints, after: Ints, gates: list[int], rules: MoveRules
) -> Iterator[str]:
    """The mechanism that falls most on each gate and those hinged on it."""
    old, new = (problem.configuration(options) for options in (before, after))
    errors = problem.evaluate(old).by_mechanism
    later = problem.evaluate(new).by_mechanism
    layout = problem.layout
    weights = problem.circuit.gate_weights
    for number, gate in enumerate(gates):
        near = [gate, *layout.incidence[gate]] if gate < len(layout.qubits) else [gate]
        falls = {name: (weights * (x - later[name]))[near] for name, x in errors.items()}
        if rules.needs_evidence and not rules.follows[gate]:
            # Only a measured mechanism can be the reason.
            falls = {name: falls[name] for name in rules.measured_mechanisms(gate) if name in falls}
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
            if not rules.needs_evidence and assumed_for(problem, was).get(name):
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
    on_assumed: bool = False,
) -> Advice:
    """Improve on today's frequencies by moves that are worth a calibration.

    Args:
        problem: The processor and circuit, with their estimator.
        start: From `working_point`.
        solver: Proposes the moves, beside a descent from the start.
        min_gain: The least that each move must lower the chip's summed cycle error by.
        max_move_mhz: The farthest that a gate may move.
        seed: Seeds whatever is random.
        on_assumed: Whether an imported chip's gates may move on values that nobody measured, and
            even if they measured well.

    Returns:
        The `configuration`, in which what stays keeps its frequency to the last digit, and the
        `moves`, the best first. Interactions that were filled in are chosen anew, and not listed.
        `withheld` has the moves that would rest on assumed values, with what to measure for each.
    """
    min_gain = require_number("min_gain", min_gain, 0, 1)
    max_move_mhz = checked_max_move(max_move_mhz, problem.processor)
    rules = MoveRules(problem, start, max_move_mhz, on_assumed)
    while True:
        search = _Search(problem, rules, min_gain)
        options, gains = search.best(solver, seed)
        if not rules.hold_unsupported(options, min_gain):
            break
    withheld = []
    if rules.needs_evidence:
        trusting = MoveRules(problem, start, max_move_mhz, on_assumed=True)
        trusted, _ = _Search(problem, trusting, min_gain).best(solver, seed)
        withheld = rules.withheld(options, trusted)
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
        for g, reason in zip(
            gates, _reasons(problem, start.options, options, gates, rules), strict=True
        )
    ]
    return Advice(found, moves, withheld)
