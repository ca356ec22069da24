"""A processor: a layout with its characterization data."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property

import numpy as np
from pydantic import Field

from snake_env.processor.history import ScanHistory
from snake_env.processor.layout import Layout
from snake_env.processor.shapes import Shape
from snake_env.processor.weights import Weights
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import Record
from snake_env.support.numerics.arrays import Bools, Floats, Ints, freeze_field, frozen

GRID_MHZ = 2.0
MAX_SPAN_MHZ = 8000.0
# Keys of `Provenance.metrics`.
TODAY = "f01_mhz"  # each qubit's idle when it was imported
LOGGED = "logged_mhz"  # the lowest and highest frequency in a log
MEASURED_ERROR = "gate_error"  # each gate's average error, as last benchmarked at today's frequency

QUBIT_FIELDS = (
    "max_mhz",
    "anharmonicity_mhz",
    "readout_mhz",
    "t1_us",
    "ripple",
    "ripple_period_mhz",
    "ripple_phase",
    "flux_noise",
)
BOUND_FIELDS = ("idle_bounds_mhz", "plateau_bounds_mhz")
DEFECT_FIELDS = ("frequency_mhz", "coupling_mhz", "width_mhz")
COUPLER_FIELDS = ("cz_floor", "distortion")
# Far wider than any transmon needs. They catch a wrong unit, and keep float32 costs finite.
RANGES = {
    "max_mhz": (100, 6e4),
    "anharmonicity_mhz": (1, 2000),
    "readout_mhz": (100, 1e5),
    "t1_us": (0.01, 1e6),
    "ripple": (0, 0.999),
    "ripple_period_mhz": (1, 1e6),
    "ripple_phase": (-1000, 1000),
    "flux_noise": (0, 1000),
    "cz_floor": (0, 1),
    "distortion": (0, 10),
    "stray_mhz": (0, 1000),
    "frequency_mhz": (1, 1e5),
    "coupling_mhz": (0, 1000),
    "width_mhz": (1e-3, 1e4),
}


@cache
def _limits(names: tuple[str, ...]) -> Floats:
    """The lowest and the highest values of these fields, as two columns."""
    return np.array([RANGES[name] for name in names], float).T[:, :, None]


def _freeze_in_range(
    owner: object, names: tuple[str, ...], count: int, label: Callable[[int], str]
) -> None:
    """Make these fields read-only arrays of `count` values in their RANGES.

    They are checked as one table, since a processor is made for every episode of training. `label`
    names the qubit, or whatever else, that an index stands for.
    """
    try:
        table = frozen([getattr(owner, name) for name in names]).reshape(len(names), count)
    except (TypeError, ValueError):
        # One at a time, so that the error names the field.
        table = frozen([freeze_field(owner, name, (count,)) for name in names])
    low, high = _limits(names)
    inside = (table >= low) & (table <= high)
    if not inside.all():
        row, i = np.argwhere(~inside)[0]
        allowed = "{:g} to {:g}".format(*RANGES[names[row]])
        raise InputError(f"{label(i)}: {names[row]} is {table[row, i]:g}, outside {allowed}")
    for name, values in zip(names, table, strict=True):
        object.__setattr__(owner, name, values)


class Control(Record):
    """Pulse parameters that the whole chip shares."""

    sq_ns: float = Field(ge=1, le=1e4)
    cz_ns: float = Field(ge=1, le=1e4)
    iswap_ns: float = Field(ge=1, le=1e4)
    fsim_ns: float = Field(ge=1, le=1e4)
    ramp_fraction: float = Field(ge=0, le=1)
    sq_linewidth_mhz: float = Field(ge=0.1, le=1000)
    cz_linewidth_mhz: float = Field(ge=0.1, le=1000)

    @property
    def plateau_ns(self) -> float:
        """That of a CZ."""
        return self.cz_ns * (1 - self.ramp_fraction)


class ExtraTerms(Record):
    """Parts of the estimator that a processor has only if it says so."""

    second_level: bool = False  # in |2>, a CZ's upper qubit relaxes at its 1–2 frequency
    sq_meets_cz: bool = False  # under `arbitrary`, an SQ gate suffers its neighbours' CZs


class Provenance(Record):
    """Where a processor's numbers came from. Whatever `measured` omits was assumed."""

    family: str = ""
    seed: int | None = None
    drift_days: float = Field(0.0, ge=0, le=1e9)
    files: tuple[str, ...] = ()
    # field -> the qubits or couplers on which it was measured
    measured: Mapping[str, tuple[str, ...]] = {}
    problems: tuple[str, ...] = ()  # missing and impossible values, and what stands in for each
    ignored: tuple[str, ...] = ()  # columns and sheets
    # metric -> qubit or coupler -> values; kept from an import, and not used by the estimator
    metrics: Mapping[str, Mapping[str, tuple[float, ...]]] = {}

    @property
    def is_drawn(self) -> bool:
        """Whether a lab's chip has frequencies that were drawn at random."""
        return bool(self.files) and self.seed is not None

    @property
    def is_a_labs(self) -> bool:
        """Whether it was imported, with the frequencies of a real chip."""
        return bool(self.files) and not self.is_drawn


