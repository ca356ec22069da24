"""Two coupled qutrits: section II of the fSim supplement (Foxen et al., 2020).

Frequencies are in MHz, times in ns and angles in radians. States are |00>, |01>, |10>, |11>, |20>
and |02>; the coupling conserves excitations, so no other is reached.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from snake_env.support.inputs.errors import InputError, require_choice, require_number
from snake_env.support.numerics.arrays import Floats, freeze_field

Complexes = NDArray[np.complexfloating[Any, Any]]
NONLINEARITY_MHZ = 240.0
STATES = ((0, 0), (0, 1), (1, 0), (1, 1), (2, 0), (0, 2))
SHAPES = ("rectangular", "smoothed", "cosine")
RADIANS_PER_MHZ_NS = 2e-3 * np.pi
SAMPLES_PER_NS = 4  # of a shaped pulse
RISE_SIGMAS = 2.563  # standard deviations from the 10% point of a Gaussian to its 90% point


@dataclass(frozen=True, eq=False)
class Pulse:
    """Detuning and coupling over time. Time is the last axis; others are a batch.

    Attributes:
        detuning_mhz: Shape (..., steps).
        coupling_mhz: The same shape.
        step_ns: How long each sample is held.
    """

    detuning_mhz: Floats
    coupling_mhz: Floats
    step_ns: float

    def __post_init__(self) -> None:
        require_number("step_ns", self.step_ns, 1e-6)
        shape = freeze_field(self, "detuning_mhz").shape
        if not shape or not shape[-1]:
            raise InputError("a pulse needs at least one sample")
        freeze_field(self, "coupling_mhz", shape)

    @classmethod
    def shaped(
        cls,
        detuning_mhz: ArrayLike,
        coupling_mhz: ArrayLike,
        length_ns: float,
        shape: str = "rectangular",
        rise_ns: float = 3.0,
    ) -> "Pulse":
        """A constant detuning, and a coupling of this shape and peak (Fig. S3)."""
        if require_choice("shape", shape, SHAPES) == "rectangular":
            steps = 1
        else:
            steps = int(np.ceil(SAMPLES_PER_NS * require_number("length_ns", length_ns, 1e-3)))
        time = (np.arange(steps) + 0.5) * length_ns / steps
        envelope: Floats = np.ones(steps)
        if shape == "smoothed":
            envelope = window(time, rise_ns, length_ns - rise_ns, rise_ns)
        elif shape == "cosine":
            envelope = np.sin(np.pi * time / length_ns) ** 2
        detuning, coupling = np.broadcast_arrays(
            np.asarray(detuning_mhz)[..., None], np.asarray(coupling_mhz)[..., None] * envelope
        )
        return cls(detuning, coupling, length_ns / steps)

    @property
    def length_ns(self) -> float:
        return self.step_ns * self.detuning_mhz.shape[-1]


def window(time_ns: Floats, start_ns: float, stop_ns: float, rise_ns: float) -> Floats:
    """A rectangle behind a Gaussian filter with this 10% to 90% rise time."""
    from scipy.special import ndtr

    sigma = rise_ns / RISE_SIGMAS
    return ndtr((time_ns - start_ns) / sigma) - ndtr((time_ns - stop_ns) / sigma)


def hamiltonian(detuning_mhz: Floats, coupling_mhz: Floats, eta_mhz: float) -> Floats:
    """Equation 3, with |00> added. Rows and columns are in the order of STATES."""
    h = np.zeros((*np.shape(detuning_mhz), 6, 6))
    h[..., 2, 2] = h[..., 3, 3] = detuning_mhz
    h[..., 4, 4] = 2 * detuning_mhz + eta_mhz
    h[..., 5, 5] = eta_mhz
    for a, b, strength in ((1, 2, 1), (3, 4, np.sqrt(2)), (3, 5, np.sqrt(2))):
        h[..., a, b] = h[..., b, a] = strength * coupling_mhz
    return h


def step_unitaries(pulse: Pulse, eta_mhz: float = NONLINEARITY_MHZ) -> Complexes:
    """The evolution during each sample, shape (..., steps, 6, 6)."""
    energies, vectors = np.linalg.eigh(hamiltonian(pulse.detuning_mhz, pulse.coupling_mhz, eta_mhz))
    phases = np.exp(-1j * RADIANS_PER_MHZ_NS * pulse.step_ns * energies)
    return (vectors * phases[..., None, :]) @ vectors.swapaxes(-1, -2)


def unitary(pulse: Pulse, eta_mhz: float = NONLINEARITY_MHZ) -> Complexes:
    """The time-ordered evolution over the six states.

    Args:
        pulse: The detuning and coupling over time.
        eta_mhz: The size of the anharmonicity, in MHz.

    Returns:
        Shape (..., 6, 6), over |00>, |01>, |10>, |11>, |20> and |02>.
    """
    steps = np.moveaxis(step_unitaries(pulse, eta_mhz), -3, 0)
    # Neighbours are multiplied in pairs, so that each pass halves their number in one call.
    while len(steps) > 1:
        paired = len(steps) // 2 * 2
        steps = np.concatenate([steps[1:paired:2] @ steps[0:paired:2], steps[paired:]])
    return steps[0]


class Angles(NamedTuple):
    theta: Any  # the swap angle, 0 to π/2
    phi: Any  # the conditional phase, −π to π: |11> gains exp(−iφ), as in equation 2
    leakage: Any  # from |11>


def angles(u: Complexes) -> Angles:
    """The angles of an fSim gate.

    Args:
        u: Shape (..., 6, 6), from `unitary`.

    Returns:
        `theta` and `phi` in radians, and the `leakage` from |11>, each of shape (...).
    """
    determinant = u[..., 1, 1] * u[..., 2, 2] - u[..., 1, 2] * u[..., 2, 1]
    theta = np.arctan2(np.abs(u[..., 1, 2]), np.abs(u[..., 1, 1]))
    phi = np.angle(determinant * u[..., 3, 3].conj())
    leakage = 1 - np.abs(u[..., 3, 3]) ** 2
    return Angles(theta, phi, leakage)
