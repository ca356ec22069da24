"""Checking what a device answers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.rounds.protocol import Plan
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats, frozen

FAILED = 1.0  # the error of a gate that failed to calibrate
# No working chip has most of its gates above the first, or below the second.
HOPELESS_ERROR, PERFECT_ERROR = 0.25, 1e-7
MOST = {"gates": 0.5, "qubits": 0.75, "couplers": 0.75}  # the share of each that counts as most
FEWEST_OF_A_KIND = 3  # with fewer qubits or couplers than this, they may all just have failed
MOST_T1_FACTOR = 30.0  # between a scan's median and the characterization's


@dataclass(frozen=True)
class AnswerChecks:
    """Every answer must have the right shape and range. A real device's must be plausible too."""

    problem: Problem
    plan: Plan
    is_real: bool

    def round(self, answer: Any) -> Floats:
        """Each gate's error; and if the plan has cycles, then each qubit's detection rate. Gates
        that the circuit never runs may read anything, and count as 0."""
        layout = self.problem.layout
        gates = len(layout.gates)
        rates = len(layout.qubits) if self.plan.cycles else 0
        values = _numbers(answer, gates + rates, "a round")
        values[:gates][~self.problem.circuit.used] = 0
        bad = ~((values >= 0) & np.isfinite(values))
        if bad.any():
            raise impossible_error(self.problem, int(bad.argmax()) % gates, values[bad][0])
        values = frozen(np.minimum(values, FAILED))
        if self.is_real and not self.plan.cycles:  # events are checked as they are read
            require_plausible_round(self.problem, values)
        return values

    def scan(self, qubit: int, frequency_mhz: Floats, answer: Any) -> Floats:
        what = f"the scan of {self.problem.layout.qubits[qubit]}"
        t1_us = _numbers(answer, len(frequency_mhz), what)
        bad = ~((t1_us > 0) & np.isfinite(t1_us))
        if bad.any():
            where = f"{frequency_mhz[bad][0]:g} MHz"
            raise InputError(f"the device gave a T1 of {t1_us[bad][0]} at {where} for {what}")
        if self.is_real:
            _require_plausible_scan(self.problem, qubit, t1_us)
        return t1_us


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


def require_plausible_round(problem: Problem, errors: Floats) -> None:
    """A few gates may fail. If most do, that is a fault of the device or of its units."""
    used = problem.circuit.used
    is_qubit = np.arange(len(used)) < len(problem.layout.qubits)
    members = {"gates": used, "qubits": used & is_qubit, "couplers": used & ~is_qubit}
    for kind, share in MOST.items():
        values = errors[members[kind]]
        if len(values) < FEWEST_OF_A_KIND:
            continue
        most = share * len(values)
        if (values == FAILED).sum() > most:
            cause = "1.0 or more, as if they had all failed to calibrate"
        elif (values > HOPELESS_ERROR).sum() > most:
            cause = (
                f"about {np.median(values):.4g}; give errors as probabilities, and not "
                "fidelities or percentages"
            )
        elif (values < PERFECT_ERROR).sum() > most:
            cause = "no error at all"
        else:
            continue
        raise InputError(f"no chip could give this round: most {kind} measured {cause}")


def _require_plausible_scan(problem: Problem, qubit: int, t1_us: Floats) -> None:
    scanned_us = float(np.median(t1_us))
    expected_us = 1 / np.median(problem.spectra.relaxation_per_us[qubit])
    if not 1 / MOST_T1_FACTOR < scanned_us / expected_us < MOST_T1_FACTOR:
        raise InputError(
            f"no chip could give this scan: {problem.layout.qubits[qubit]} has a T1 of about "
            f"{scanned_us:.3g}, where {expected_us:.3g} µs is expected; give T1 in µs"
        )


def require_no_waits(problem: Problem) -> None:
    """Under `objective=memory` a qubit's benchmark is expected to count its wait. Simulated
    benchmarks do, as do those that are inferred from detectors, but a lab's do not."""
    if problem.circuit.waits:
        raise InputError(
            "benchmarks do not show a qubit's wait, which objective=memory counts; use "
            "objective=detection, or measure by detectors"
        )
