"""A table whose header has been found, and reading its columns."""

from collections.abc import Callable
from dataclasses import dataclass

from snake_env.support.inputs.errors import InputError
from snake_env.support.tabular.headings import Heading
from snake_env.support.tabular.quantities import (
    PLAIN,
    Quantity,
    infer_unit,
    parse_cell,
    read_column,
)


@dataclass(frozen=True)
class HeadedTable:
    source: str
    headings: list[Heading]
    columns: dict[str, int]  # the headings that the vocabulary knows
    places: list[str]
    rows: list[list[str]]

    @property
    def other_columns(self) -> list[int]:
        return [
            i
            for i, heading in enumerate(self.headings)
            if heading.text and i not in self.columns.values()
        ]

    def texts(self, column: str | int) -> list[str]:
        i = self.columns.get(column) if isinstance(column, str) else column
        return [row[i] if i is not None and i < len(row) else "" for row in self.rows]

    def check_version(self, newest: int) -> None:
        """Our own tables have a `version` column. People's need none."""
        if any(version > newest for version in self.numbers("version", PLAIN)):
            raise InputError(f"{self.source}: version: a newer table needs a newer snake-qubit-env")

    def _heading(self, column: str | int) -> Heading:
        i = self.columns.get(column) if isinstance(column, str) else column
        return Heading.of("") if i is None else self.headings[i]

    def unit_of(self, column: str | int, quantity: Quantity) -> str:
        """With none in the heading, it is inferred where only one is plausible."""
        text, _, unit = self._heading(column)
        if unit and unit not in quantity.units:
            raise InputError(f"{self.source}: {text!r}: {unit} is not a unit for that")
        found = unit if unit in quantity.units else infer_unit(self.texts(column), quantity)
        if found is None:
            raise InputError(
                f"{self.source}: {text!r}: the values fit no unit; put one in its name"
            )
        return found

    def numbers(
        self, column: str | int, quantity: Quantity, note: Callable[[str], None] | None = None
    ) -> list[float]:
        """`note` is told of a unit that had to be inferred."""
        heading, cells, unit = (
            self._heading(column),
            self.texts(column),
            self.unit_of(column, quantity),
        )
        bare = ((found := parse_cell(cell)) and any(found[0]) and not found[1] for cell in cells)
        if note and unit != heading.unit and any(bare):
            note(f"{self.source}: {heading.text!r} has no unit; by its values it is in {unit}")
        return read_column(cells, unit, quantity, self.places, heading.text)
