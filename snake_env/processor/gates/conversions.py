"""Average and Pauli errors. Ours are average, as in the 2024 paper; Stim takes Pauli ones."""

from typing import TypeVar

from snake_env.support.numerics.arrays import Floats

Error = TypeVar("Error", float, Floats)


def pauli_from_average(error: Error, qubits: int) -> Error:
    """e_p = e_avg (1 + 1/D), with D = 2^qubits: 3/2 for one qubit, and 5/4 for two.

    Args:
        error: Average errors, as a number or an array.
        qubits: How many the gate acts on.

    Returns:
        Pauli errors, in the same shape.
    """
    return error * (1 + 1 / 2**qubits)


def average_from_pauli(error: Error, qubits: int) -> Error:
    """The inverse of `pauli_from_average`.

    Args:
        error: Pauli errors, as a number or an array.
        qubits: How many the gate acts on.

    Returns:
        Average errors, in the same shape.
    """
    return error / (1 + 1 / 2**qubits)
