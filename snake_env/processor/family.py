"""A family: the distributions that processors are drawn from."""

import math
from functools import cache
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from snake_env.processor.processor import Control, ExtraTerms
from snake_env.processor.weights import Weights, load_weights, mechanism_of
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import blame, require_choice
from snake_env.support.inputs.storage import PathLike, Record
from snake_env.support.numerics.arrays import Floats

DEFAULT_FAMILY = "sycamore"
PHYSICAL_FAMILY = "sycamore-physical"
MEASURED_FAMILY = "measured"
_PHYSICS_STREAM = 8  # keeps a chip's draw of physics apart from the other draws of its seed


class Normal(Record):
    """A normal distribution, clipped to `clip` on each side of the mean."""

    mean: PositiveFloat
    sigma: NonNegativeFloat
    clip: NonNegativeFloat

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        values = rng.normal(self.mean, self.sigma, count)
        return np.minimum(np.maximum(values, self.mean - self.clip), self.mean + self.clip)


class LogNormal(Record):
    """`sigma` is that of the logarithm, and draws are clipped to `most`."""

    median: PositiveFloat
    sigma: NonNegativeFloat
    most: PositiveFloat | None = None
    added_later = ("most",)

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        values = rng.lognormal(math.log(self.median), self.sigma, count)
        return values if self.most is None else np.minimum(values, self.most)

    def times(self, factor: float) -> "LogNormal":
        most = None if self.most is None else factor * self.most
        return LogNormal(median=factor * self.median, sigma=self.sigma, most=most)


class LogUniform(Record):
    low: PositiveFloat
    high: PositiveFloat

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return self.low * np.exp(math.log(self.high / self.low) * rng.random(count))


class Qubits(Record):
    max_mhz: Normal
    anharmonicity_mhz: Normal
    readout_mhz: Normal
    t1_us: LogNormal
    ripple: float = Field(ge=0, lt=1)
    ripple_period_mhz: LogUniform
    flux_noise: LogNormal
    dead_fraction: float = Field(ge=0, lt=1)


class DefectBath(Record):
    """A population of defects, of which each qubit has `per_ghz` on average."""

    per_ghz: float = Field(ge=0, le=200)
    coupling_mhz: LogUniform
    width_mhz: LogUniform


class Couplers(Record):
    cz_floor: LogNormal
    distortion: LogNormal
    dead_fraction: float = Field(ge=0, lt=1)


class Stray(Record):
    nearest_mhz: LogNormal
    diagonal_mhz: LogNormal


class Bounds(Record):
    """The hard limits of SI V B (2024). Idles sit below the local oscillator."""

    idle_below_max_mhz: PositiveFloat
    plateau_below_max_mhz: PositiveFloat
    above_readout_mhz: NonNegativeFloat
    oscillator_mhz: PositiveFloat
    oscillator_min_detuning_mhz: NonNegativeFloat
    oscillator_max_detuning_mhz: PositiveFloat


class Switching(Record):
    """A `fraction` of the defects each have `sites` fixed frequencies, within ± `spread_mhz` of one
    centre, and draw one of them afresh `per_day` times a day."""

    fraction: float = Field(ge=0, le=1)
    sites: int = Field(ge=2, le=16)
    spread_mhz: float = Field(ge=0, le=1000)
    per_day: float = Field(gt=0, le=1e6)


class Flicker(Record):
    """A `fraction` of the defects move faster than they can be scanned, so each look finds them
    elsewhere. Their standard deviations are uniform from 0 to twice `spread_mhz`."""

    fraction: float = Field(ge=0, le=1)
    spread_mhz: float = Field(ge=0, le=1000)


class Drift(Record):
    """Each defect's standard deviation of wander in one day, and its rate of jumping. One whose
    coupling is `still_from_mhz` or more holds still between its jumps."""

    wander_mhz: float = Field(ge=0, le=1000)
    jumps_per_day: NonNegativeFloat
    switching: Switching | None = None
    flicker: Flicker | None = None
    still_from_mhz: PositiveFloat | None = None
    added_later = ("switching", "flicker", "still_from_mhz")


class Mismatch(Record):
    """How a processor differs from its characterization: days of drift, and log-normal spreads."""

    drift_days: NonNegativeFloat
    qubits: float = Field(ge=0, le=3)
    couplers: float = Field(ge=0, le=3)
    stray: float = Field(ge=0, le=3)
    weights: float = Field(ge=0, le=3)


MechanismName = Literal[
    "spurs",
    "readout-transitions",
    "stark-shift",
    "package-modes",
    "higher-collisions",
    "crosstalk",
    "neighbours-resonators",
    "idle-sums",
    "qubit-tones",
    "coupler-modes",
    "ramp-sums",
]


