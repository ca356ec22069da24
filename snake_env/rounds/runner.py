"""The one way to run a chip in rounds, which `maintain`, `bench`, the environments and the studies
share. A `Runner` carries out decisions, and keeps the score."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from snake_env.engines.propagation import propagate
from snake_env.estimator.configuration_files import kept_exact
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.processor import GRID_MHZ
from snake_env.rounds.answers import AnswerChecks, require_no_waits
from snake_env.rounds.detectors import DetectorDevice, inference_for
from snake_env.rounds.journalled import JournalledDevice
from snake_env.rounds.protocol import CodeReading, Controller, Decision, Plan, Reading, RoundDevice
from snake_env.rounds.simulation import SimulatedChip, simulated
from snake_env.rounds.truth import Truth
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Bools, Floats, Ints, frozen


def score_of(plan: Plan, errors: Sequence[float], moved: Bools, scanned: Bools) -> float:
    """`errors` leaves out round 0. `moved` is [round, gate], and `scanned` is [round, qubit]."""
    couplers = moved.shape[1] - scanned.shape[1]
    moves = int(np.count_nonzero(moved))
    scans = int(np.count_nonzero(scanned))
    return float(plan.score(errors, moves, scans, couplers))


@dataclass(frozen=True, eq=False)
class Run:
    """What happened, from round 0 on. Errors are mean cycle errors; or if the plan has `cycles`,
    mean detection rates.

    Attributes:
        plan: The run's terms.
        configuration: Where the chip was left.
        moved: Shape (rounds + 1, gates).
        scanned: Shape (rounds + 1, qubits).
        measured: Shape (rounds + 1,).
        true: The same without noise, in simulation.
        left_alone: The true error had nothing moved, in simulation.
        went_back_to: The round whose setting the chip was tuned back to at the end, because the
            last one measured worse. Otherwise None.
    """

    plan: Plan
    configuration: Configuration
    moved: Bools
    scanned: Bools
    measured: Floats
    true: Floats | None
    left_alone: Floats | None
    went_back_to: int | None = None

    @property
    def score(self) -> float:
        """The error, final or averaged, plus the prices. On a device it is the measured error."""
        errors = self.measured if self.true is None else self.true
        counted = list(errors[1:])
        if self.went_back_to is not None and not self.plan.drifts:
            counted = [errors[self.went_back_to]]
        return score_of(self.plan, counted, self.moved, self.scanned)


def scan_frequencies(problem: Problem, qubit: int) -> Floats:
    """The grid over everywhere that the qubit may go."""
    processor = problem.processor
    bounds = np.concatenate([processor.idle_bounds_mhz[qubit], processor.plateau_bounds_mhz[qubit]])
    first = np.ceil(bounds.min() / GRID_MHZ)
    last = bounds.max() // GRID_MHZ
    return GRID_MHZ * np.arange(first, last + 1)


def measured_cycle_error(problem: Problem, reading: Reading) -> float:
    qubits = len(problem.layout.qubits)
    return float(np.mean(problem.circuit.usage * reading.errors[qubits:]))


def connect(chip: Any, problem: Problem, plan: Plan) -> RoundDevice:
    """A hidden truth, a lab's `RoundDevice` or its `CodeDevice`, as what a `Runner` takes."""
    if isinstance(chip, Truth):
        return simulated(chip, plan)
    if plan.cycles:
        return DetectorDevice(chip, problem, plan.cycles)
    if not isinstance(chip, SimulatedChip):
        require_no_waits(problem)
    return chip


