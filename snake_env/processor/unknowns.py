"""Mechanisms that the estimator lacks and no T1 scan shows. Only a hidden truth has them.

Each stands for a real effect, which docs/learning.md cites. Every size and range here is chosen.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from snake_env.processor.family import Family, Unknown
from snake_env.processor.processor import Processor
from snake_env.processor.shapes import MEETINGS, STEP_MHZ, Shape, everyone

SPREAD = 0.4  # log-normal, of each size
REACH = 8  # half-widths, past which a line is cut off
# Lines lie this far below the typical maximum, where its gates would rather sit.
BELOW_TOP_MHZ = (-100.0, 450.0)
FAR = 3.0  # lattice steps; qubits that share wiring are at least this far apart


class Typical(NamedTuple):
    """What the places of the lines are counted from, in MHz."""

    top: float
    readout: float
    anharmonicity: float

    @classmethod
    def of(cls, p: Processor, family: Family) -> "Typical":
        """A drawn chip has its family's, so that one draw puts a line in one place on them all."""
        names = "max_mhz", "readout_mhz", "anharmonicity_mhz"
        if p.provenance.files:
            return cls(*(float(np.median(getattr(p, name))) for name in names))
        return cls(*(getattr(family.qubits, name).mean for name in names))


Draw = Callable[[Processor, Typical, np.random.Generator], Iterator[Shape]]


def _line(
    name: str, axis: str, p: Processor, centre_mhz: float, width_mhz: float, height: float
) -> Shape:
    """A squared Lorentzian that every qubit, or every pair of neighbours, has alike."""
    offsets = np.arange(-REACH * width_mhz, REACH * width_mhz, STEP_MHZ)
    error, owners = height / (1 + (offsets / width_mhz) ** 2) ** 2, everyone(p.layout, axis)
    error[[0, -1]] = 0
    return Shape(name, axis, centre_mhz + offsets[0], error, owners, np.ones(len(owners)))


def _size(usual: float, rng: np.random.Generator) -> float:
    return usual * rng.lognormal(0, SPREAD)


def _two_lines(
    name: str, axis: str, usual: float, top_mhz: float, p: Processor, rng: np.random.Generator
) -> Iterator[Shape]:
    for _ in range(2):
        centre, width = top_mhz - rng.uniform(*BELOW_TOP_MHZ), rng.uniform(15, 50)
        yield _line(name, axis, p, centre, width, _size(usual, rng))


def spurs(p: Processor, typical: Typical, rng: np.random.Generator) -> Iterator[Shape]:
    """Stray tones of the drive electronics, which rotate a qubit that idles near one."""
    return _two_lines("spur", "idle", 4.5e-4, typical.top, p, rng)


def readout_transitions(
    p: Processor, typical: Typical, rng: np.random.Generator
) -> Iterator[Shape]:
    """Readout drives a qubit to higher levels, at certain detunings from its resonator."""
    top = typical.top - typical.readout
    return _two_lines("readout transition", "readout", 4.5e-4, top, p, rng)


def stark_shift(p: Processor, typical: Typical, rng: np.random.Generator) -> Iterator[Shape]:
    """Readout pulls a qubit down, across the defects that lie just below its idle."""
    cells, owners = int(rng.uniform(20, 70)), everyone(p.layout, "idle")
    error, scale = np.full(cells, _size(1.2e-3, rng) / cells), np.ones(len(owners))
    yield Shape("Stark shift", "idle_defects", -STEP_MHZ * cells, error, owners, scale)


def package_modes(p: Processor, typical: Typical, rng: np.random.Generator) -> Iterator[Shape]:
    """Modes of the package, which a CZ's plateau meets."""
    return _two_lines("package mode", "plateau", 1.2e-3, typical.top, p, rng)


def higher_collisions(p: Processor, typical: Typical, rng: np.random.Generator) -> Iterator[Shape]:
    """A collision of higher order, for each kind of meeting. Half are the two-photon 0–2 one."""
    two_photon = typical.anharmonicity / 2
    for axis in MEETINGS:
        centre, width = rng.choice([two_photon, rng.uniform(40, 380)]), rng.uniform(12, 35)
        line = _line("higher collision", axis, p, centre, width, _size(4.5e-3, rng))
        yield replace(line, scale=p.stray_mhz**2)


def crosstalk(p: Processor, typical: Typical, rng: np.random.Generator) -> Iterator[Shape]:
    """Far qubits whose drive lines run side by side, so that each feels the other's pulses."""
    line = _line("crosstalk", "idle_idle", p, 0.0, rng.uniform(15, 35), _size(1e-3, rng))
    order, positions = rng.permutation(len(p.layout.qubits)), p.layout.gate_positions
    pairs = order[: len(order) // 4 * 2].reshape(-1, 2)
    pairs = pairs[np.abs(np.subtract(*positions[pairs.T])).sum(axis=1) >= FAR]
    yield replace(line, owners=pairs, scale=rng.lognormal(0, SPREAD, len(pairs)))


MECHANISMS: tuple[Draw, ...] = (
    spurs,
    readout_transitions,
    stark_shift,
    package_modes,
    higher_collisions,
    crosstalk,
)


def draw_unknowns(processor: Processor, family: Family, seed: int) -> tuple[Shape, ...]:
    """Each mechanism has a stream of its own, so the strength changes nothing but the sizes."""
    unknown, typical = family.unknown or Unknown(strength=0), Typical.of(processor, family)
    shapes: list[Shape] = []
    for number, mechanism in enumerate(MECHANISMS if unknown.strength else ()):
        rng = np.random.default_rng([seed if unknown.draw is None else unknown.draw, 6, number])
        if rng.random() < unknown.presence:
            shapes += mechanism(processor, typical, rng)
    return tuple(replace(shape, scale=unknown.strength * shape.scale) for shape in shapes)
