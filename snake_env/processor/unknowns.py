"""Mechanisms that the estimator lacks and no T1 scan shows. Only a hidden truth has them.

The first six stand for real effects, which docs/learning.md cites. The other five are invented.
No learner has a shared curve for them, so they are kept for tests. Every size and range is chosen.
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
_STREAM = 6  # keeps these draws apart from the others of a chip's seed


class Typical(NamedTuple):
    """What the places of the lines are counted from, in MHz."""

    top: float
    readout: float
    anharmonicity: float

    @classmethod
    def of(cls, processor: Processor, family: Family) -> "Typical":
        """A drawn chip has its family's, so that one draw puts a line in one place on them all.
        A lab's chip, or one with physics of its own, has its medians."""
        names = "max_mhz", "readout_mhz", "anharmonicity_mhz"
        if processor.provenance.files or family.varies:
            return cls(*(float(np.median(getattr(processor, name))) for name in names))
        return cls(*(getattr(family.qubits, name).mean for name in names))


Draw = Callable[[Processor, Typical, np.random.Generator], Iterator[Shape]]


def _line(
    name: str, axis: str, processor: Processor, centre_mhz: float, width_mhz: float, height: float
) -> Shape:
    """A squared Lorentzian that every qubit, or every pair of neighbours, has alike."""
    offsets = np.arange(-REACH * width_mhz, REACH * width_mhz, STEP_MHZ)
    error = height / (1 + (offsets / width_mhz) ** 2) ** 2
    error[[0, -1]] = 0  # A table's end entries hold beyond it.
    owners = everyone(processor.layout, axis)
    return Shape(name, axis, centre_mhz + offsets[0], error, owners, np.ones(len(owners)))


def _size(usual: float, rng: np.random.Generator) -> float:
    return usual * rng.lognormal(0, SPREAD)


def _two_lines(
    name: str,
    axis: str,
    usual: float,
    top_mhz: float,
    processor: Processor,
    rng: np.random.Generator,
) -> Iterator[Shape]:
    for _ in range(2):
        centre = top_mhz - rng.uniform(*BELOW_TOP_MHZ)
        width = rng.uniform(15, 50)
        yield _line(name, axis, processor, centre, width, _size(usual, rng))


def spurs(processor: Processor, typical: Typical, rng: np.random.Generator) -> Iterator[Shape]:
    """Stray tones of the drive electronics, which rotate a qubit that idles near one."""
    return _two_lines("spur", "idle", 4.5e-4, typical.top, processor, rng)


def readout_transitions(
    processor: Processor, typical: Typical, rng: np.random.Generator
) -> Iterator[Shape]:
    """Readout drives a qubit to higher levels, at certain detunings from its resonator."""
    top = typical.top - typical.readout
    return _two_lines("readout transition", "readout", 4.5e-4, top, processor, rng)


def stark_shift(
    processor: Processor, typical: Typical, rng: np.random.Generator
) -> Iterator[Shape]:
    """Readout pulls a qubit down, across the defects that lie just below its idle."""
    cells = int(rng.uniform(20, 70))
    error = np.full(cells, _size(1.2e-3, rng) / cells)
    owners = everyone(processor.layout, "idle")
    scale = np.ones(len(owners))
    yield Shape("Stark shift", "idle_defects", -STEP_MHZ * cells, error, owners, scale)


def package_modes(
    processor: Processor, typical: Typical, rng: np.random.Generator
) -> Iterator[Shape]:
    """Modes of the package, which a CZ's plateau meets."""
    return _two_lines("package mode", "plateau", 1.2e-3, typical.top, processor, rng)


def higher_collisions(
    processor: Processor, typical: Typical, rng: np.random.Generator
) -> Iterator[Shape]:
    """A collision of higher order, for each kind of meeting. Half are the two-photon 0–2 one."""
    two_photon = typical.anharmonicity / 2
    for axis in MEETINGS:
        centre = rng.choice([two_photon, rng.uniform(40, 380)])
        width = rng.uniform(12, 35)
        line = _line("higher collision", axis, processor, centre, width, _size(4.5e-3, rng))
        yield replace(line, scale=processor.stray_mhz**2)


