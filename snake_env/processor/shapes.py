"""Terms that are tables over a frequency, a detuning or a sum. docs/model.md has the axes."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from snake_env.processor.layout import Layout
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError, blame, require_choice, require_number
from snake_env.support.numerics.arrays import Floats, Ints, freeze_field, frozen

STEP_MHZ = 2.0  # between a table's entries
ENTRY_ROUNDING = 0.5 + 1e-6  # halfway goes up, whatever the last digit
# These two keep float32 costs finite.
MOST_SCALE = 1e6
MOST_ERROR = 1e3


class Axis(NamedTuple):
    owner: str  # what has a scale of its own: "qubit", "coupler" or "pair"
    label: str

    @property
    def qubits_per_owner(self) -> int:
        return 1 if self.owner == "qubit" else 2


AXES = {
    "idle": Axis("qubit", "SQ gate: idle frequency"),
    "readout": Axis("qubit", "SQ gate: idle less the resonator"),
    "plateau": Axis("qubit", "CZ: each qubit's frequency"),
    "excursion": Axis("coupler", "CZ: each qubit's way from its idle"),
    "idle_idle": Axis("pair", "two idles: detuning"),
    "idle_active": Axis("pair", "a CZ and an idle: detuning"),
    "active_active": Axis("pair", "two CZs: detuning"),
    "idle_defects": Axis("qubit", "SQ gate: a defect less the idle"),
    "upper_defects": Axis("qubit", "CZ: a defect less the upper qubit"),
    "lower_defects": Axis("qubit", "CZ: a defect less the lower qubit"),
    "interaction": Axis("coupler", "CZ: interaction frequency"),
    "idle_sum": Axis("pair", "two idles: sum"),
    "ramp_sum": Axis("coupler", "CZ: each qubit's frequency plus its idle"),
}
MEETINGS = ("idle_idle", "idle_active", "active_active")  # by how many of the two gates are CZs
DEFECT_AXES = ("idle_defects", "upper_defects", "lower_defects")
SUM_AXES = ("idle_sum", "ramp_sum")


@dataclass(frozen=True, eq=False)
class Shape:
    """One table that many gates share, each with a scale of its own.

    Attributes:
        mechanism: The name that reports give it.
        axis: What it is a table over: a key of AXES.
        start_mhz: Where its first entry is. Entries are 2 MHz apart, and the end ones hold beyond.
        error: Shape (entries,). On a defects' axis it is per µs⁻¹ of their rate, and 0 beyond.
        owners: Shape (count, 1) for qubits, or (count, 2) for the qubits of couplers or pairs.
        scale: Shape (count,).
    """

    mechanism: str
    axis: str
    start_mhz: float
    error: Floats
    owners: Ints
    scale: Floats

    def __post_init__(self) -> None:
        axis = AXES[require_choice("axis", self.axis, AXES)]
        require_number("start_mhz", self.start_mhz, -1e5, 1e5)
        owners = frozen(self.owners, int).reshape(-1, axis.qubits_per_owner)
        object.__setattr__(self, "owners", owners)
        error = freeze_field(self, "error")
        scale = freeze_field(self, "scale", (len(owners),))
        if error.ndim != 1 or not 1 <= len(error) <= limits.OPTIONS_PER_GATE:
            raise InputError(f"error must be a list of 1 to {limits.OPTIONS_PER_GATE} values")
        for name, values, most in (("error", error, MOST_ERROR), ("scale", scale, MOST_SCALE)):
            if len(values) and not 0 <= values.min() <= values.max() <= most:
                raise InputError(f"{name} must be from 0 to {most:g}")

    @property
    def x_mhz(self) -> Floats:
        return self.start_mhz + STEP_MHZ * np.arange(len(self.error))

    def at(self, x_mhz: Floats) -> Floats:
        """The nearest entries."""
        return self.error.take(entry_of(x_mhz, self.start_mhz), mode="clip")

    def places(self, layout: Layout) -> Ints:
        """Each owner's index among the qubits, the couplers or the stray pairs; or -1."""
        if AXES[self.axis].owner == "qubit":
            return self.owners[:, 0]
        known = pair_keys(layout, everyone(layout, self.axis))
        if not len(known):
            return np.full(len(self.owners), -1)
        wanted = pair_keys(layout, self.owners)
        order = np.argsort(known)
        found = order.take(np.searchsorted(known, wanted, sorter=order), mode="clip")
        return np.where(known[found] == wanted, found, -1)

    def check_fits(self, layout: Layout) -> None:
        """Only two idles may disturb each other from anywhere on the chip."""
        owners = self.owners
        owner = AXES[self.axis].owner
        with blame(f"shape {self.mechanism!r} over {self.axis}"):
            if owners.size and not 0 <= owners.min() <= owners.max() < len(layout.qubits):
                raise InputError("it names a qubit that does not exist")
            if owner == "qubit":
                return
            is_invalid = owners[:, 0] == owners[:, 1]
            if self.axis != "idle_idle":
                is_invalid |= self.places(layout) < 0
            if is_invalid.any():
                pair = "-".join(layout.qubits[q] for q in owners[is_invalid.argmax()])
                kind = "coupler" if owner == "coupler" else "pair of neighbours"
                raise InputError(f"{pair} is no {kind}")

    def moved_to(self, old: Layout, new: Layout) -> "Shape":
        """The same on a layout that has lost some qubits and couplers."""
        number = np.array([new.index.get(name, -1) for name in old.qubits])
        kept = (number[self.owners] >= 0).all(axis=1)
        moved = replace(self, owners=number[self.owners][kept], scale=self.scale[kept])
        if AXES[self.axis].owner != "coupler":
            return moved
        kept = moved.places(new) >= 0
        return replace(moved, owners=moved.owners[kept], scale=moved.scale[kept])


def entry_of(x_mhz: Floats, start_mhz: float) -> Ints:
    """The index of the nearest entry, which may lie past a table's ends."""
    return np.floor((x_mhz - start_mhz) / STEP_MHZ + ENTRY_ROUNDING).astype(int)


def pair_keys(layout: Layout, pairs: Ints) -> Ints:
    """One number for each pair, in either order."""
    a, b = pairs.T
    return np.minimum(a, b) * len(layout.qubits) + np.maximum(a, b)


def everyone(layout: Layout, axis: str) -> Ints:
    """All the usual owners of a shape over this axis, in the order of `Shape.places`."""
    if AXES[axis].owner == "qubit":
        return np.arange(len(layout.qubits))[:, None]
    return layout.ends if AXES[axis].owner == "coupler" else layout.stray_pairs
