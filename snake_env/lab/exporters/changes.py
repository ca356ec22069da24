"""What an export changes in a lab's files, and what it leaves for the lab to do."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from snake_env.lab.importers.references import Where, follow, number_at
from snake_env.processor.processor import GRID_MHZ
from snake_env.support.inputs.errors import InputError
from snake_env.support.tabular.names import Names

MOST_VOLTS = {"direct": 0.5, "amplified": 2.5}  # an OPX's flux output, by its mode
BIAS_DIGITS = 9  # A bias is written to the nanovolt.


class File(NamedTuple):
    name: str
    document: dict[str, Any]


class Move(NamedTuple):
    qubit: str
    from_hz: float
    to_hz: float


@dataclass
class Changes:
    wanted_mhz: dict[str, float]  # each qubit's new idle
    max_if_mhz: float
    writes_biases: bool
    edits: dict[str, dict[Where, float]] = field(default_factory=dict)  # each file's new numbers
    additions: dict[str, dict[Where, float]] = field(default_factory=dict)  # those that it lacks
    found: set[str] = field(default_factory=set)  # the qubits that the files have
    moved: dict[str, Move] = field(default_factory=dict)
    biased: set[str] = field(default_factory=set)  # the moved qubits whose bias was written too
    unset: dict[str, str] = field(default_factory=dict)  # why a bias is left for the lab to set
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.names = Names(self.wanted_mhz)

    def move(self, text: str, today_hz: float) -> Move | None:
        """Record the move of the qubit of that name, unless it stays. Rounding to our grid is no
        move."""
        qubit = self.names.find(text)
        if qubit is None:
            return None
        self.found.add(qubit)
        if not today_hz > 0:
            self.notes.append(f"{qubit} has no frequency in the files, so none was written.")
            return None
        wanted_mhz = self.wanted_mhz[qubit]
        if abs(wanted_mhz - today_hz / 1e6) < GRID_MHZ:
            return None
        return self.moved.setdefault(qubit, Move(qubit, today_hz, round(1e6 * wanted_mhz)))

    def put(self, file: File, where: Where, value: float) -> None:
        """Set a number, if the file has one there. A reference stays, and its target changes."""
        if math.isnan(number_at(file.document, *where)):
            return
        _, target = follow(file.document, *where)
        edits = self.edits.setdefault(file.name, {})
        if edits.setdefault(target, value) != value:
            raise InputError(
                f"{file.name}: {'.'.join(target)} serves several qubits, which move apart"
            )

    def shift(self, file: File, where: Where, by_hz: float) -> None:
        """Add to a frequency, if the file has one there. A frequency of 0 is a gap."""
        old_hz = number_at(file.document, *where)
        if old_hz > 0:
            self.put(file, where, round(old_hz + by_hz))

    def _is_in_range(self, move: Move, oscillator_hz: float) -> bool:
        """An intermediate frequency that the lab uses today is taken to be within its range."""
        most_hz = max(1e6 * self.max_if_mhz, abs(move.from_hz - oscillator_hz))
        return abs(move.to_hz - oscillator_hz) <= most_hz

    def check_oscillator(self, move: Move, oscillator_hz: float, name: str) -> None:
        if math.isnan(oscillator_hz):
            self.notes.append(
                f"{move.qubit}: the files give no oscillator, so its range is unchecked."
            )
        elif not self._is_in_range(move, oscillator_hz):
            new_mhz = abs(move.to_hz - oscillator_hz) / 1e6
            raise InputError(
                f"{move.qubit} would be {new_mhz:.0f} MHz from {name} at {oscillator_hz / 1e6:g} "
                f"MHz, past the range of {self.max_if_mhz:g}. Nothing was written. Move the "
                "oscillator, set --max-if to your hardware's range, or stay nearer with "
                "`optimize --near`"
            )

    def check_unknown_oscillator(self, move: Move, oscillators_hz: Collection[float]) -> None:
        """For a drive that may be on any of these. It is refused only if none would do."""
        nearest = min(oscillators_hz, key=lambda hertz: abs(hertz - move.from_hz), default=math.nan)
        reach_hz = max(1e6 * self.max_if_mhz, abs(nearest - move.from_hz))
        possible = {hertz for hertz in oscillators_hz if abs(hertz - move.from_hz) <= reach_hz}
        too_far = {hertz for hertz in possible if not self._is_in_range(move, hertz)}
        if too_far == possible:
            self.check_oscillator(move, nearest, "the nearest oscillator")
            return
        note = (
            f"{move.qubit}: the files do not say which oscillator is its own, so check its range."
        )
        if too_far:
            listed = " or ".join(f"{hertz / 1e6:g}" for hertz in sorted(too_far))
            note += f" It would be too far from one at {listed} MHz."
        self.notes.append(note)


def check_bias(name: str, volts: float, output_mode: object) -> None:
    most = MOST_VOLTS.get(str(output_mode), math.inf)
    if abs(volts) > most:
        raise InputError(
            f"{name} would need {volts:.3f} V, past its output's {most:g}. Nothing was written"
        )
