"""Where each kind of two-qubit gate takes its qubits, and for how long.

Both qubits ramp from their idles, wait on one plateau or two, and return. A gate has four places,
numbered 2 × plateau + qubit; one with a single plateau repeats it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from snake_env.processor.gates.conversions import average_from_pauli
from snake_env.processor.processor import Processor
from snake_env.support.numerics.arrays import Floats, Ints


class Kind(NamedTuple):
    # Per plateau: how far apart the qubits sit, in units of the upper one's anharmonicity.
    detunings: tuple[float, ...]

    @property
    def branches(self) -> int:
        """With a detuning, either qubit can be the upper one."""
        return 2 if any(self.detunings) else 1


# CZ waits on the |11>↔|02> resonance, and iSWAP on |01>↔|10>. fSim is one and then the other.
KINDS = {"cz": Kind((1.0,)), "iswap": Kind((0.0,)), "fsim": Kind((1.0, 0.0))}
# Indexed [kind, plateau]. A gate with a single plateau repeats it.
_DETUNINGS = np.array([(kind.detunings[0], kind.detunings[-1]) for kind in KINDS.values()])
_BRANCHES = np.array([kind.branches for kind in KINDS.values()])
_IS_ISWAP = np.array([name == "iswap" for name in KINDS])
_PLATEAU_OF_PLACE = [0, 0, 1, 1]
_END_OF_PLACE = [0, 1, 0, 1]
_SIDES = np.array([[0.5, -0.5, 0.5, -0.5], [-0.5, 0.5, -0.5, 0.5]])  # [which is upper, place]


@dataclass(frozen=True, eq=False)
class Trajectories:
    """Per coupler. The plateaus share equally the time that the ramps leave."""

    offsets_mhz: Floats  # [coupler, which qubit is upper, place]: from the interaction frequency
    branches: Ints
    duration_ns: Floats
    ramp_fraction: Floats
    cphase: Floats  # radians of conditional phase that the gate should not have

    @classmethod
    def of(cls, processor: Processor, kinds: Ints) -> "Trajectories":
        """`kinds` are indices into KINDS."""
        control = processor.control
        eta = processor.anharmonicity_mhz[processor.layout.ends]
        duration = np.array([control.cz_ns, control.iswap_ns, control.fsim_ns])[kinds]
        ramp = np.minimum(control.ramp_fraction * control.cz_ns / duration, 1.0)
        offsets = eta[:, :, None] * _SIDES * _DETUNINGS[kinds][:, None, _PLATEAU_OF_PLACE]
        hold_ns = np.maximum(duration * (1 - ramp), 1.0)
        cphase = np.where(_IS_ISWAP[kinds], swap_cphase(hold_ns, eta[:, 0], eta[:, 1]), 0.0)
        return cls(offsets, _BRANCHES[kinds], duration, ramp, cphase)

    def interaction_bounds_mhz(self, processor: Processor) -> tuple[Floats, Floats]:
        """The lowest and highest interaction that keeps every place in bounds, [coupler, upper]."""
        qubits = processor.layout.ends.T[_END_OF_PLACE]  # [place, coupler]
        bounds = processor.plateau_bounds_mhz[qubits][:, :, None]
        offsets = self.offsets_mhz.transpose(2, 0, 1)  # [place, coupler, upper]
        lowest = (bounds[..., 0] - offsets).max(axis=0)
        highest = (bounds[..., 1] - offsets).min(axis=0)
        return lowest, highest

    @property
    def cphase_ns(self) -> Floats:
        """The time spent on the |11>↔|02> resonance, which is the first plateau if any is."""
        on_resonance = (self.offsets_mhz[:, 0, ::2] != 0).mean(axis=1)
        return self.duration_ns * (1 - self.ramp_fraction) * on_resonance

    @property
    def cphase_error(self) -> Floats:
        """φ²/16 is the Pauli error once virtual Z rotations balance it (Eickbusch et al., A26)."""
        return average_from_pauli(self.cphase**2 / 16, qubits=2)


def swap_cphase(hold_ns: Floats, eta_mhz: Floats, other_eta_mhz: Floats) -> Floats:
    """A full swap needs g = 1/4t. Meanwhile |20> and |02> push |11> by 2g²/η each."""
    return np.pi / (4e-3 * hold_ns) * (1 / eta_mhz + 1 / other_eta_mhz)
