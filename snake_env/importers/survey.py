"""What the files say about a chip, before any gap is filled."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

from snake_env import limits
from snake_env.errors import InputError
from snake_env.tabular.names import Names
from snake_env.tabular.quantities import (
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


@dataclass
class Survey:
    names: Names = field(default_factory=Names)
    qubits: dict[str, dict[str, float]] = field(default_factory=dict)
    couplers: dict[frozenset[str], float] = field(default_factory=dict)  # stray coupling, or NaN
    spectra: dict[str, dict[float, list[float]]] = field(default_factory=dict)  # MHz -> T1s in µs
    metrics: dict[str, dict[str, list[float]]] = field(
        default_factory=lambda: defaultdict(lambda: defaultdict(list))
    )
    problems: list[str] = field(default_factory=list)  # values that are missing or impossible
    guesses: list[str] = field(default_factory=list)  # units that were inferred
    ignored: list[str] = field(default_factory=list)  # columns and sheets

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

    def possible(self, owner: str, name: str, value: float, quantity: Quantity) -> bool:
        """Zero and NaN mean that it was not measured."""
        if value == 0 or math.isnan(value):
            return False
        low, high = quantity.possible
        if not low <= value <= high:
            self.problems.append(
                f"{owner}: {name} is {value:g}, outside {low:g} to {high:g}; left out"
            )
        return low <= value <= high

    def record(self, qubit: str, name: str, value: float) -> None:
        value = abs(value) if name == "anharmonicity_mhz" else value
        is_position = QUANTITIES[name] is PLAIN and math.isfinite(value)
        if not (is_position or self.possible(f"qubit {qubit}", name, value, QUANTITIES[name])):
            return
        if not math.isclose(before := self.qubits[qubit].setdefault(name, value), value):
            raise InputError(f"qubit {qubit}: {name} is given as both {before:g} and {value:g}")

    def couple(self, a: str, b: str, stray_mhz: float = math.nan) -> None:
        if a == b:
            raise InputError(f"a coupler joins qubit {a} to itself")
        before = self.couplers.setdefault(frozenset((a, b)), math.nan)
        if self.possible(f"coupler {a}-{b}", "stray_mhz", abs(stray_mhz), STRAY):
            if not math.isnan(before) and not math.isclose(before, abs(stray_mhz)):
                raise InputError(
                    f"coupler {a}-{b}: stray_mhz is given as both {before:g} and {stray_mhz:g}"
                )
            self.couplers[frozenset((a, b))] = abs(stray_mhz)

    def sample(self, qubit: str, frequency_mhz: float, t1_us: float) -> None:
        """One point of a T1 spectrum. A point with either part missing is a gap."""
        spectrum, owner = self.spectra.setdefault(qubit, {}), f"qubit {qubit}: spectrum"
        if self.possible(owner, "frequency_mhz", frequency_mhz, QUBIT_FREQUENCY) and self.possible(
            f"{owner} at {frequency_mhz:g} MHz", "t1_us", t1_us, LIFETIME
        ):
            spectrum.setdefault(round(frequency_mhz, 6), []).append(t1_us)
