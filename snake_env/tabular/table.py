"""Finding a table's header, and reading its columns."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from snake_env.errors import InputError
from snake_env.tabular.quantities import (
    PLAIN,
    UNITS,
    Quantity,
    fold,
    infer_unit,
    parse_cell,
    read_column,
)
from snake_env.tabular.sheets import Sheet

MAX_TITLE_ROWS = 50
# Comments, the fence of a pasted table, and the rows of statistics that people put under one.
_NO_DATA = re.compile(r"(?i)(#|```).*|(total|sum|mean|average|avg|median|std|stdev|min|max)[.:]?")
# For each column, a regular expression over headings with everything but letters and digits gone.
Vocabulary = Mapping[str, str]


class Heading(NamedTuple):
    text: str
    key: str
    unit: str

    @classmethod
    def of(cls, text: str) -> "Heading":
        words = re.findall(r"[^\W_]+|%", fold(text[:200]).replace("/2π", "").replace("/2pi", ""))
        unit = words.pop() if words and words[-1] in (*UNITS, "%") else ""
        if unit and words[-1:] == ["in"]:
            words.pop()
        return cls(text, "".join(words), unit)


@dataclass(frozen=True)
class Table:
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

    def numbers(
        self, column: str | int, quantity: Quantity, note: Callable[[str], None] | None = None
    ) -> list[float]:
        """With no unit in the heading, it is inferred where only one is plausible, and noted."""
        i = self.columns.get(column) if isinstance(column, str) else column
        heading = Heading("", "", "") if i is None else self.headings[i]
        cells, unit = self.texts(column), heading.unit
        if unit and unit not in quantity.units:
            raise InputError(f"{self.source}: {heading.text!r}: {unit} is not a unit for that")
        if unit not in quantity.units:
            inferred = infer_unit(cells, quantity)
            if inferred is None:
                raise InputError(
                    f"{self.source}: {heading.text!r}: the values fit no unit; put one in its name"
                )
            unit = inferred
            if note and any(
                (found := parse_cell(cell)) and any(found[0]) and not found[1] for cell in cells
            ):
                note(f"{self.source}: {heading.text!r} has no unit; by its values it is in {unit}")
        return read_column(cells, unit, quantity, self.places, heading.text)


def _known(headings: list[Heading], vocabulary: Vocabulary) -> list[tuple[str, int]]:
    found = (
        (next((n for n, p in vocabulary.items() if re.fullmatch(p, h.key)), None), i)
        for i, h in enumerate(headings)
    )
    return [(name, i) for name, i in found if name]


def _below_header(
    sheet: Sheet, at: int, headings: list[Heading], known: list[tuple[str, int]]
) -> Table:
    columns = dict(known)
    for name, i in known:
        if columns[name] != i:
            twins = f"{headings[i].text!r} and {headings[columns[name]].text!r}"
            raise InputError(f"{sheet.source}: {twins} both look like {name}; rename or remove one")
    header = sheet.rows[at][1]
    rows = [
        (n, cells)
        for n, cells in sheet.rows[at + 1 :]
        if cells != header and not _NO_DATA.fullmatch(cells[0])
    ]
    if rows and not any(Heading.of(cell).key for cell in rows[0][1]):  # units, or a rule
        units = [Heading.of(cell).unit for cell in rows.pop(0)[1]] + [""] * len(headings)
        headings = [
            h._replace(unit=h.unit or unit) for h, unit in zip(headings, units, strict=False)
        ]
    for number, cells in rows:
        if any(cells[len(header) :]):
            raise InputError(
                f"{sheet.where(number)}: more cells than columns; is a decimal comma unquoted?"
            )
    if not rows:
        raise InputError(f"{sheet.source}: there are no rows below the header")
    return Table(
        sheet.source,
        headings,
        columns,
        [sheet.where(n) for n, _ in rows],
        [cells for _, cells in rows],
    )


def find_table(
    sheet: Sheet, vocabulary: Vocabulary, enough: Callable[[set[str]], bool]
) -> Table | None:
    """The rows below the first that names `enough` columns, with rows and columns either way."""
    best, best_score = None, (0, 0)
    for each in (sheet, sheet.transposed()):
        for at, (_, cells) in enumerate(each.rows[:MAX_TITLE_ROWS]):
            if sum(map(bool, cells)) < 2 and len(each.rows[-1][1]) > 1:
                continue
            headings = [Heading.of(cell) for cell in cells]
            known = _known(headings, vocabulary)
            if enough({name for name, _ in known}):
                score = len(known), -sum(parse_cell(cell) is not None for cell in cells if cell)
                if best is None or score > best_score:
                    best, best_score = (each, at, headings, known), score
                break
    return _below_header(*best) if best else None
