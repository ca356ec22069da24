"""What an export changes in a lab's files, and what it leaves for the lab to do."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from snake_env.lab.importers.references import Where, entry
from snake_env.processor.processor import GRID_MHZ
from snake_env.support.inputs.errors import InputError
from snake_env.support.tabular.names import Names

MOST_VOLTS = {"direct": 0.5, "amplified": 2.5}  # an OPX's flux output, by its mode


class Shift(NamedTuple):
    from_hz: float
    to_hz: float


@dataclass
class Changes:
    """`wanted_mhz` has each qubit's new idle, and `edits` each file's new numbers."""

    wanted_mhz: dict[str, float]
    max_if_mhz: float
    edits: dict[str, dict[Where, float]] = field(default_factory=dict)
    moved: dict[str, Shift] = field(default_factory=dict)
    biased: set[str] = field(default_factory=set)
    found: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.names = Names(self.wanted_mhz)

    def shift(self, text: str, today_hz: float) -> tuple[str, Shift] | None:
        """The qubit of that name and its move, unless it stays. Rounding to our grid is no move."""
        if (qubit := self.names.find(text)) is None:
            return None
        self.found.add(qubit)
        if not today_hz > 0:
            self.notes.append(f"{qubit} has no frequency in the files, so none was written.")
        elif abs(self.wanted_mhz[qubit] - today_hz / 1e6) >= GRID_MHZ:
            return qubit, self.moved.setdefault(
                qubit, Shift(today_hz, round(1e6 * self.wanted_mhz[qubit]))
            )
        return None

    def put(self, file: str, document: Any, where: Where, value: float, add: bool = False) -> None:
        """Set a number, or add to it, if the file has one there. A frequency of 0 is a gap."""
        old = entry(document, *where)
        if math.isnan(old.value) or (add and old.value <= 0):
            return
        new = round(old.value + value) if add else value
        if self.edits.setdefault(file, {}).setdefault(old.where, new) != new:
            raise InputError(
                f"{file}: {'.'.join(old.where)} serves several qubits, which move apart"
            )

    def check_oscillator(self, qubit: str, oscillator_hz: float, name: str) -> None:
        """An intermediate frequency that the lab uses today is within its range."""
        today, new = (abs(hz - oscillator_hz) / 1e6 for hz in self.moved[qubit])
        if math.isnan(oscillator_hz):
            self.notes.append(f"{qubit}: the files give no oscillator, so its range is unchecked.")
        elif new > max(self.max_if_mhz, today):
            raise InputError(
                f"{qubit} would be {new:.0f} MHz from {name} at {oscillator_hz / 1e6:g} MHz, past "
                f"the range of {self.max_if_mhz:g}. Nothing was written. Move the oscillator, set "
                "--max-if to your hardware's range, or stay nearer with `optimize --near`"
            )

    def check_bias(self, name: str, volts: float, mode: object) -> None:
        if abs(volts) > (most := MOST_VOLTS.get(str(mode), math.inf)):
            raise InputError(
                f"{name} would need {volts:.3f} V, past its output's {most:g}. Nothing was written"
            )