class Unknown(Record):
    """Mechanisms that the hidden truth has and the estimator lacks. See unknowns.py."""

    strength: float = Field(1.0, ge=0, le=100)  # multiplies them all
    presence: float = Field(0.85, ge=0, le=1)  # the chance that a chip has each
    draw: int | None = Field(None, ge=0)  # a seed, with which all chips have the same ones
    mechanisms: tuple[MechanismName, ...] | None = None  # the default is the first six
    added_later = ("mechanisms",)


class Varies(Record):
    """What each chip draws for itself, in place of the family's one value."""

    anharmonicity_mhz: LogUniform  # the mean
    t1_us: LogUniform  # the median, as are the distortion and the stray coupling
    defects_per_ghz: LogUniform
    distortion: LogUniform
    nearest_mhz: LogUniform
    diagonal_to_nearest: LogUniform
    sq_linewidth_mhz: LogUniform
    cz_linewidth_mhz: LogUniform
    stray_weights: float = Field(ge=0, le=3)  # log-normal spreads, about the family's weights
    other_weights: float = Field(ge=0, le=3)  # the floors keep theirs

    def draw(self, weights: Weights, rng: np.random.Generator) -> dict[str, Any]:
        """One chip's values, as changes to its family."""
        drawn = {}
        for name, distribution in self:
            if isinstance(distribution, LogUniform):
                drawn[name] = distribution.draw(rng, 1).item()
        spreads = {"floor": 0.0, "stray": self.stray_weights}
        drawn_weights = {}
        for name, weight in weights:
            spread = spreads.get(mechanism_of(name), self.other_weights)
            drawn_weights[name] = weight * rng.lognormal(0, spread)
        return {
            "qubits": {
                "anharmonicity_mhz": {"mean": drawn["anharmonicity_mhz"]},
                "t1_us": {"median": drawn["t1_us"]},
            },
            "defects": {"per_ghz": drawn["defects_per_ghz"]},
            "couplers": {"distortion": {"median": drawn["distortion"]}},
            "stray": {
                "nearest_mhz": {"median": drawn["nearest_mhz"]},
                "diagonal_mhz": {"median": drawn["nearest_mhz"] * drawn["diagonal_to_nearest"]},
            },
            "control": {name: drawn[name] for name in ("sq_linewidth_mhz", "cz_linewidth_mhz")},
            "weights": drawn_weights,
        }


class Family(Record):
    """The distributions that processors are drawn from, as a family's TOML file gives them."""

    name: str
    qubits: Qubits
    defects: DefectBath
    couplers: Couplers
    stray: Stray
    bounds: Bounds
    control: Control
    drift: Drift
    mismatch: Mismatch
    weights: Weights | None = None
    extra_terms: ExtraTerms | None = None
    unknown: Unknown | None = None
    weak_defects: DefectBath | None = None  # a second population
    varies: Varies | None = None
    added_later = ("weights", "extra_terms", "unknown", "weak_defects", "varies")

    def of_chip(self, seed: int) -> "Family":
        """The family with the physics that the chip of this seed has."""
        if self.varies is None:
            return self
        rng = np.random.default_rng([seed, _PHYSICS_STREAM])
        changes = self.varies.draw(load_weights(self.weights), rng)
        values = overlay(self.model_dump(exclude={"varies"}), changes)
        return storage.validate(Family, values, f"family {self.name}, as chip {seed} drew it")


def overlay(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """`base` with `changes` laid over it, table by table."""
    merged = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = overlay(base[key], value) if nested else value
    return merged


@cache
def _default_family() -> Family:
    path = storage.find_config("families", DEFAULT_FAMILY)
    return storage.validate(Family, {"name": path.stem, **storage.read_toml(path)}, path)


def load_family(family: Family | PathLike = DEFAULT_FAMILY) -> Family:
    """A shipped family or a TOML file. What a file leaves out comes from the shipped family that
    it names as its `base`, or else from the default one."""
    if isinstance(family, Family):
        return family
    if family == DEFAULT_FAMILY:
        return _default_family()
    return _read(storage.find_config("families", family))


def _read(path: Path) -> Family:
    changes = {"name": path.stem, **storage.read_toml(path)}
    shipped = storage.shipped("families")
    with blame(path):
        name = require_choice("base", changes.pop("base", DEFAULT_FAMILY), shipped)
    base_family = _default_family() if name == DEFAULT_FAMILY else _read(shipped[name])
    base = base_family.model_dump()
    if "weights" in changes:  # A file may give only some of them.
        base.setdefault("weights", load_weights().model_dump())
    return storage.validate(Family, overlay(base, changes), path)
