"""Cross-entropy benchmarking of one gate under relaxation (fSim supplement, III D)."""

import numpy as np

from snake_env.processor.gates.qutrits import (
    NONLINEARITY_MHZ,
    STATES,
    Complexes,
    Pulse,
    step_unitaries,
    unitary,
)
from snake_env.support.inputs.errors import InputError, require_integer, require_number


def _relaxation(step_ns: float, t1_us: tuple[float, float]) -> Complexes:
    """One step of both qutrits' decay, acting on a density matrix flattened by rows."""
    from scipy.linalg import expm

    generator, identity = np.zeros((36, 36)), np.eye(6)
    for qubit, lifetime in enumerate(t1_us):
        lower = np.zeros((6, 6))
        for column, state in enumerate(STATES):
            if state[qubit]:
                below = tuple(level - (i == qubit) for i, level in enumerate(state))
                lower[STATES.index(below), column] = np.sqrt(state[qubit])
        number = lower.T @ lower
        dissipator = (
            np.kron(lower, lower) - (np.kron(number, identity) + np.kron(identity, number)) / 2
        )
        generator += dissipator * 1e-3 / require_number("t1_us", lifetime, 1e-3)
    return expm(generator * step_ns)


def _random_layers(rng: np.random.Generator, count: int) -> Complexes:
    """A π/2 rotation on each qubit about one of eight axes. Leaked states sit it out."""
    axes = np.exp(0.25j * np.pi * rng.integers(8, size=(2, count)))
    ones = np.ones_like(axes)
    first, second = np.moveaxis(
        np.array([[ones, -1j * axes.conj()], [-1j * axes, ones]]), (0, 1), (-2, -1)
    )
    layers = np.tile(np.eye(6, dtype=complex), (count, 1, 1))
    layers[:, :4, :4] = np.einsum("nab,ncd->nacbd", first, second).reshape(count, 4, 4) / 2
    return layers


def xeb_error(
    pulse: Pulse,
    t1_us: tuple[float, float],
    *,
    circuits: int = 200,
    depth: int = 300,
    shots: int = 2000,
    seed: int = 0,
    eta_mhz: float = NONLINEARITY_MHZ,
) -> float:
    """The average error per cycle that sampled XEB finds, with perfect single-qubit gates.

    Expected outcomes come from the same pulse without relaxation, so only relaxation shows.

    Args:
        pulse: The detuning and coupling over time.
        t1_us: Each qubit's T1, in µs.
        circuits: How many random circuits.
        depth: Cycles in each.
        shots: Per circuit.
        seed: Seeds whatever is random.
        eta_mhz: The size of the anharmonicity, in MHz.

    Returns:
        The error per cycle, as a probability.
    """
    rng, ideal = np.random.default_rng(seed), unitary(pulse, eta_mhz)
    decay, noisy = _relaxation(pulse.step_ns, t1_us), np.eye(36, dtype=complex)
    for step in step_unitaries(pulse, eta_mhz):
        noisy = decay @ np.kron(step, step.conj()) @ noisy
    state = np.zeros((require_integer("circuits", circuits, 1), 6), complex)
    state[:, 0] = 1
    density, fidelities = state[:, :, None] * state[:, None, :], []
    for _ in range(require_integer("depth", depth, 20)):
        layers = _random_layers(rng, circuits)
        state = np.einsum("nab,nb->na", layers, state @ ideal.T)
        density = layers @ (density.reshape(-1, 36) @ noisy.T).reshape(-1, 6, 6) @ layers.conj().mT
        outcomes = np.maximum(np.einsum("naa->na", density).real, 0)
        counts = rng.multinomial(shots, outcomes / outcomes.sum(axis=1, keepdims=True))[:, :4]
        expected = np.abs(state[:, :4]) ** 2
        expected -= expected.mean(axis=1, keepdims=True)
        fidelities.append((expected * counts / shots).sum() / (expected**2).sum())
    # The first cycles have not scrambled yet, and a fidelity near zero is all noise.
    cycles = np.flatnonzero((np.arange(depth) >= 5) & (np.minimum.accumulate(fidelities) > 0.1))
    if len(cycles) < 5:
        raise InputError("the fidelity falls too fast to fit; T1 is too short for this gate")
    slope = np.polyfit(cycles, np.log(np.array(fidelities)[cycles]), 1)[0]
    return float(-np.expm1(slope) * 3 / 4)
