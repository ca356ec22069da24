"""From a configuration to a noisy Stim circuit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from snake_env.circuits.noise import CHANNELS, add_noise, gate_of, memory_experiment
from snake_env.estimator.mechanisms import US_PER_NS
from snake_env.estimator.problem import Problem
from snake_env.gates.conversions import pauli_from_average
from snake_env.inputs.errors import InputError, require_choice
from snake_env.processor.configuration import Configuration


@dataclass(frozen=True)
class FixedErrors:
    """Pauli errors that no frequency of ours sets. The defaults are Table B.5's, from hardware.

    Attributes:
        readout: Per measurement.
        reset: Per reset.
        data_idle: On a data qubit, while the others are measured and reset.
    """

    readout: float = 8e-3
    reset: float = 1.5e-3
    data_idle: float = 9e-3

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value <= 0.5:
                raise InputError(f"the {name} error must be from 0 to 0.5, not {value!r}")


def noisy_circuit(
    problem: Problem,
    configuration: Configuration,
    *,
    rounds: int | None = None,
    basis: str = "Z",
    fixed: FixedErrors | None = None,
    scale: Mapping[str, float] | None = None,
) -> Any:
    """The problem's circuit with this configuration's errors. A Stim file's own noise is replaced.

    Args:
        problem: The processor and circuit, with their estimator.
        configuration: Its frequencies.
        rounds: For our own codes; the default is 2d.
        basis: The memory's, "X" or "Z".
        fixed: The errors that no frequency sets.
        scale: A factor for some channels, by name.

    Returns:
        A `stim.Circuit`, whose noise is tagged with its channel.
    """
    fixed, report, layout = fixed or FixedErrors(), problem.evaluate(configuration), problem.layout
    scale = {require_choice("channel", name, CHANNELS): x for name, x in (scale or {}).items()}
    cphase = report.by_mechanism.get("cphase", np.zeros(len(layout.gates)))
    gate, spectra = report.gate_error - cphase, problem.spectra
    relaxation = spectra.relaxation_per_us[
        np.arange(len(layout.qubits)), spectra.cell(configuration.idle_mhz)
    ]
    # Twirled, relaxation for a time t is a Pauli error of tΓ/2. A wait lasts about one SQ gate.
    waiting = relaxation * problem.processor.control.sq_ns * US_PER_NS / 2
    constants = {"readout": fixed.readout, "reset": fixed.reset, "data idle": fixed.data_idle}

    def rates(channel: str, qubits: tuple[int, ...]) -> float:
        if channel in constants:
            rate = constants[channel]
        elif channel == "other idle":
            rate = float(waiting[qubits[0]])
        else:
            errors = cphase if channel == "cphase" else gate
            rate = pauli_from_average(float(errors[gate_of(layout, qubits)]), len(qubits))
        return rate * scale.get(channel, 1.0)

    return add_noise(memory_experiment(problem.circuit, rounds, basis), rates)
