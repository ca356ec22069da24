"""Unitary tomography: six shallow circuits give a gate's angles (fSim supplement, III C)."""

import numpy as np

from snake_env.processor.gates.qutrits import STATES, Angles, Complexes
from snake_env.support.inputs.errors import require_integer

ZERO = np.array([1.0, 0.0])
ONE = np.array([0.0, 1.0])
PLUS = np.array([1.0, 1.0]) / np.sqrt(2)


def _coherence(
    u: Complexes,
    first: np.ndarray,
    second: np.ndarray,
    qubit: int,
    shots: int | None,
    rng: np.random.Generator,
) -> complex:
    """<σx + iσy> of one qubit, after the gate acts on a product state."""
    state = np.zeros((3, 3), complex)
    state[tuple(np.array(STATES).T)] = u[:, :4] @ np.kron(first, second)
    levels = state if qubit == 0 else state.T
    exact = 2 * np.vdot(levels[0], levels[1])
    if shots is None:
        return complex(exact)
    chances_of_plus = np.clip((1 + np.array([exact.real, exact.imag])) / 2, 0, 1)
    x, y = 2 * rng.binomial(shots, chances_of_plus) / shots - 1
    return complex(x, y)


def tomography(u: Complexes, shots: int | None = None, seed: int = 0) -> Angles:
    """θ and φ as a lab would measure them.

    Args:
        u: Shape (6, 6), from `unitary`.
        shots: Per expectation value. The default is exact.
        seed: Seeds whatever is random.

    Returns:
        `theta` and `phi` in radians, and the `leakage`.
    """
    rng = np.random.default_rng(seed)
    if shots is not None:
        require_integer("shots", shots, 1)

    def measure(first: np.ndarray, second: np.ndarray, qubit: int) -> complex:
        return _coherence(u, first, second, qubit, shots, rng)

    # Each circuit puts one qubit in |+>, and looks for its coherence there or on the other qubit.
    stay_first = measure(PLUS, ZERO, qubit=0)
    swap_out = measure(PLUS, ZERO, qubit=1)
    swap_in = measure(ZERO, PLUS, qubit=0)
    stay_second = measure(ZERO, PLUS, qubit=1)
    swap_excited = measure(ONE, PLUS, qubit=0)
    stay_excited = measure(ONE, PLUS, qubit=1)

    theta = np.arctan2(abs(swap_out) + abs(swap_in), abs(stay_first) + abs(stay_second))
    # Each excited circuit gives the |11> element times one conjugate; together none is singular.
    both = stay_excited * stay_first + swap_excited * swap_out
    determinant = stay_first * stay_second - swap_in * swap_out
    leakage = 1 - abs(u[3, 3]) ** 2  # read out directly, as the population of |2>
    return Angles(float(theta), float(np.angle(determinant * np.conj(both))), float(leakage))
