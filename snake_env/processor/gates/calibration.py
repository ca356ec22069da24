"""Calibrating CPHASE, iSWAP-like and composite fSim gates (fSim supplement, IV B and C)."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from snake_env.processor.gates.qutrits import (
    NONLINEARITY_MHZ,
    RADIANS_PER_MHZ_NS,
    Angles,
    Pulse,
    unitary,
    window,
)
from snake_env.processor.gates.settling import (
    COUPLER_TAILS,
    QUBIT_TAILS,
    Tails,
    distort,
    predistort,
)
from snake_env.processor.gates.tomography import tomography
from snake_env.support.inputs.errors import InputError, require_number
from snake_env.support.numerics.arrays import Floats

CPHASE_NS, CPHASE_SLOT_NS, SWAP_NS, SWAP_SLOT_NS = 13.0, 15.0, 11.0, 13.0  # pulses, and with pads
STEP_NS, RISE_NS = 0.25, 1.7  # the rise is that of the 200 MHz filter
ANGLE_TOLERANCE, LEAKAGE_TOLERANCE = np.radians(1.0), 1e-3
ANGLE_WEIGHT = 2.0  # per radian, against the leaked amplitude: any more buys angle with leakage


@dataclass(frozen=True)
class Wiring:
    """The flux lines' tails, and those that the electronics compensate. By default the coupler's
    fastest is left, so that a CPHASE pulse bleeds into the swap after it, as in the paper.

    Attributes:
        qubit: The qubit line's tails, each a relative amplitude and a time constant in ns.
        coupler: The coupler line's.
        qubit_compensated: Those that are undone on the qubit's line.
        coupler_compensated: And on the coupler's.
    """

    qubit: Tails = QUBIT_TAILS
    coupler: Tails = COUPLER_TAILS
    qubit_compensated: Tails = QUBIT_TAILS
    coupler_compensated: Tails = tuple(COUPLER_TAILS[:2])

    def deliver(self, detuning_mhz: Floats, coupling_mhz: Floats) -> Pulse:
        return Pulse(
            distort(predistort(detuning_mhz, STEP_NS, self.qubit_compensated), STEP_NS, self.qubit),
            distort(
                predistort(coupling_mhz, STEP_NS, self.coupler_compensated), STEP_NS, self.coupler
            ),
            STEP_NS,
        )


class Segment(NamedTuple):
    """One coupler pulse in the middle of its slot, over which the detuning is held."""

    detuning_mhz: float
    coupling_mhz: float
    length_ns: float
    slot_ns: float


@dataclass(frozen=True)
class CalibratedGate:
    segments: tuple[Segment, ...]
    pulse: Pulse  # as it reaches the chip
    angles: Angles  # by tomography


def play(
    segments: Sequence[Segment], wiring: Wiring, eta_mhz: float = NONLINEARITY_MHZ
) -> CalibratedGate:
    edges = np.cumsum([0, *(segment.slot_ns for segment in segments)])
    time = np.arange(STEP_NS / 2, edges[-1], STEP_NS)
    detuning, coupling = np.zeros((2, len(time)))
    for segment, start in zip(segments, edges, strict=False):
        middle, half = start + segment.slot_ns / 2, segment.length_ns / 2
        detuning[time > start] = segment.detuning_mhz
        coupling += segment.coupling_mhz * window(time, middle - half, middle + half, RISE_NS)
    pulse = wiring.deliver(detuning, coupling)
    return CalibratedGate(tuple(segments), pulse, tomography(unitary(pulse, eta_mhz)))


def wrap(angle: float) -> float:
    return (angle + np.pi) % (2 * np.pi) - np.pi


def _tune(
    build: Callable[[Floats], CalibratedGate],
    starts: Iterable[Sequence[float]],
    theta: float | None,
    phi: float | None,
) -> CalibratedGate:
    """Adjust the knobs until tomography shows the wanted angles, with the least leakage."""
    from scipy.optimize import least_squares

    def misses(found: Angles) -> tuple[float, float]:
        return (
            0.0 if theta is None else found.theta - theta,
            0.0 if phi is None else wrap(found.phi - phi),
        )

    def residuals(knobs: Floats) -> Floats:
        found = build(knobs).angles
        return np.array(
            [*np.multiply(ANGLE_WEIGHT, misses(found)), np.sqrt(max(found.leakage, 0) + 1e-6)]
        )

    tried = []
    for start in starts:
        fit = least_squares(residuals, start, max_nfev=40)
        tried.append((fit.cost, build(fit.x)))
        found = tried[-1][1].angles
        if max(map(abs, misses(found))) < ANGLE_TOLERANCE and found.leakage < LEAKAGE_TOLERANCE:
            break
    return min(tried, key=lambda pair: pair[0])[1]


def _cphase_guess(phi: float, eta_mhz: float) -> tuple[float, float]:
    """One whole |11>↔|02> cycle, at the detuning from resonance that leaves this phase."""
    rabi_mhz = 1e3 / CPHASE_NS
    off_resonance = np.clip(1 - phi % (2 * np.pi) / np.pi, -0.995, 0.995) * -rabi_mhz
    return eta_mhz - off_resonance, np.sqrt((rabi_mhz**2 - off_resonance**2) / 8)


def _swap_guess(theta: float) -> float:
    if not 0 <= theta <= np.pi / 2 + 1e-9:
        raise InputError(f"theta must be from 0 to π/2 radians, not {theta!r}")
    return theta / (RADIANS_PER_MHZ_NS * SWAP_NS)


def calibrate_cphase(
    phi: float, wiring: Wiring | None = None, eta_mhz: float = NONLINEARITY_MHZ
) -> CalibratedGate:
    """A conditional phase, with whatever small swap angle comes with it.

    Args:
        phi: The conditional phase, in radians.
        wiring: The flux lines. The default is like the paper's.
        eta_mhz: The size of the anharmonicity, in MHz.

    Returns:
        The gate's `segments`, its `pulse`, and the `angles` that it reached.
    """
    require_number("|phi|", abs(phi))
    starts = (_cphase_guess(sign * phi, eta_mhz) for sign in (1, -1))
    return _tune(
        lambda k: play(
            [Segment(k[0], k[1], CPHASE_NS, CPHASE_SLOT_NS)], wiring or Wiring(), eta_mhz
        ),
        starts,
        None,
        phi,
    )


def _swap(detuning_mhz: float, coupling_mhz: float, length_ns: float) -> Segment:
    return Segment(
        detuning_mhz, coupling_mhz, float(np.clip(length_ns, SWAP_NS, SWAP_SLOT_NS)), SWAP_SLOT_NS
    )


def calibrate_iswap_like(
    theta: float, wiring: Wiring | None = None, eta_mhz: float = NONLINEARITY_MHZ
) -> CalibratedGate:
    """A swap angle, with whatever conditional phase comes with it.

    Args:
        theta: The swap angle, from 0 to π/2 radians.
        wiring: The flux lines. The default is like the paper's.
        eta_mhz: The size of the anharmonicity, in MHz.

    Returns:
        The gate's `segments`, its `pulse`, and the `angles` that it reached.
    """
    starts = ((0.0, _swap_guess(theta) * SWAP_NS / length, length) for length in (SWAP_NS, 12.0))
    return _tune(lambda k: play([_swap(*k)], wiring or Wiring(), eta_mhz), starts, theta, None)


def calibrate_fsim(
    theta: float, phi: float, wiring: Wiring | None = None, eta_mhz: float = NONLINEARITY_MHZ
) -> CalibratedGate:
    """A CPHASE and then an iSWAP-like gate, tuned apart and then together. Check its `angles`.

    Args:
        theta: The swap angle, from 0 to π/2 radians.
        phi: The conditional phase, in radians.
        wiring: The flux lines. The default is like the paper's.
        eta_mhz: The size of the anharmonicity, in MHz.

    Returns:
        The gate's `segments`, its `pulse`, and the `angles` that it reached.
    """
    swap = calibrate_iswap_like(theta, wiring, eta_mhz)
    cphase = calibrate_cphase(phi - swap.angles.phi, wiring, eta_mhz).segments[0]
    detuning, coupling, length, _ = swap.segments[0]

    def build(k: Floats) -> CalibratedGate:
        return play(
            [Segment(k[0], k[1], CPHASE_NS, CPHASE_SLOT_NS), _swap(*k[2:])],
            wiring or Wiring(),
            eta_mhz,
        )

    nudges = ((0, 0), (10, 0.5), (-10, 0.5), (30, -0.5), (-30, -0.5), (60, 1), (-60, 1))
    starts = ((*cphase[:2], detuning + shift, coupling + more, length) for shift, more in nudges)
    return _tune(build, starts, theta, phi)
