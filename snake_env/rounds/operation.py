"""A run in progress: it carries out decisions, checks the device's answers, and keeps count."""

from typing import Any

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.inputs.errors import InputError
from snake_env.numerics.arrays import Floats, Ints, frozen
from snake_env.processor.processor import GRID_MHZ
from snake_env.rounds.protocol import Controller, Decision, Plan, Reading, RoundDevice


def scan_frequencies(problem: Problem, qubit: int) -> Floats:
    """The grid over everywhere that the qubit may go."""
    processor = problem.processor
    bounds = np.concatenate([processor.idle_bounds_mhz[qubit], processor.plateau_bounds_mhz[qubit]])
    return GRID_MHZ * np.arange(np.ceil(bounds.min() / GRID_MHZ), bounds.max() // GRID_MHZ + 1)


def _numbers(answer: Any, count: int, what: str) -> Floats:
    try:
        values = np.array(answer, float)
    except (TypeError, ValueError):
        raise InputError(f"the device gave {answer!r:.60} for {what}") from None
    if values.shape != (count,):
        raise InputError(f"the device gave shape {values.shape} for {what}, expected ({count},)")
    return values


def impossible_error(problem: Problem, gate: int, error: float) -> InputError:
    return InputError(
        f"the device measured {error} on {problem.layout.gates[gate]}; "
        "report a gate that failed to calibrate as 1.0"
    )


def checked_errors(problem: Problem, answer: Any) -> Floats:
    """Gates that the circuit never runs may read anything, and count as 0."""
    errors = _numbers(answer, len(problem.layout.gates), "a round")
    errors[~problem.circuit.used] = 0
    if (bad := ~((errors >= 0) & np.isfinite(errors))).any():
        raise impossible_error(problem, int(bad.argmax()), errors[bad][0])
    return frozen(np.minimum(errors, 1.0))


def checked_scan(problem: Problem, qubit: int, frequency_mhz: Floats, answer: Any) -> Floats:
    what = f"the scan of {problem.layout.qubits[qubit]}"
    t1_us = _numbers(answer, len(frequency_mhz), what)
    if (bad := ~((t1_us > 0) & np.isfinite(t1_us))).any():
        raise InputError(
            f"the device gave a T1 of {t1_us[bad][0]} at {frequency_mhz[bad][0]:g} MHz for {what}"
        )
    return t1_us


def measured_error(problem: Problem, reading: Reading) -> float:
    """The mean cycle error, as benchmarked."""
    return float(np.mean(problem.circuit.usage * reading.errors[len(problem.layout.qubits) :]))


class Operation:
    """It begins by tuning to `start` and reading round 0."""

    def __init__(self, problem: Problem, start: Ints, device: RoundDevice, plan: Plan) -> None:
        self.problem, self.device, self.plan = problem, device, plan
        self.decisions: list[Decision] = []
        self.start, self.moves, self.scans = frozen(start, int), 0, 0
        self.reading = self._carry_out(Decision(self.start), 0)

    @property
    def finished(self) -> bool:
        return len(self.decisions) == self.plan.rounds

    def advance(self, decision: Decision) -> Reading:
        """A scan ordered in the last round would come too late, so it is dropped."""
        if not isinstance(decision, Decision):
            raise InputError(f"a controller must return a Decision, not {decision!r:.60}")
        options = frozen(self.problem.cost.checked(decision.options, least=0), int)
        number, scans = len(self.decisions) + 1, np.unique(decision.scans)
        qubits = len(self.problem.layout.qubits)
        if len(scans) and (scans.dtype.kind not in "iu" or scans[0] < 0 or scans[-1] >= qubits):
            raise InputError(f"scans must be qubits, numbered 0 to {qubits - 1}")
        decision = Decision(options, scans.tolist() if number < self.plan.rounds else [])
        before, self.reading = self.reading.options, self._carry_out(decision, number)
        self.decisions.append(decision)
        self.moves += int((options != before).sum())
        self.scans += len(decision.scans)
        return self.reading

    def run(self, controller: Controller) -> "Operation":
        while not self.finished:
            self.advance(controller(self.reading))
        return self

    def _carry_out(self, decision: Decision, number: int) -> Reading:
        problem, device, scans = self.problem, self.device, {}
        if not number or (decision.options != self.reading.options).any():
            device.tune(problem.configuration(decision.options))
        errors = checked_errors(problem, device.measure_round(number))
        for qubit in decision.scans:
            grid = scan_frequencies(problem, qubit)
            scans[qubit] = (
                grid,
                checked_scan(problem, qubit, grid, device.scan(number, qubit, grid)),
            )
        return Reading(number, decision.options, errors, scans)
