"""What the files say about a chip, before any gap is filled."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from snake_env.lab.importers.columns import is_a_resonators
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats
from snake_env.support.tabular.headings import Heading
from snake_env.support.tabular.names import Names
from snake_env.support.tabular.quantities import (
    ANHARMONICITY,
    LIFETIME,
    PLAIN,
    QUBIT_FREQUENCY,
    STRAY,
    Quantity,
)

QUANTITIES: dict[str, Quantity] = {
    "f01_mhz": QUBIT_FREQUENCY,
    "f12_mhz": QUBIT_FREQUENCY,
    "max_mhz": QUBIT_FREQUENCY,
    "readout_mhz": QUBIT_FREQUENCY,
    "idle_min_mhz": QUBIT_FREQUENCY,
    "idle_max_mhz": QUBIT_FREQUENCY,
    "anharmonicity_mhz": ANHARMONICITY,
    "t1_us": LIFETIME,
    "row": PLAIN,
    "column": PLAIN,
}
LOOSEST_FREQUENCY = 0.05  # the relative uncertainty from which a frequency says nothing
MOST_NAMED = 10  # impossible points of one spectrum
SAME_MHZ, SAME_SHARE = 2.0, 0.1  # two frequencies agree within this, and two other values


def tolerance(quantity: Quantity, value: Any) -> Any:
    return SAME_MHZ if quantity is QUBIT_FREQUENCY else SAME_SHARE * abs(value)


class Claim(NamedTuple):
    """One of several places in which control software keeps a value."""

    played: int  # the higher, the nearer to what the instruments really play
    label: str
    value: float


@dataclass
class Survey:
    names: Names = field(default_factory=Names)
    qubits: dict[str, dict[str, float]] = field(default_factory=dict)
    couplers: dict[frozenset[str], float] = field(default_factory=dict)  # stray coupling, or NaN
    # Rows of frequency in MHz, T1 in µs, and the time in hours or NaN.
    spectra: dict[str, Floats] = field(default_factory=dict)
    metrics: dict[str, dict[str, list[float]]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(list))
    )
    problems: list[str] = field(default_factory=list)  # values that are missing or impossible
    guesses: list[str] = field(default_factory=list)  # units that were inferred
    ignored: list[str] = field(default_factory=list)  # columns and sheets
    notes: list[str] = field(default_factory=list)  # worth saying, though nothing was assumed
    broken: list[frozenset[str]] = field(default_factory=list)  # qubits and pairs marked so
    # Unused columns that may hold the qubits' frequencies: where each is, and its heading.
    suspects: list[tuple[str, str]] = field(default_factory=list)
    chosen: set[str | None] = field(default_factory=set)  # the user's headings that were found
    # From a log: for each qubit and pair, its frequency in MHz by configuration.
    visited: dict[frozenset[str], dict[str, float]] = field(default_factory=dict)
    claims: dict[tuple[str, str], list[Claim]] = field(default_factory=dict)  # by qubit and field
    # By field and qubit: t2_us, t2_ramsey_us, asymmetry, and the top_mhz of a flux curve.
    extras: dict[str, dict[str, float]] = field(default_factory=lambda: defaultdict(dict))
    zz_mhz: dict[frozenset[str], float] = field(default_factory=dict)
    fixed: set[str] = field(default_factory=set)  # qubits that cannot be tuned
    moving: dict[frozenset[str], str] = field(default_factory=dict)  # where one qubit alone does
    has_frequencies: bool = False  # whether any was given, even one that cannot be right

    def qubit(self, text: str) -> str:
        """The qubit of that name, which is added if it is new."""
        name = self.names.find(text)
        if name is None:
            if len(self.qubits) >= limits.QUBITS:
                raise InputError(f"more than {limits.QUBITS:,} qubits")
            name = self.names.add(text)
            self.qubits[name] = {}
        return name

    def known(self, text: str) -> str:
        name = self.names.find(text)
        if name is None:
            raise InputError(f"{text!r:.60} is not one of the chip's qubits")
        return name

    def possible(
        self, owner: str, name: str, value: float, quantity: Quantity, uncertainty: float = 0.0
    ) -> bool:
        """Zero and NaN mean that it was not measured."""
        if value == 0 or math.isnan(value):
            return False
        low, high = quantity.possible
        if uncertainty >= abs(value) * (LOOSEST_FREQUENCY if quantity is QUBIT_FREQUENCY else 1):
            cause = f"{value:g} ± {uncertainty:g}, which is too uncertain"
        elif not low <= value <= high:
            cause = f"{value:g}, outside {low:g} to {high:g}"
        else:
            return True
        self.problems.append(f"{owner}: {name} is {cause}; left out")
        return False

    def record(self, qubit: str, name: str, value: float, uncertainty: float = 0.0) -> None:
        value, quantity = abs(value) if name == "anharmonicity_mhz" else value, QUANTITIES[name]
        self.has_frequencies |= (
            quantity is QUBIT_FREQUENCY and name != "readout_mhz" and abs(value) > 0
        )
        is_position = quantity is PLAIN and math.isfinite(value)
        if not (is_position or self.possible(f"qubit {qubit}", name, value, quantity, uncertainty)):
            return
        if not math.isclose(before := self.qubits[qubit].setdefault(name, value), value):
            raise InputError(f"qubit {qubit}: {name} is given as both {before:g} and {value:g}")

    def claim(self, qubit: str, name: str, value: float, label: str, played: int = 0) -> None:
        """A frequency, which `settle` compares with the other claims to it."""
        self.has_frequencies |= name == "f01_mhz" and abs(value) > 0
        if self.possible(f"qubit {qubit}", name, value, QUANTITIES[name]):
            self.claims.setdefault((qubit, name), []).append(Claim(played, label, value))

    def settle(self) -> None:
        """Where claims agree, the stated one stands. Where they do not, the one that is played."""
        for (qubit, name), claims in self.claims.items():
            claims.sort()
            best = claims[-1]
            for other in (c for c in claims if abs(c.value - best.value) > SAME_MHZ):
                self.problems.append(
                    f"qubit {qubit}: {other.label} is {other.value:.6g} MHz, but {best.label} is "
                    f"{best.value:.6g}; the latter is used, since it is what is played"
                )
            agreed = next(c for c in claims if abs(c.value - best.value) <= SAME_MHZ)
            self.record(qubit, name, agreed.value)
        self.claims.clear()

    def add_extra(self, qubit: str, name: str, value: float, uncertainty: float = 0.0) -> None:
        """A value that the import can do without, so that a bad one is only worth a note."""
        low, high = (0, 0.999) if name == "asymmetry" else LIFETIME.possible
        if low < value <= high and not uncertainty >= value:
            self.extras[name][qubit] = value
        elif abs(value) > 0:
            self.notes.append(f"qubit {qubit}: {name} is {value:g} ± {uncertainty:g}; left out")

    def couple(self, a: str, b: str, stray_mhz: float = math.nan, uncertainty: float = 0.0) -> None:
        if a == b:
            raise InputError(f"a coupler joins qubit {a} to itself")
        before = self.couplers.setdefault(frozenset((a, b)), math.nan)
        if self.possible(f"coupler {a}-{b}", "stray_mhz", abs(stray_mhz), STRAY, uncertainty):
            if not math.isnan(before) and not math.isclose(before, abs(stray_mhz)):
                raise InputError(
                    f"coupler {a}-{b}: stray_mhz is given as both {before:g} and {stray_mhz:g}"
                )
            self.couplers[frozenset((a, b))] = abs(stray_mhz)

    def couple_if_known(self, text: str, pair: Sequence[str | None] | None) -> None:
        """Control software keeps the pairs of qubits that have since been taken out."""
        if pair and pair[0] and pair[1]:
            self.couple(pair[0], pair[1])
        else:
            self.problems.append(f"coupler {text:.60}: not a pair of the file's qubits; left out")

    def sample(self, qubit: str, points: Floats) -> None:
        """Points of T1 scans: rows of frequency, T1, the time, and the uncertainty of T1. A point
        with either of the first two missing is a gap."""
        (frequency, t1, _, spread), owner = points.T, f"qubit {qubit}: spectrum"
        sound = QUBIT_FREQUENCY.holds(frequency) & LIFETIME.holds(t1) & ~(spread >= t1)
        given = np.nan_to_num(points[:, :2]).all(axis=1)
        for mhz, us, _, uncertainty in (bad := points[given & ~sound])[:MOST_NAMED].tolist():
            if self.possible(owner, "frequency_mhz", mhz, QUBIT_FREQUENCY):
                self.possible(f"{owner} at {mhz:g} MHz", "t1_us", us, LIFETIME, uncertainty)
        if len(bad) > MOST_NAMED:
            self.problems.append(f"{owner}: {len(bad) - MOST_NAMED} more such points are left out")
        kept = points[sound, :3]
        kept[:, 0] = kept[:, 0].round(6)
        self.spectra[qubit] = np.concatenate([self.spectra.get(qubit, kept[:0]), kept])

    def ignore_keys(self, source: str, keys: Iterable[object]) -> None:
        if names := sorted({str(key) for key in keys} - {"__class__"}):
            self.ignored.append(f"{source}: {', '.join(names)}")

    def drop_broken(self) -> None:
        for gate in dict.fromkeys(self.broken):
            kind = "qubit" if len(gate) == 1 else "coupler"
            self.notes.append(f"{kind} {'-'.join(sorted(gate))}: marked as not working; left out")
            self.couplers = {pair: x for pair, x in self.couplers.items() if not gate <= pair}
            for qubit in gate if len(gate) == 1 else ():
                del self.qubits[qubit]
                self.spectra.pop(qubit, None)

    def refuse_to_draw_over_frequencies(self) -> None:
        """Drawn frequencies are for files that hold none."""
        if (
            self.visited
            or self.extras["top_mhz"]
            or any(v.keys() & {"f01_mhz", "max_mhz"} for v in self.qubits.values())
        ):
            return
        if self.suspects:
            where, heading = min(self.suspects, key=lambda s: is_a_resonators(Heading.of(s[1])))
            if is_a_resonators(Heading.of(heading)):
                raise InputError(
                    f"{where} looks like the resonators' frequencies, and no column has the "
                    f"qubits'; pass --column readout={heading!r}, and add f01 or f_max"
                )
            raise InputError(
                f"{where} may hold the qubits' frequencies, and no known column does; pass "
                f"--column f01={heading!r} or --column f_max={heading!r}, or if it does not, "
                f"--column ignore={heading!r}"
            )
        if self.has_frequencies and not any(map(len, self.spectra.values())):
            cause = f" ({self.problems[0]})" if self.problems else ""
            raise InputError(f"there are frequencies, but no usable f01 or maximum{cause}")
