"""From a chip's errors to the Pauli error of each noise channel of a code."""

from dataclasses import dataclass

import numpy as np

from snake_env.circuits.noise import STRONGEST
from snake_env.estimator.mechanisms import US_PER_NS
from snake_env.estimator.problem import Problem
from snake_env.processor.gates.conversions import pauli_from_average
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats


@dataclass(frozen=True)
class FixedErrors:
    """Pauli errors that no frequency of ours sets. The defaults are Table B.5's, from hardware.

    Attributes:
        readout: Per measurement.
        reset: Per reset.
        data_idle: On a data qubit, while the others are measured and reset, unless that wait
            follows its idle.
    """

    readout: float = 8e-3
    reset: float = 1.5e-3
    data_idle: float = 9e-3

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value <= 0.5:
                raise InputError(f"the {name} error must be from 0 to 0.5, not {value!r}")


def channel_errors(
    problem: Problem,
    idle_mhz: Floats,
    gate_error: Floats,
    cphase: Floats,
    fixed: FixedErrors,
    wait: bool,
) -> dict[str, Floats]:
    """By channel, with an entry for each gate or each qubit. `cphase` is a part of `gate_error`.
    With `wait`, a data qubit's wait follows from its idle, and is not the fixed one."""
    spectra = problem.spectra
    qubits = np.arange(len(idle_mhz))
    relaxation = spectra.relaxation_per_us[qubits, spectra.cell(idle_mhz)]
    waiting = np.full(len(qubits), fixed.data_idle)
    if wait:
        linear = pauli_from_average(problem.wait_errors(idle_mhz).astype(float), 1)
        # A long wait depolarizes the qubit fully, and no more.
        waiting = -STRONGEST["data idle"] * np.expm1(-linear / STRONGEST["data idle"])
    return {
        "two-qubit": pauli_from_average(gate_error - cphase, 2),
        "single-qubit": pauli_from_average(gate_error - cphase, 1),
        "cphase": pauli_from_average(cphase, 2),
        "readout": np.full(len(qubits), fixed.readout),
        "reset": np.full(len(qubits), fixed.reset),
        "data idle": waiting,
        # Twirled, relaxation for a time t is a Pauli error of tΓ/2. This lasts about one SQ gate.
        "other idle": relaxation * problem.processor.control.sq_ns * US_PER_NS / 2,
    }
