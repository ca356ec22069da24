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
# These are all chosen.
LOOSEST_FREQUENCY = 0.05  # the relative uncertainty from which a frequency says nothing
MOST_NAMED = 10  # impossible points of one spectrum
SAME_MHZ = 2.0  # Two frequencies agree within this.
SAME_SHARE = 0.1  # Two other values agree within this share.
MOST_ASYMMETRY = 0.999  # At 1, a qubit cannot be tuned.
FAILED_ERROR = 0.5  # A benchmark that gives this much has failed, or is a placeholder.
LOOSEST_ERROR = 0.05  # the uncertainty from which a benchmark says nothing
DERIVED_FROM = " derived from "  # In a metric's name, it joins a field and its source.
Gate = frozenset[str]  # the name of its qubit, or those of its two


def is_a_benchmark(error: float) -> bool:
    """Whether an error was measured. Placeholders give 0, 1 or NaN."""
    return 0 < error < FAILED_ERROR


def tolerance(quantity: Quantity, value: Any) -> Any:
    """How far another value may lie from this one, and still agree with it."""
    return SAME_MHZ if quantity is QUBIT_FREQUENCY else SAME_SHARE * abs(value)


def couplings_agree(one_mhz: float, other_mhz: float) -> bool:
    """Two estimates of a stray coupling do if they are within a factor of two."""
    return 0.5 < one_mhz / other_mhz < 2


class Claim(NamedTuple):
    """One of several places in which control software keeps a value."""

    played: int  # the higher, the nearer to what the instruments really play
    label: str
    value: float