class Runner:
    """A run in progress. It begins by tuning to `start`, and reading round 0.

    The start is `propagate`'s unless one is given. If it is the rounding of a lab's `exact`
    frequencies, then a gate has its exact one whenever it is at its start.
    """

    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        device: RoundDevice,
        start: Ints | None = None,
        exact: Configuration | None = None,
    ) -> None:
        self.problem = problem
        self.plan = plan
        self.device = device
        self.exact = exact
        chip = device
        if isinstance(device, JournalledDevice) and not device.checks.is_real:
            chip = device.device
        self.simulation = chip if isinstance(chip, SimulatedChip) else None
        self.checks = AnswerChecks(problem, plan, is_real=self.simulation is None)
        self.start = frozen(propagate(problem.cost).options if start is None else start, int)
        self.options = [self.start]  # of each round so far
        self.moved = np.zeros((plan.rounds + 1, len(problem.layout.gates)), bool)
        self.scanned = np.zeros((plan.rounds + 1, len(problem.layout.qubits)), bool)
        self._true_errors: list[float] = []
        self.device.tune(self.configuration(self.start))
        self.reading = self._read(0, self.start, [])
        self.measured_errors = [self._measured_error()]

    @property
    def finished(self) -> bool:
        return self.reading.number == self.plan.rounds

    def advance(self, decision: Decision) -> Reading:
        """Carry out a decision, and read the next round."""
        if not isinstance(decision, Decision):
            raise InputError(f"a controller must return a Decision, not {decision!r:.60}")
        number = self.reading.number + 1
        options = self._checked_options(decision)
        scans = self._checked_scans(decision, number)
        moved = options != self.reading.options
        if moved.any():
            self.device.tune(self.configuration(options))
        self.reading = self._read(number, options, scans)
        self.options.append(options)
        self.moved[number] = moved
        self.scanned[number, scans] = True
        self.measured_errors.append(self._measured_error())
        return self.reading

    def run(
        self, controller: Controller, progress: Callable[[int, int], None] | None = None
    ) -> "Runner":
        """Let a controller decide every round that is left."""
        while not self.finished:
            if progress:
                progress(self.reading.number, self.plan.rounds)
            self.advance(controller(self.reading))
        return self

    def errors(self, true: bool = True) -> list[float]:
        """What the score counts, from round 0 on. A real device has only the measured errors."""
        if not (true and self.simulation):
            return self.measured_errors
        for number in range(len(self._true_errors), len(self.options)):
            self._true_errors.append(self.simulation.error(number, self.options[number]))
        return self._true_errors

    def score(self, true: bool = True) -> float:
        """Of the rounds so far. Before the first decision, it is the error of round 0."""
        errors = self.errors(true)
        return score_of(self.plan, errors[1:] or errors, self.moved, self.scanned)

    def result(self) -> Run:
        true = None
        left_alone = None
        if self.simulation:
            rounds = range(len(self.options))
            true = np.array(self.errors())
            left_alone = np.array([self.simulation.error(n, self.start) for n in rounds])
        last = self.configuration(self.reading.options)
        measured = np.array(self.measured_errors)
        return Run(self.plan, last, self.moved, self.scanned, measured, true, left_alone)

    def configuration(self, options: Ints) -> Configuration:
        if self.exact is None:
            return self.problem.configuration(options)
        return kept_exact(self.problem, options, self.exact)

    def _checked_options(self, decision: Decision) -> Ints:
        options = frozen(self.problem.cost.checked(decision.options, least=0), int)
        if (options == self.reading.options).all():
            return options
        return frozen(self.problem.aligned(options), int)

    def _checked_scans(self, decision: Decision, number: int) -> list[int]:
        """A scan in the last round would come too late, and one in a running code would stop it.
        Both are dropped."""
        scans = np.unique(decision.scans)
        qubits = len(self.problem.layout.qubits)
        if len(scans) and (scans.dtype.kind not in "iu" or scans[0] < 0 or scans[-1] >= qubits):
            raise InputError(f"scans must be qubits, numbered 0 to {qubits - 1}")
        return scans.tolist() if self.plan.may_scan(number) else []

    def _read(self, number: int, options: Ints, qubits_to_scan: list[int]) -> Reading:
        values = self.checks.round(self.device.measure_round(number))
        if self.plan.cycles:
            gates = len(options)
            reading = CodeReading(number, options, values[:gates], {})
            reading.detection_rates = values[gates:]
            return reading
        scans = {}
        for qubit in qubits_to_scan:
            frequency_mhz = scan_frequencies(self.problem, qubit)
            answer = self.device.scan(number, qubit, frequency_mhz)
            scans[qubit] = (frequency_mhz, self.checks.scan(qubit, frequency_mhz, answer))
        return Reading(number, options, values, scans)

    def _measured_error(self) -> float:
        if isinstance(self.reading, CodeReading):
            return inference_for(self.problem).mean_rate(self.reading.detection_rates)
        return measured_cycle_error(self.problem, self.reading)
