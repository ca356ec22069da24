"""Mechanisms that the estimator lacks and no T1 scan shows. Only a hidden truth has them.

The first six stand for real effects, which docs/learning.md cites. The other five are invented.
They lie off the axes of every learner here, and are kept for tests. Every size and range is chosen.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np

from snake_env.processor.family import Family, MechanismName, Unknown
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
        """A drawn chip has its family's, so that one draw puts a line in one place on them all.
        A lab's chip, or one with physics of its own, has its medians."""
        names = "max_mhz", "readout_mhz", "anharmonicity_mhz"
        if p.provenance.files or family.varies:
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


def _only_on(line: Shape, owner: int) -> Shape:
    """The line on one of its owners."""
    return replace(line, owners=line.owners[owner], scale=np.ones(1))


def _favoured_mhz(typical: Typical, rng: np.random.Generator) -> float:
    """A frequency near those at which gates would rather sit."""
    return typical.top - rng.uniform(*BELOW_TOP_MHZ)


def neighbours_resonators(
    p: Processor, typical: Typical, rng: np.random.Generator
) -> Iterator[Shape]:
    """A qubit suffers at one detuning from the resonator of each qubit that it is coupled to."""
    detuning = _favoured_mhz(typical, rng) - typical.readout
    width = rng.uniform(15, 50)
    line = _line("neighbour's resonator", "idle", p, detuning, width, _size(4.5e-4, rng))
    for qubit, neighbour in (*p.layout.ends, *p.layout.ends[:, ::-1]):
        start = line.start_mhz + p.readout_mhz[neighbour]
        yield replace(line, start_mhz=start, owners=np.array([qubit]), scale=np.ones(1))


def _two_sums(
    name: str, axis: str, usual: float, p: Processor, typical: Typical, rng: np.random.Generator
) -> Iterator[Shape]:
    for _ in range(2):
        centre = 2 * _favoured_mhz(typical, rng)
        yield _line(name, axis, p, centre, rng.uniform(30, 100), _size(usual, rng))


def idle_sums(p: Processor, typical: Typical, rng: np.random.Generator) -> Iterator[Shape]:
    """Two neighbours suffer where their idles add up to certain frequencies."""
    return _two_sums("sum of idles", "idle_sum", 1.5e-4, p, typical, rng)


def qubit_tones(p: Processor, typical: Typical, rng: np.random.Generator) -> Iterator[Shape]:
    """Stray tones, of which no two qubits share any."""
    for qubit in range(len(p.layout.qubits)):
        for line in _two_lines("qubit's tone", "idle", 9e-4, typical.top, p, rng):
            yield _only_on(line, qubit)


def coupler_modes(p: Processor, typical: Typical, rng: np.random.Generator) -> Iterator[Shape]:
    """Modes that a CZ meets, of which no two couplers share any."""
    for coupler in range(len(p.layout.couplers)):
        for line in _two_lines("coupler's mode", "interaction", 2.4e-3, typical.top, p, rng):
            yield _only_on(line, coupler)


def ramp_sums(p: Processor, typical: Typical, rng: np.random.Generator) -> Iterator[Shape]:
    """A CZ suffers where a qubit's frequency in it and its idle add up to certain frequencies."""
    return _two_sums("interaction plus idle", "ramp_sum", 1.2e-3, p, typical, rng)


# A mechanism's place in `MechanismName` numbers its stream, so a new one goes last there.
MECHANISMS: dict[MechanismName, Draw] = {
    "spurs": spurs,
    "readout-transitions": readout_transitions,
    "stark-shift": stark_shift,
    "package-modes": package_modes,
    "higher-collisions": higher_collisions,
    "crosstalk": crosstalk,
    "neighbours-resonators": neighbours_resonators,
    "idle-sums": idle_sums,
    "qubit-tones": qubit_tones,
    "coupler-modes": coupler_modes,
    "ramp-sums": ramp_sums,
}
USUAL_MECHANISMS = get_args(MechanismName)[:6]  # of a family that lists none


def draw_unknowns(processor: Processor, family: Family, seed: int) -> tuple[Shape, ...]:
    """Each mechanism has a stream of its own, so the strength changes nothing but the sizes, and
    listing one more changes none of the others."""
    unknown, typical = family.unknown or Unknown(strength=0), Typical.of(processor, family)
    shapes: list[Shape] = []
    listed = USUAL_MECHANISMS if unknown.mechanisms is None else unknown.mechanisms
    for number, name in enumerate(get_args(MechanismName)):
        if name not in listed or not unknown.strength:
            continue
        rng = np.random.default_rng([seed if unknown.draw is None else unknown.draw, 6, number])
        if rng.random() < unknown.presence:
            shapes += MECHANISMS[name](processor, typical, rng)
    return tuple(replace(shape, scale=unknown.strength * shape.scale) for shape in shapes)
