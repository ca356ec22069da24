"""Checking what a device answers."""

from typing import Any

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats, frozen

# No working chip has most of its gates above the first, or below the second.
HOPELESS_ERROR, PERFECT_ERROR = 0.25, 1e-7
FEWEST_OF_A_KIND = 3  # with fewer qubits or couplers than this, they may all just have failed
MOST_T1_FACTOR = 30.0  # between a scan's median and the characterization's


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


def checked_errors(problem: Problem, answer: Any, by_detectors: bool = False) -> Floats:
    """Gates that the circuit never runs may read anything, and count as 0. A listener's answer has
    each qubit's detection rate after them."""
    gates = len(problem.layout.gates)
    errors = _numbers(answer, gates + by_detectors * len(problem.layout.qubits), "a round")
    errors[:gates][~problem.circuit.used] = 0
    if (bad := ~((errors >= 0) & np.isfinite(errors))).any():
        raise impossible_error(problem, int(bad.argmax()) % gates, errors[bad][0])
    return frozen(np.minimum(errors, 1.0))


def checked_scan(problem: Problem, qubit: int, frequency_mhz: Floats, answer: Any) -> Floats:
    what = f"the scan of {problem.layout.qubits[qubit]}"
    t1_us = _numbers(answer, len(frequency_mhz), what)
    if (bad := ~((t1_us > 0) & np.isfinite(t1_us))).any():
        raise InputError(
            f"the device gave a T1 of {t1_us[bad][0]} at {frequency_mhz[bad][0]:g} MHz for {what}"
        )
    return t1_us


def require_plausible_round(problem: Problem, errors: Floats) -> None:
    """A few gates may fail, but such a round is a fault of the device or of its units."""
    qubits, used = len(problem.layout.qubits), problem.circuit.used
    kinds = {"gates": errors[used], "qubits": errors[:qubits][used[:qubits]]}
    kinds["couplers"] = errors[qubits:][used[qubits:]]
    for kind, values in kinds.items():
        most = len(values) * (0.5 if kind == "gates" else 0.75)
        if len(values) < FEWEST_OF_A_KIND:
            continue
        if (values == 1).sum() > most:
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


def require_plausible_scan(problem: Problem, qubit: int, t1_us: Floats) -> None:
    usual, known = float(np.median(t1_us)), 1 / np.median(problem.spectra.relaxation_per_us[qubit])
    if not 1 / MOST_T1_FACTOR < usual / known < MOST_T1_FACTOR:
        raise InputError(
            f"no chip could give this scan: {problem.layout.qubits[qubit]} has a T1 of about "
            f"{usual:.3g}, where {known:.3g} µs is expected; give T1 in µs"
        )


def require_no_waits(problem: Problem) -> None:
    """Under `objective=memory` a qubit's benchmark is expected to count its wait. A simulation's
    and a listener's do, but a lab's do not."""
    if problem.circuit.waits:
        raise InputError(
            "benchmarks do not show a qubit's wait, which objective=memory counts; use "
            "objective=detection, or measure by detectors"
        )
