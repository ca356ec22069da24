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
from snake_env.support.numerics.arrays import Floats

# These are chosen.
SCRAMBLING_CYCLES = 5  # The fit leaves out the first cycles, which have not scrambled yet.
LEAST_FIDELITY = 0.1  # It stops here, since a fidelity near zero is all noise.
LEAST_FITTED_CYCLES = 5


def _lowering(qubit: int) -> Floats:
    """One qutrit's lowering operator, over STATES."""
    lower = np.zeros((6, 6))
    for column, state in enumerate(STATES):
        if state[qubit]:
            below = list(state)
            below[qubit] -= 1
            lower[STATES.index(tuple(below)), column] = np.sqrt(state[qubit])
    return lower


def _relaxation(step_ns: float, t1_us: tuple[float, float]) -> Complexes:
    """One step of both qutrits' decay, acting on a density matrix flattened by rows."""
    from scipy.linalg import expm

    lindbladian = np.zeros((36, 36))  # per ns
    identity = np.eye(6)
    for qubit, lifetime_us in enumerate(t1_us):
        lower = _lowering(qubit)
        number = lower.T @ lower
        anticommutator = np.kron(number, identity) + np.kron(identity, number)
        dissipator = np.kron(lower, lower) - anticommutator / 2
        lindbladian += dissipator * 1e-3 / require_number("t1_us", lifetime_us, 1e-3)
    return expm(lindbladian * step_ns)


def _noisy_gate(pulse: Pulse, t1_us: tuple[float, float], eta_mhz: float) -> Complexes:
    """The whole pulse with relaxation, acting on a density matrix flattened by rows."""
    decay = _relaxation(pulse.step_ns, t1_us)
    gate = np.eye(36, dtype=complex)
    for step in step_unitaries(pulse, eta_mhz):
        gate = decay @ np.kron(step, step.conj()) @ gate
    return gate


def _random_layers(rng: np.random.Generator, count: int) -> Complexes:
    """A π/2 rotation on each qubit about one of eight axes. Leaked states sit it out."""
    axes = np.exp(0.25j * np.pi * rng.integers(8, size=(2, count)))
    ones = np.ones_like(axes)
    rotations = np.array([[ones, -1j * axes.conj()], [-1j * axes, ones]])  # each times √2
    first, second = np.moveaxis(rotations, (0, 1), (-2, -1))
    layers = np.tile(np.eye(6, dtype=complex), (count, 1, 1))
    layers[:, :4, :4] = np.einsum("nab,ncd->nacbd", first, second).reshape(count, 4, 4) / 2
    return layers


def _sampled_fidelity(
    state: Complexes, density: Complexes, shots: int, rng: np.random.Generator
) -> float:
    """The linear cross-entropy of shots of each circuit's `density`, against its ideal `state`."""
    outcomes = np.maximum(np.einsum("naa->na", density).real, 0)
    counts = rng.multinomial(shots, outcomes / outcomes.sum(axis=1, keepdims=True))[:, :4]
    expected = np.abs(state[:, :4]) ** 2
    expected -= expected.mean(axis=1, keepdims=True)
    return (expected * counts / shots).sum() / (expected**2).sum()


def _error_per_cycle(fidelities: Floats) -> float:
    """From the line that minimizes the squared misses of ln fidelity against the cycle."""
    has_scrambled = np.arange(len(fidelities)) >= SCRAMBLING_CYCLES
    is_above_noise = np.minimum.accumulate(fidelities) > LEAST_FIDELITY
    cycles = np.flatnonzero(has_scrambled & is_above_noise)
    if len(cycles) < LEAST_FITTED_CYCLES:
        raise InputError("the fidelity falls too fast to fit; T1 is too short for this gate")
    slope, _ = np.polyfit(cycles, np.log(fidelities[cycles]), deg=1)
    depolarization = -np.expm1(slope)
    return float(depolarization * 3 / 4)  # The average error is (D − 1)/D of it, with D = 4.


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
    rng = np.random.default_rng(seed)
    ideal = unitary(pulse, eta_mhz)
    noisy = _noisy_gate(pulse, t1_us, eta_mhz)
    # Each circuit has an ideal state and a noisy density matrix, which both start in |00>.
    state = np.zeros((require_integer("circuits", circuits, 1), 6), complex)
    state[:, 0] = 1
    density = state[:, :, None] * state[:, None, :]
    fidelities = []
    for _ in range(require_integer("depth", depth, 20)):
        layers = _random_layers(rng, circuits)
        state = np.einsum("nab,nb->na", layers, state @ ideal.T)
        after_gate = (density.reshape(-1, 36) @ noisy.T).reshape(-1, 6, 6)
        density = layers @ after_gate @ layers.conj().mT
        fidelities.append(_sampled_fidelity(state, density, shots, rng))
    return _error_per_cycle(np.array(fidelities))