def crosstalk(processor: Processor, typical: Typical, rng: np.random.Generator) -> Iterator[Shape]:
    """Far qubits whose drive lines run side by side, so that each feels the other's pulses."""
    line = _line("crosstalk", "idle_idle", processor, 0.0, rng.uniform(15, 35), _size(1e-3, rng))
    # Half of the qubits are paired at random.
    order = rng.permutation(len(processor.layout.qubits))
    pair_count = len(order) // 4
    pairs = order[: 2 * pair_count].reshape(-1, 2)
    positions = processor.layout.gate_positions
    steps_apart = np.abs(positions[pairs[:, 0]] - positions[pairs[:, 1]]).sum(axis=1)
    pairs = pairs[steps_apart >= FAR]
    yield replace(line, owners=pairs, scale=rng.lognormal(0, SPREAD, len(pairs)))


def _only_on(line: Shape, owner: int) -> Shape:
    """The line on one of its owners."""
    return replace(line, owners=line.owners[owner], scale=np.ones(1))


def _favoured_mhz(typical: Typical, rng: np.random.Generator) -> float:
    """A frequency near those at which gates would rather sit."""
    return typical.top - rng.uniform(*BELOW_TOP_MHZ)


def neighbours_resonators(
    processor: Processor, typical: Typical, rng: np.random.Generator
) -> Iterator[Shape]:
    """A qubit suffers at one detuning from the resonator of each qubit that it is coupled to."""
    detuning = _favoured_mhz(typical, rng) - typical.readout
    width = rng.uniform(15, 50)
    line = _line("neighbour's resonator", "idle", processor, detuning, width, _size(4.5e-4, rng))
    ends = processor.layout.ends
    for qubit, neighbour in np.concatenate([ends, ends[:, ::-1]]):
        start = line.start_mhz + processor.readout_mhz[neighbour]
        yield replace(line, start_mhz=start, owners=np.array([qubit]), scale=np.ones(1))


def _two_sums(
    name: str,
    axis: str,
    usual: float,
    processor: Processor,
    typical: Typical,
    rng: np.random.Generator,
) -> Iterator[Shape]:
    for _ in range(2):
        centre = 2 * _favoured_mhz(typical, rng)
        yield _line(name, axis, processor, centre, rng.uniform(30, 100), _size(usual, rng))


def idle_sums(processor: Processor, typical: Typical, rng: np.random.Generator) -> Iterator[Shape]:
    """Two neighbours suffer where their idles add up to certain frequencies."""
    return _two_sums("sum of idles", "idle_sum", 1.5e-4, processor, typical, rng)


def qubit_tones(
    processor: Processor, typical: Typical, rng: np.random.Generator
) -> Iterator[Shape]:
    """Stray tones, of which no two qubits share any."""
    for qubit in range(len(processor.layout.qubits)):
        for line in _two_lines("qubit's tone", "idle", 9e-4, typical.top, processor, rng):
            yield _only_on(line, qubit)


def coupler_modes(
    processor: Processor, typical: Typical, rng: np.random.Generator
) -> Iterator[Shape]:
    """Modes that a CZ meets, of which no two couplers share any."""
    for coupler in range(len(processor.layout.couplers)):
        for line in _two_lines(
            "coupler's mode", "interaction", 2.4e-3, typical.top, processor, rng
        ):
            yield _only_on(line, coupler)


def ramp_sums(processor: Processor, typical: Typical, rng: np.random.Generator) -> Iterator[Shape]:
    """A CZ suffers where a qubit's frequency in it and its idle add up to certain frequencies."""
    return _two_sums("interaction plus idle", "ramp_sum", 1.2e-3, processor, typical, rng)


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
    unknown = family.unknown or Unknown(strength=0)
    typical = Typical.of(processor, family)
    if unknown.draw is not None:
        seed = unknown.draw
    shapes: list[Shape] = []
    listed = USUAL_MECHANISMS if unknown.mechanisms is None else unknown.mechanisms
    for number, name in enumerate(get_args(MechanismName)):
        if name not in listed or not unknown.strength:
            continue
        rng = np.random.default_rng([seed, _STREAM, number])
        if rng.random() < unknown.presence:
            shapes += MECHANISMS[name](processor, typical, rng)
    return tuple(replace(shape, scale=unknown.strength * shape.scale) for shape in shapes)