@dataclass(frozen=True, eq=False)
class Defects:
    """Two-level systems: each one's qubit, frequency, coupling g/2π and half-width γ/2π."""

    qubit: Ints
    frequency_mhz: Floats
    coupling_mhz: Floats
    width_mhz: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "qubit", frozen(self.qubit, int))
        _freeze_in_range(self, DEFECT_FIELDS, len(self.qubit), "defect {}".format)


@dataclass(frozen=True, eq=False)
class MeasuredSpectrum:
    """One qubit's T1 at ascending frequencies. Between its ends it replaces the modelled rate. If
    it was made from several scans, or smoothed, `history` keeps those for drawing."""

    qubit: int
    frequency_mhz: Floats
    t1_us: Floats
    history: ScanHistory | None = None

    def __post_init__(self) -> None:
        _freeze_in_range(
            self, ("frequency_mhz", "t1_us"), len(self.t1_us), "spectrum point {}".format
        )
        if len(self.t1_us) < 2 or (np.diff(self.frequency_mhz) <= 0).any():
            raise InputError("a spectrum needs at least two points, at ascending frequencies")


@dataclass(frozen=True, eq=False, repr=False)
class Processor:
    """A chip with its characterization. docs/model.md has the equations.

    Attributes:
        layout: Its graph.
        control: Gate durations in ns, and linewidths in MHz.
        max_mhz: Shape (qubits,): the top of each tuning range.
        anharmonicity_mhz: Shape (qubits,): f01 − f12.
        readout_mhz: Shape (qubits,): the resonators.
        t1_us: Shape (qubits,): T1 away from defects, in µs.
        ripple: Shape (qubits,): the relative swing of that background rate with frequency.
        ripple_period_mhz: Shape (qubits,).
        ripple_phase: Shape (qubits,), in radians.
        flux_noise: Shape (qubits,), relative to a typical qubit's.
        idle_bounds_mhz: Shape (qubits, 2): the lowest and highest idle.
        plateau_bounds_mhz: Shape (qubits, 2): the same during a two-qubit gate.
        defects: The two-level systems.
        cz_floor: Shape (couplers,): the error that no frequency changes.
        distortion: Shape (couplers,): the error of an excursion of 300 MHz.
        stray_mhz: Shape (stray pairs,): the coupling χ/2π.
        spectra: Measured T1 against frequency, for the qubits that have it.
        provenance: What was measured, and what was assumed.
        weights: Its family's, in place of the default ones.
        extra_terms: The optional parts of the estimator that apply to it.
        shapes: Further error terms, as tables. `snake-env learn` finds them.
        one_sided: For each gate in which one qubit alone moves: its name, and then the name of
            the one that stays at its idle.
    """

    layout: Layout
    control: Control
    max_mhz: Floats
    anharmonicity_mhz: Floats
    readout_mhz: Floats
    t1_us: Floats
    ripple: Floats
    ripple_period_mhz: Floats
    ripple_phase: Floats
    flux_noise: Floats
    idle_bounds_mhz: Floats
    plateau_bounds_mhz: Floats
    defects: Defects
    cz_floor: Floats
    distortion: Floats
    stray_mhz: Floats
    spectra: tuple[MeasuredSpectrum, ...] = ()
    provenance: Provenance = field(default_factory=Provenance)
    weights: Weights | None = None
    extra_terms: ExtraTerms = field(default_factory=ExtraTerms)
    shapes: tuple[Shape, ...] = ()
    one_sided: tuple[tuple[str, str], ...] = ()

    def __post_init__(self) -> None:
        layout = self.layout
        qubits, couplers, pairs = len(layout.qubits), len(layout.couplers), len(layout.stray_pairs)
        _freeze_in_range(self, QUBIT_FIELDS, qubits, lambda i: f"qubit {layout.qubits[i]}")
        _freeze_in_range(
            self, COUPLER_FIELDS, couplers, lambda i: f"coupler {layout.gates[qubits + i]}"
        )
        _freeze_in_range(self, ("stray_mhz",), pairs, "stray pair {}".format)
        self._freeze_bounds(qubits)
        self._check_defects_and_spectra(qubits)
        for shape in self.shapes:
            shape.check_fits(layout)

    def _freeze_bounds(self, qubits: int) -> None:
        for name in BOUND_FIELDS:
            low, high = freeze_field(self, name, (qubits, 2)).T
            empty = np.ceil(low / GRID_MHZ) > np.floor(high / GRID_MHZ)
            self._refuse(empty | (low <= 0), f"{name} holds no frequency on the 2 MHz grid")
            self._refuse(high > self.max_mhz, f"{name} reaches above max_mhz")
        low, high = self.band_mhz
        if high - low > MAX_SPAN_MHZ:
            raise InputError(
                f"the bounds span {low:g} to {high:g} MHz, more than {MAX_SPAN_MHZ:g}; "
                "are they in MHz?"
            )

    def _check_defects_and_spectra(self, qubits: int) -> None:
        if ((self.defects.qubit < 0) | (self.defects.qubit >= qubits)).any():
            raise InputError("a defect sits on a qubit that does not exist")
        if len(self.defects.qubit) > limits.DEFECTS_PER_QUBIT:
            crowded = np.bincount(self.defects.qubit) > limits.DEFECTS_PER_QUBIT
            self._refuse(crowded, f"more than {limits.DEFECTS_PER_QUBIT} defects")
        if not all(0 <= spectrum.qubit < qubits for spectrum in self.spectra):
            raise InputError("a spectrum belongs to a qubit that does not exist")

    def _refuse(self, bad: Bools, cause: str) -> None:
        if bad.any():
            raise InputError(f"qubit {self.layout.qubits[bad.argmax()]}: {cause}")

    @cached_property
    def band_mhz(self) -> tuple[float, float]:
        """The lowest and highest frequency that any qubit may visit."""
        bounds = np.concatenate([self.idle_bounds_mhz, self.plateau_bounds_mhz])
        return float(bounds.min()), float(bounds.max())

    @cached_property
    def fixed(self) -> Bools:
        """Per qubit: whether its bounds leave it one frequency, in its gates too."""
        bounds = np.hstack([self.idle_bounds_mhz, self.plateau_bounds_mhz])
        return np.ptp(bounds, axis=1) <= GRID_MHZ

    @cached_property
    def held(self) -> Bools:
        """Indexed [coupler, end]: whether that qubit stays at its idle while the other moves."""
        layout = self.layout
        held = np.zeros((len(layout.couplers), 2), bool)
        for names in self.one_sided:
            mover, other = (layout.index.get(name, -1) for name in names)
            coupler = layout.coupler_index.get((mover, other))
            if coupler is not None:
                held[coupler] = layout.ends[coupler] == other
        return held

    @property
    def name(self) -> str:
        if self.provenance.files or self.provenance.seed is None:
            return self.layout.name
        return f"{self.layout.name}@{self.provenance.seed}"

    def without(self, dead: Iterable[str]) -> "Processor":
        """The same processor less some qubits and couplers, named as for `Layout.without`."""
        old = self.layout
        new = old.without(dead)
        # What is kept, by its old numbers.
        qubits = np.array([old.index[name] for name in new.qubits])
        couplers = [old.coupler_index[a, b] for a, b in qubits[new.ends].tolist()]
        stray = np.isin(old.stray_pairs, qubits).all(axis=1)
        kept = np.isin(self.defects.qubit, qubits)
        defects = Defects(
            np.searchsorted(qubits, self.defects.qubit[kept]),
            *(getattr(self.defects, name)[kept] for name in DEFECT_FIELDS),
        )
        spectra = tuple(
            replace(spectrum, qubit=new.index[old.qubits[spectrum.qubit]])
            for spectrum in self.spectra
            if spectrum.qubit in qubits
        )
        return replace(
            self,
            layout=new,
            defects=defects,
            spectra=spectra,
            stray_mhz=self.stray_mhz[stray],
            shapes=tuple(shape.moved_to(old, new) for shape in self.shapes),
            **{name: getattr(self, name)[qubits] for name in QUBIT_FIELDS + BOUND_FIELDS},
            **{name: getattr(self, name)[couplers] for name in COUPLER_FIELDS},
        )

    def assumed_fields(self) -> dict[str, list[str]]:
        """The fields that were not measured, each with its qubits unless that is all of them."""
        assumed = {}
        for name in (*QUBIT_FIELDS, *BOUND_FIELDS, "defects", *COUPLER_FIELDS, "stray_mhz"):
            measured = set(self.provenance.measured.get(name, ()))
            missing = [qubit for qubit in self.layout.qubits if qubit not in measured]
            if name == "stray_mhz" and measured:
                missing = ["the pairs not listed as measured"]
            if missing:
                assumed[name] = missing if measured else []
        return assumed

    def __repr__(self) -> str:
        return f"Processor({self.name!r}, {len(self.layout.qubits)} qubits)"
