"""Detection events of a noisy circuit whose data qubits leak, which Stim alone cannot sample."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from snake_env.circuits.noise import entangles, measures
from snake_env.circuits.stim_files import import_stim


def _scramble(simulator: Any, qubits: list[int], leaked: np.ndarray, rng: Any) -> None:
    """Give each leaked qubit a random Pauli error. `leaked` is indexed [one of `qubits`, shot]."""
    rows, shots = np.nonzero(leaked)
    for pauli in "XZ":
        mask = np.zeros((simulator.num_qubits, simulator.batch_size), bool)
        mask[np.array(qubits)[rows], shots] = rng.random(len(shots)) < 0.5
        simulator.broadcast_pauli_errors(pauli=pauli, mask=mask)


def leaky_events(
    noisy: Any, rates: Mapping[int, float], survival: float, shots: int, seed: int
) -> np.ndarray:
    """Booleans, indexed [shot, detector].

    As each cycle's gates begin, a qubit leaks with its chance in `rates`, and one that was leaked
    stays so with the chance `survival`. A leaked qubit is scrambled before every layer of two-qubit
    gates, so its partners get random kicks.
    """
    rng = np.random.default_rng(seed)
    simulator = import_stim().FlipSimulator(
        batch_size=shots, num_qubits=noisy.num_qubits, seed=seed
    )
    qubits = list(rates)
    chances = np.array(list(rates.values()))[:, None]
    leaked = np.zeros((len(qubits), shots), bool)
    is_new_cycle = True
    is_new_layer = True
    for instruction in noisy.flattened():
        if is_new_layer and entangles(instruction):
            if is_new_cycle:
                leaked = rng.random(leaked.shape) < np.where(leaked, survival, chances)
            _scramble(simulator, qubits, leaked, rng)
            is_new_cycle = False
            is_new_layer = False
        simulator.do(instruction)
        is_new_cycle |= measures(instruction)
        is_new_layer |= instruction.name == "TICK"
    return simulator.get_detector_flips().T