@dataclass
class Survey:
    """Readers add to it, and it checks each value as that comes. A pair is a frozenset of names."""

    names: Names = field(default_factory=Names)
    # By qubit, the values that it has of QUANTITIES.
    qubits: dict[str, dict[str, float]] = field(default_factory=dict)
    # By pair, the stray coupling in MHz, or NaN.
    couplers: dict[frozenset[str], float] = field(default_factory=dict)
    # By qubit, rows of frequency in MHz, T1 in µs, and the time in hours or NaN.
    spectra: dict[str, Floats] = field(default_factory=dict)
    # By field and qubit: t2_us, t2_ramsey_us, asymmetry, and the top_mhz of a flux curve.
    extras: dict[str, dict[str, float]] = field(default_factory=lambda: defaultdict(dict))
    zz_mhz: dict[frozenset[str], float] = field(default_factory=dict)
    # By metric and gate, the values that go into the provenance as they are.
    metrics: dict[str, dict[str, list[float]]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(list))
    )
    # From a log: for each qubit and pair, its frequency in MHz by configuration.
    visited: dict[frozenset[str], dict[str, float]] = field(default_factory=dict)
    # From a log: for each configuration, in the log's order, its gates' errors.
    logged_errors: dict[str, dict[Gate, float]] = field(default_factory=dict)
    errors: dict[Gate, float] = field(default_factory=dict)  # average errors, as benchmarked
    # By qubit and field, the values that `settle_claims` has yet to choose between.
    claims: dict[tuple[str, str], list[Claim]] = field(default_factory=dict)
    # By qubit, the f01 that was stored with its f12, where another frequency is played today.
    earlier_f01_mhz: dict[str, float] = field(default_factory=dict)
    # The qubits and fields whose values are estimates, which advice must not take as known.
    estimated: set[tuple[str, str]] = field(default_factory=set)
    fixed: set[str] = field(default_factory=set)  # qubits that cannot be tuned
    moving: dict[frozenset[str], str] = field(default_factory=dict)  # the one qubit that a CZ moves
    broken: list[frozenset[str]] = field(default_factory=list)  # qubits and pairs marked so
    inactive: list[str] = field(default_factory=list)  # qubits that the lab does not run

    # What the user is told. A strict import refuses the first two.
    problems: list[str] = field(default_factory=list)  # values that are missing or impossible
    guesses: list[str] = field(default_factory=list)  # units that were inferred
    notes: list[str] = field(default_factory=list)  # worth saying, though nothing was assumed
    ignored: list[str] = field(default_factory=list)  # columns and sheets

    # Unused columns that may hold the qubits' frequencies: where each is, and its heading.
    frequency_like_columns: list[tuple[str, str]] = field(default_factory=list)
    choices_found: set[str] = field(default_factory=set)  # of the headings that the user named
    has_frequencies: bool = False  # whether any was given, even one that cannot be right

    def add_qubit(self, name: str) -> None:
        self.names.add(name)
        self.qubits[name] = {}

    def qubit(self, text: str) -> str:
        """The qubit of that name, which is added if it is new."""
        name = self.names.find(text)
        if name is not None:
            return name
        if len(self.qubits) >= limits.QUBITS:
            raise InputError(f"more than {limits.QUBITS:,} qubits")
        self.add_qubit(text)
        return text

    def known(self, text: str) -> str:
        """The qubit of that name, which must be there already."""
        name = self.names.find(text)
        if name is None:
            raise InputError(f"{text!r:.60} is not one of the chip's qubits")
        return name

    def by_qubit(self, name: str) -> dict[str, float]:
        """One field's values, on the qubits that have it."""
        return {qubit: values[name] for qubit, values in self.qubits.items() if name in values}

    def possible(
        self, owner: str, name: str, value: float, quantity: Quantity, uncertainty: float = 0.0
    ) -> bool:
        """Whether a value can be used. If not, that is reported, except for zero and NaN, which
        mean that it was not measured."""
        if value == 0 or math.isnan(value):
            return False
        low, high = quantity.possible
        loosest = LOOSEST_FREQUENCY if quantity is QUBIT_FREQUENCY else 1
        if uncertainty >= abs(value) * loosest:
            cause = f"{value:g} ± {uncertainty:g}, which is too uncertain"
        elif not low <= value <= high:
            cause = f"{value:g}, outside {low:g} to {high:g}"
        else:
            return True
        self.problems.append(f"{owner}: {name} is {cause}; left out")
        return False

    def record(self, qubit: str, name: str, value: float, uncertainty: float = 0.0) -> None:
        """Keep one of QUANTITIES, if it is possible. A second value for it must be the same."""
        quantity = QUANTITIES[name]
        if name == "anharmonicity_mhz":  # Labs write it with either sign.
            value = abs(value)
        if quantity is QUBIT_FREQUENCY and name != "readout_mhz" and abs(value) > 0:
            self.has_frequencies = True
        is_position = quantity is PLAIN and math.isfinite(value)
        if not (is_position or self.possible(f"qubit {qubit}", name, value, quantity, uncertainty)):
            return
        before = self.qubits[qubit].setdefault(name, value)
        if not math.isclose(before, value):
            raise InputError(f"qubit {qubit}: {name} is given as both {before:g} and {value:g}")

    def claim(self, qubit: str, name: str, value: float, label: str, played: int = 0) -> None:
        """A frequency, which `settle_claims` compares with the other claims to it."""
        if name == "f01_mhz" and abs(value) > 0:
            self.has_frequencies = True
        if self.possible(f"qubit {qubit}", name, value, QUANTITIES[name]):
            self.claims.setdefault((qubit, name), []).append(Claim(played, label, value))

    def settle_claims(self) -> None:
        """Where claims agree, the stated one stands. Where they do not, the one that is played."""
        for (qubit, name), claims in self.claims.items():
            claims.sort()
            played = claims[-1]
            agreeing = []
            for claim in claims:
                if abs(claim.value - played.value) <= SAME_MHZ:
                    agreeing.append(claim)
                    continue
                self.problems.append(
                    f"qubit {qubit}: {claim.label} is {claim.value:.6g} MHz, but {played.label} is "
                    f"{played.value:.6g}; the latter is used, since it is what is played"
                )
            self.record(qubit, name, agreeing[0].value)
            if name == "f01_mhz" and claims[0] not in agreeing:
                self.earlier_f01_mhz[qubit] = claims[0].value
        self.claims.clear()

    def note_derived(self, owner: str, name: str, value: float, source: str) -> None:
        """Say that a qubit's or a pair's value was worked out, and that no file states it."""
        self.metrics[f"{name}{DERIVED_FROM}{source}"][owner] = [float(value)]

    def add_extra(self, qubit: str, name: str, value: float, uncertainty: float = 0.0) -> None:
        """A value that the import can do without, so that a bad one is only worth a note."""
        low, high = (0, MOST_ASYMMETRY) if name == "asymmetry" else LIFETIME.possible
        too_uncertain = uncertainty >= value
        if low < value <= high and not too_uncertain:
            self.extras[name][qubit] = value
            self.estimated.discard((qubit, name))
        elif abs(value) > 0:
            self.notes.append(f"qubit {qubit}: {name} is {value:g} ± {uncertainty:g}; left out")

    def add_error(self, qubits: Iterable[str], error: float, uncertainty: float = 0.0) -> None:
        """A gate's average error. Of two for one gate, the first counts."""
        too_uncertain = uncertainty >= LOOSEST_ERROR
        if is_a_benchmark(error) and not too_uncertain:
            self.errors.setdefault(frozenset(qubits), error)

    def add_fidelity(self, qubits: Iterable[str], entry: Any) -> None:
        """From a document's entry, if that is a number, or a number and its uncertainty."""
        match entry:
            case [float(fidelity), float() | int() as uncertainty]:
                self.add_error(qubits, round(1 - fidelity, 15), uncertainty)
            case float(fidelity) | [float(fidelity), None]:
                self.add_error(qubits, round(1 - fidelity, 15))

    def couple(self, a: str, b: str, stray_mhz: float = math.nan, uncertainty: float = 0.0) -> None:
        if a == b:
            raise InputError(f"a coupler joins qubit {a} to itself")
        pair = frozenset((a, b))
        before = self.couplers.setdefault(pair, math.nan)
        if not self.possible(f"coupler {a}-{b}", "stray_mhz", abs(stray_mhz), STRAY, uncertainty):
            return
        if not math.isnan(before) and not math.isclose(before, abs(stray_mhz)):
            raise InputError(
                f"coupler {a}-{b}: stray_mhz is given as both {before:g} and {stray_mhz:g}"
            )
        self.couplers[pair] = abs(stray_mhz)

    def couple_if_known(self, text: str, pair: Sequence[str | None] | None) -> None:
        """Control software keeps the pairs of qubits that have since been taken out."""
        if pair and pair[0] and pair[1]:
            self.couple(pair[0], pair[1])
        else:
            self.problems.append(f"coupler {text:.60}: not a pair of the file's qubits; left out")

    def sample(self, qubit: str, points: Floats) -> None:
        """Add points of T1 scans: rows of frequency, T1, the time, and the uncertainty of T1. A
        point with either of the first two missing is a gap."""
        frequency, t1, _, uncertainty = points.T
        usable = QUBIT_FREQUENCY.holds(frequency) & LIFETIME.holds(t1) & ~(uncertainty >= t1)
        given = np.nan_to_num(points[:, :2]).all(axis=1)
        self._report_bad_points(qubit, points[given & ~usable])
        kept = points[usable, :3]
        kept[:, 0] = kept[:, 0].round(6)  # to 1 Hz, so that a change of unit splits no frequency
        earlier = self.spectra.get(qubit, np.zeros((0, 3)))
        self.spectra[qubit] = np.concatenate([earlier, kept])

    def _report_bad_points(self, qubit: str, points: Floats) -> None:
        owner = f"qubit {qubit}: spectrum"
        for mhz, t1_us, _, uncertainty in points[:MOST_NAMED].tolist():
            if self.possible(owner, "frequency_mhz", mhz, QUBIT_FREQUENCY):
                self.possible(f"{owner} at {mhz:g} MHz", "t1_us", t1_us, LIFETIME, uncertainty)
        unnamed = len(points) - MOST_NAMED
        if unnamed > 0:
            self.problems.append(f"{owner}: {unnamed} more such points are left out")

    def ignore_keys(self, source: str, keys: Iterable[object]) -> None:
        if names := sorted({str(key) for key in keys} - {"__class__"}):
            self.ignored.append(f"{source}: {', '.join(names)}")

    def _drop(self, gate: Gate) -> None:
        """A qubit takes its couplers with it."""
        self.couplers = {pair: mhz for pair, mhz in self.couplers.items() if not gate <= pair}
        if len(gate) == 1:
            (qubit,) = gate
            self.qubits.pop(qubit, None)
            self.spectra.pop(qubit, None)

    def drop_inactive(self) -> None:
        """Such a qubit is parked far from the frequency that the files give it."""
        if not self.inactive:
            return
        had_couplers = bool(self.couplers)
        for qubit in self.inactive:
            self._drop(frozenset([qubit]))
        owners = tuple(f"qubit {qubit}:" for qubit in self.inactive)
        self.problems = [problem for problem in self.problems if not problem.startswith(owners)]
        listed = f"qubits {', '.join(self.inactive)}: not active in the state"
        if had_couplers and not self.couplers:
            raise InputError(f"{listed}, which leaves no pair; pass --keep-inactive to keep them")
        self.notes.append(f"{listed}; left out")

    def drop_broken(self) -> None:
        for gate in dict.fromkeys(self.broken):
            kind = "qubit" if len(gate) == 1 else "coupler"
            self.notes.append(f"{kind} {'-'.join(sorted(gate))}: marked as not working; left out")
            self._drop(gate)

    def refuse_to_draw_over_frequencies(self) -> None:
        """Frequencies are drawn at random only for files that hold none. Refuse those that seem to
        hold some that we could not use."""
        stated = self.by_qubit("f01_mhz") or self.by_qubit("max_mhz")
        if stated or self.visited or self.extras["top_mhz"]:
            return
        for where, heading in self.frequency_like_columns:
            if not is_a_resonators(Heading.of(heading)):
                raise InputError(
                    f"{where} may hold the qubits' frequencies, and no known column does; pass "
                    f"--column f01={heading!r} or --column f_max={heading!r}, or if it does not, "
                    f"--column ignore={heading!r}"
                )
        if self.frequency_like_columns:
            where, heading = self.frequency_like_columns[0]
            raise InputError(
                f"{where} looks like the resonators' frequencies, and no column has the "
                f"qubits'; pass --column readout={heading!r}, and add f01 or f_max"
            )
        if self.has_frequencies and not any(map(len, self.spectra.values())):
            cause = f" ({self.problems[0]})" if self.problems else ""
            raise InputError(f"there are frequencies, but no usable f01 or maximum{cause}")
