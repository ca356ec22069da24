"""A run in progress: it carries out decisions, and keeps count."""

import numpy as np

from snake_env.estimator.configuration_files import kept_exact
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.processor import GRID_MHZ
from snake_env.rounds.answers import (
    checked_errors,
    checked_scan,
    require_no_waits,
    require_plausible_round,
    require_plausible_scan,
)
from snake_env.rounds.journalled import JournalledDevice
from snake_env.rounds.listening import listener_of
from snake_env.rounds.protocol import CodeReading, Controller, Decision, Plan, Reading, RoundDevice
from snake_env.rounds.simulation import SimulatedChip
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats, Ints, frozen


def scan_frequencies(problem: Problem, qubit: int) -> Floats:
    """The grid over everywhere that the qubit may go."""
    processor = problem.processor
    bounds = np.concatenate([processor.idle_bounds_mhz[qubit], processor.plateau_bounds_mhz[qubit]])
    return GRID_MHZ * np.arange(np.ceil(bounds.min() / GRID_MHZ), bounds.max() // GRID_MHZ + 1)


def measured_error(problem: Problem, reading: Reading) -> float:
    """The mean cycle error, as benchmarked; or the mean detection rate."""
    if isinstance(reading, CodeReading):
        return listener_of(problem).mean_rate(reading.detection_rates)
    return float(np.mean(problem.circuit.usage * reading.errors[len(problem.layout.qubits) :]))


class Operation:
    """It begins by tuning to `start` and reading round 0. If that is the rounding of a lab's
    `exact` frequencies, then a gate has its exact one whenever it is at its start."""

    def __init__(
        self,
        problem: Problem,
        start: Ints,
        device: RoundDevice,
        plan: Plan,
        exact: Configuration | None = None,
    ) -> None:
        self.problem, self.device, self.plan, self.exact = problem, device, plan, exact
        # A journal checks a lab's answers itself, before it writes them down.
        self.is_real = type(device) not in (SimulatedChip, JournalledDevice) and not plan.cycles
        if self.is_real:
            require_no_waits(problem)
        self.decisions: list[Decision] = []
        self.start, self.moves, self.scans = frozen(start, int), 0, 0
        self.reading = self._carry_out(Decision(self.start), 0)

    @property
    def finished(self) -> bool:
        return len(self.decisions) == self.plan.rounds

    def advance(self, decision: Decision) -> Reading:
        """A scan ordered in the last round would come too late, and one in a running code would
        stop it. Both are dropped."""
        if not isinstance(decision, Decision):
            raise InputError(f"a controller must return a Decision, not {decision!r:.60}")
        options = frozen(self.problem.cost.checked(decision.options, least=0), int)
        if (options != self.reading.options).any():
            options = frozen(self.problem.aligned(options), int)
        number, scans = len(self.decisions) + 1, np.unique(decision.scans)
        qubits = len(self.problem.layout.qubits)
        if len(scans) and (scans.dtype.kind not in "iu" or scans[0] < 0 or scans[-1] >= qubits):
            raise InputError(f"scans must be qubits, numbered 0 to {qubits - 1}")
        decision = Decision(options, scans.tolist() if self.plan.may_scan(number) else [])
        before, self.reading = self.reading.options, self._carry_out(decision, number)
        self.decisions.append(decision)
        self.moves += int((options != before).sum())
        self.scans += len(decision.scans)
        return self.reading

    def run(self, controller: Controller) -> "Operation":
        while not self.finished:
            self.advance(controller(self.reading))
        return self

    def configuration(self, options: Ints) -> Configuration:
        problem, exact = self.problem, self.exact
        return (
            problem.configuration(options) if exact is None else kept_exact(problem, options, exact)
        )

    def _carry_out(self, decision: Decision, number: int) -> Reading:
        problem, device, scans = self.problem, self.device, {}
        if not number or (decision.options != self.reading.options).any():
            device.tune(self.configuration(decision.options))
        errors = checked_errors(problem, device.measure_round(number), bool(self.plan.cycles))
        if self.plan.cycles:
            gates = len(problem.layout.gates)
            reading = CodeReading(number, decision.options, errors[:gates], {})
            reading.detection_rates = errors[gates:]
            return reading
        if self.is_real:
            require_plausible_round(problem, errors)
        for qubit in decision.scans:
            grid = scan_frequencies(problem, qubit)
            scans[qubit] = (
                grid,
                checked_scan(problem, qubit, grid, device.scan(number, qubit, grid)),
            )
            if self.is_real:
                require_plausible_scan(problem, qubit, scans[qubit][1])
        return Reading(number, decision.options, errors, scans)
