"""From a configuration to a noisy Stim circuit."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from snake_env.circuits.noise import CHANNELS, add_noise, gate_of, memory_experiment
from snake_env.estimator.channels import FixedErrors, channel_errors
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.support.inputs.errors import require_choice


def noisy_circuit(
    problem: Problem,
    configuration: Configuration,
    *,
    rounds: int | None = None,
    basis: str = "Z",
    fixed: FixedErrors | None = None,
    scale: Mapping[str, float] | None = None,
    wait: bool | None = None,
) -> Any:
    """The problem's circuit with this configuration's errors. A Stim file's own noise is replaced.

    Args:
        problem: The processor and circuit, with their estimator.
        configuration: Its frequencies.
        rounds: For our own codes; the default is 2d.
        basis: The memory's, "X" or "Z".
        fixed: The errors that no frequency sets.
        scale: A factor for some channels, by name.
        wait: Whether a data qubit's wait follows its idle, in place of `fixed.data_idle`. By
            default it does under `objective=memory`.

    Returns:
        A `stim.Circuit`, whose noise is tagged with its channel.
    """
    layout = problem.layout
    report = problem.evaluate(configuration)
    fixed = fixed or FixedErrors()
    scale = scale or {}
    for name in scale:
        require_choice("channel", name, CHANNELS)
    if wait is None:
        wait = bool(problem.circuit.waits)
    cphase = report.by_mechanism.get("cphase", np.zeros(len(layout.gates)))
    errors = channel_errors(problem, configuration.idle_mhz, report.gate_error, cphase, fixed, wait)

    def rates(channel: str, qubits: tuple[int, ...]) -> float:
        gate = gate_of(layout, qubits if channel in ("two-qubit", "cphase") else qubits[:1])
        return float(errors[channel][gate]) * scale.get(channel, 1.0)

    return add_noise(memory_experiment(problem.circuit, rounds, basis), rates)
