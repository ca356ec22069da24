"""A table whose header has been found, and reading its columns."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from snake_env.support.inputs.errors import InputError
from snake_env.support.tabular.headings import Heading
from snake_env.support.tabular.quantities import (
    PLAIN,
    Quantity,
    infer_unit,
    parse_cell,
    read_column,
)


def _lacks_a_unit(cell: str) -> bool:
    """Whether it holds a number, other than zero, with no unit of its own."""
    values, unit = parse_cell(cell) or ([], "")
    return any(values) and not unit


@dataclass(frozen=True)
class HeadedTable:
    """A column is asked for by its index or its field. One that the table lacks reads as empty."""

    source: str
    headings: list[Heading]
    columns: dict[str, int]  # the index of each field that the schema found
    places: list[str]  # where each row is, for messages
    rows: list[list[str]]

    @property
    def other_columns(self) -> list[int]:
        """Those that have a heading, but no field."""
        return [
            i
            for i, heading in enumerate(self.headings)
            if heading.text and i not in self.columns.values()
        ]

    def _index(self, column: str | int) -> int | None:
        return self.columns.get(column) if isinstance(column, str) else column

    def _heading(self, column: str | int) -> Heading:
        i = self._index(column)
        return Heading.of("") if i is None else self.headings[i]

    def texts(self, column: str | int) -> list[str]:
        i = self._index(column)
        if i is None:
            return [""] * len(self.rows)
        return [row[i] if i < len(row) else "" for row in self.rows]

    def with_unit(self, column: int, unit: str) -> "HeadedTable":
        """The same table, with another unit in one heading."""
        headings = list(self.headings)
        headings[column] = headings[column]._replace(unit=unit)
        return replace(self, headings=headings)

    def check_version(self, newest: int) -> None:
        """Our own tables have a `version` column. People's need none."""
        if any(version > newest for version in self.numbers("version", PLAIN)):
            raise InputError(f"{self.source}: version: a newer table needs a newer snake-qubit-env")

    def unit_of(self, column: str | int, quantity: Quantity) -> str:
        """With none in the heading, it is inferred where only one is plausible."""
        heading = self._heading(column)
        if heading.unit in quantity.units:
            return heading.unit
        where = f"{self.source}: {heading.text!r}"
        if heading.unit:
            raise InputError(f"{where}: {heading.unit} is not a unit for that")
        inferred = infer_unit(self.texts(column), quantity)
        if inferred is None:
            raise InputError(f"{where}: the values fit no unit; put one in its name")
        return inferred

    def numbers(
        self, column: str | int, quantity: Quantity, note: Callable[[str], None] | None = None
    ) -> list[float]:
        """In MHz or µs, with NaN for a gap. `note` is told of a unit that had to be inferred."""
        heading = self._heading(column)
        cells = self.texts(column)
        unit = self.unit_of(column, quantity)
        if note and unit != heading.unit and any(map(_lacks_a_unit, cells)):
            note(f"{self.source}: {heading.text!r} has no unit; by its values it is in {unit}")
        return read_column(cells, unit, quantity, self.places, heading.text)
