"""A processor: a layout with its characterization data."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from pydantic import Field, PositiveFloat

from snake_env.arrays import Bools, Floats, Ints, freeze_field, frozen
from snake_env.errors import InputError
from snake_env.processor.layout import Layout
from snake_env.storage import Record

GRID_MHZ = 2.0
MAX_SPAN_MHZ = 8000.0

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
COUPLER_FIELDS = ("cz_floor", "distortion")
_POSITIVE = ("max_mhz", "anharmonicity_mhz", "t1_us", "ripple_period_mhz")


class Control(Record):
    """Pulse parameters that the whole chip shares."""

    sq_ns: PositiveFloat
    cz_ns: PositiveFloat
    ramp_fraction: float = Field(ge=0, le=1)
    sq_linewidth_mhz: float = Field(ge=0.1, le=1000)
    cz_linewidth_mhz: float = Field(ge=0.1, le=1000)


class Provenance(Record):
    """Where a processor's numbers came from. Whatever `measured` omits was drawn from `family`."""

    family: str = ""
    seed: int | None = None
    files: tuple[str, ...] = ()
    # field -> the qubits or couplers on which it was measured
    measured: Mapping[str, tuple[str, ...]] = {}
    # metric -> qubit or coupler -> values; kept from an import, and not used by the estimator
    metrics: Mapping[str, Mapping[str, tuple[float, ...]]] = {}


@dataclass(frozen=True, eq=False)
class Defects:
    """Two-level systems: each one's qubit, frequency, coupling g/2π and half-width γ/2π."""

    qubit: Ints
    frequency_mhz: Floats
    coupling_mhz: Floats
    width_mhz: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "qubit", frozen(self.qubit, int))
        for name in ("frequency_mhz", "coupling_mhz", "width_mhz"):
            if (freeze_field(self, name, self.qubit.shape) <= 0).any():
                raise InputError(f"a defect's {name} must be positive")


@dataclass(frozen=True, eq=False, repr=False)
class Processor:
    """Arrays run over the layout's qubits, couplers or stray pairs. docs/model.md defines each."""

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
    provenance: Provenance = field(default_factory=Provenance)

    def __post_init__(self) -> None:
        qubits = len(self.layout.qubits)
        for name in QUBIT_FIELDS:
            freeze_field(self, name, (qubits,))
        for name in _POSITIVE:
            self._refuse(getattr(self, name) <= 0, f"{name} must be positive")
        self._refuse(self.flux_noise < 0, "flux_noise must not be negative")
        self._refuse(np.abs(self.ripple) >= 1, "ripple must be below 1")
        self._refuse(self.anharmonicity_mhz > 2000, "anharmonicity_mhz must be at most 2000")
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
        for name in COUPLER_FIELDS:
            values = freeze_field(self, name, (len(self.layout.couplers),))
            self._refuse(values < 0, f"{name} must not be negative", first=qubits)
        stray = freeze_field(self, "stray_mhz", (len(self.layout.stray_pairs),))
        if ((stray < 0) | (stray > 1000)).any():
            raise InputError("stray_mhz must be between 0 and 1000")
        if ((self.defects.qubit < 0) | (self.defects.qubit >= qubits)).any():
            raise InputError("a defect sits on a qubit that does not exist")

    def _refuse(self, bad: Bools, cause: str, first: int = 0) -> None:
        if bad.any():
            kind = "coupler" if first else "qubit"
            raise InputError(f"{kind} {self.layout.gates[first + int(bad.argmax())]}: {cause}")

    @property
    def band_mhz(self) -> tuple[float, float]:
        """The lowest and highest frequency that any qubit may visit."""
        bounds = np.concatenate([self.idle_bounds_mhz, self.plateau_bounds_mhz])
        return float(bounds.min()), float(bounds.max())

    @property
    def name(self) -> str:
        if self.provenance.files or self.provenance.seed is None:
            return self.layout.name
        return f"{self.layout.name}@{self.provenance.seed}"

    def __repr__(self) -> str:
        return f"Processor({self.name!r}, {len(self.layout.qubits)} qubits)"
