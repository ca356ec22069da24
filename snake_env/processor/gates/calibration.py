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

# Each pulse's length, and that of its slot, which has a pad on each side.
CPHASE_NS, CPHASE_SLOT_NS = 13.0, 15.0
SWAP_NS, SWAP_SLOT_NS = 11.0, 13.0
STEP_NS = 0.25
RISE_NS = 1.7  # that of the 200 MHz filter

# The rest are chosen.
ANGLE_TOLERANCE = np.radians(1.0)
LEAKAGE_TOLERANCE = 1e-3
LEAKAGE_FLOOR = 1e-6  # keeps the leaked amplitude differentiable where nothing leaks
MOST_EVALUATIONS = 40  # from each start
MOST_OFF_RESONANCE = 0.995  # of the Rabi frequency, in a first guess; at 1 no coupling is left
LONGER_SWAP_NS = 12.0  # a second start, if the usual length fails
# Changes to the swap's detuning and coupling in MHz, from which an fSim gate's fit starts in turn.
SWAP_NUDGES = ((0, 0), (10, 0.5), (-10, 0.5), (30, -0.5), (-30, -0.5), (60, 1), (-60, 1))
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
        """The pulse that reaches the chip when these waveforms are asked for."""
        sent_detuning = predistort(detuning_mhz, STEP_NS, self.qubit_compensated)
        sent_coupling = predistort(coupling_mhz, STEP_NS, self.coupler_compensated)
        return Pulse(
            distort(sent_detuning, STEP_NS, self.qubit),
            distort(sent_coupling, STEP_NS, self.coupler),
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
    """Send the segments down the wiring, one after another, and measure the gate."""
    edges = np.cumsum([0, *(segment.slot_ns for segment in segments)])
    time = np.arange(STEP_NS / 2, edges[-1], STEP_NS)
    detuning, coupling = np.zeros((2, len(time)))
    for segment, start in zip(segments, edges, strict=False):
        middle = start + segment.slot_ns / 2
        half = segment.length_ns / 2
        detuning[time > start] = segment.detuning_mhz
        coupling += segment.coupling_mhz * window(time, middle - half, middle + half, RISE_NS)
    pulse = wiring.deliver(detuning, coupling)
    return CalibratedGate(tuple(segments), pulse, tomography(unitary(pulse, eta_mhz)))


def wrap(angle: float) -> float:
    """The same angle, from −π to π."""
    return (angle + np.pi) % (2 * np.pi) - np.pi


def _tune(
    build: Callable[[Floats], CalibratedGate],
    starts: Iterable[Sequence[float]],
    theta: float | None,
    phi: float | None,
) -> CalibratedGate:
    """Adjust the knobs that `build` takes, to minimize

        ANGLE_WEIGHT² × ((θ − theta)² + (φ − phi)²) + leakage,

    as tomography shows them. An angle that is None is left free. The starts are tried in turn until
    one ends within the tolerances, and the best gate of those tried is returned.
    """
    from scipy.optimize import least_squares

    def misses(found: Angles) -> tuple[float, float]:
        theta_miss = 0.0 if theta is None else found.theta - theta
        phi_miss = 0.0 if phi is None else wrap(found.phi - phi)
        return theta_miss, phi_miss

    def residuals(knobs: Floats) -> Floats:
        found = build(knobs).angles
        theta_miss, phi_miss = misses(found)
        leaked_amplitude = np.sqrt(max(found.leakage, 0) + LEAKAGE_FLOOR)
        return np.array([ANGLE_WEIGHT * theta_miss, ANGLE_WEIGHT * phi_miss, leaked_amplitude])

    tried = []
    for start in starts:
        fit = least_squares(residuals, start, max_nfev=MOST_EVALUATIONS)
        gate = build(fit.x)
        tried.append((fit.cost, gate))
        worst_miss = max(abs(miss) for miss in misses(gate.angles))
        if worst_miss < ANGLE_TOLERANCE and gate.angles.leakage < LEAKAGE_TOLERANCE:
            break
    _, best = min(tried, key=lambda cost_and_gate: cost_and_gate[0])
    return best


def _cphase(detuning_mhz: float, coupling_mhz: float) -> Segment:
    return Segment(detuning_mhz, coupling_mhz, CPHASE_NS, CPHASE_SLOT_NS)


def _swap(detuning_mhz: float, coupling_mhz: float, length_ns: float) -> Segment:
    length_ns = float(np.clip(length_ns, SWAP_NS, SWAP_SLOT_NS))
    return Segment(detuning_mhz, coupling_mhz, length_ns, SWAP_SLOT_NS)


def _cphase_guess(phi: float, eta_mhz: float) -> tuple[float, float]:
    """The detuning and coupling of one whole |11>↔|02> cycle that leaves this phase."""
    rabi_mhz = 1e3 / CPHASE_NS
    half_turns = phi % (2 * np.pi) / np.pi
    off_resonance_mhz = np.clip(half_turns - 1, -MOST_OFF_RESONANCE, MOST_OFF_RESONANCE) * rabi_mhz
    coupling_mhz = np.sqrt((rabi_mhz**2 - off_resonance_mhz**2) / 8)
    return eta_mhz - off_resonance_mhz, coupling_mhz


def _swap_guess(theta: float) -> float:
    """The coupling in MHz that swaps by this angle in SWAP_NS."""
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

    def build(knobs: Floats) -> CalibratedGate:
        return play([_cphase(*knobs)], wiring or Wiring(), eta_mhz)

    starts = [_cphase_guess(phi, eta_mhz), _cphase_guess(-phi, eta_mhz)]
    return _tune(build, starts, theta=None, phi=phi)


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

    def build(knobs: Floats) -> CalibratedGate:
        return play([_swap(*knobs)], wiring or Wiring(), eta_mhz)

    coupling = _swap_guess(theta)
    starts = [(0.0, coupling * SWAP_NS / length, length) for length in (SWAP_NS, LONGER_SWAP_NS)]
    return _tune(build, starts, theta=theta, phi=None)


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
    swap_gate = calibrate_iswap_like(theta, wiring, eta_mhz)
    cphase_gate = calibrate_cphase(phi - swap_gate.angles.phi, wiring, eta_mhz)
    swap, cphase = swap_gate.segments[0], cphase_gate.segments[0]

    def build(knobs: Floats) -> CalibratedGate:
        return play([_cphase(*knobs[:2]), _swap(*knobs[2:])], wiring or Wiring(), eta_mhz)

    starts = [
        (
            cphase.detuning_mhz,
            cphase.coupling_mhz,
            swap.detuning_mhz + detuning_nudge,
            swap.coupling_mhz + coupling_nudge,
            swap.length_ns,
        )
        for detuning_nudge, coupling_nudge in SWAP_NUDGES
    ]
    return _tune(build, starts, theta, phi)
