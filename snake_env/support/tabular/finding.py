"""Finding a table's header, and which way round the table is, from what its cells hold."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple

from snake_env.support.inputs.errors import InputError
from snake_env.support.tabular.headings import Heading
from snake_env.support.tabular.quantities import holds_number, is_missing, parse_cell
from snake_env.support.tabular.sheets import Sheet
from snake_env.support.tabular.table import HeadedTable

MAX_TITLE_ROWS = 50  # above the header
SAMPLE_ROWS = 200  # below it, from which a column's contents are told
REPEAT_PENALTY = 0.5  # chosen: off the score of a header that names a field twice
# Comments, the fence of a pasted table, and the rows of statistics that people put under one.
_NO_DATA = re.compile(r"(?i)(#|```).*|(total|sum|mean|average|avg|median|std|stdev|min|max)[.:]?")
_SUBHEADING = re.compile(r"(?i)[\W_]*(units?|symbols?|descriptions?)?[\W_]*")
_SHORT_NAME = re.compile(r"(?i)(q|qubit)?[ _]?\d+|[a-z]")


@dataclass(frozen=True)
class Schema:
    """A kind of table.

    Attributes:
        patterns: For each field, a regular expression that matches its heading's key.
        labels: The fields that hold names or words. The rest hold numbers.
        enough: Whether a row that names these fields can be the header.
        advice: What to tell the user when two columns look like the same field.
    """

    patterns: Mapping[str, str]
    labels: Collection[str]
    enough: Callable[[set[str]], bool]
    advice: str = "rename or remove one"

    def field_of(self, heading: Heading) -> str | None:
        for field, pattern in self.patterns.items():
            if re.fullmatch(pattern, heading.key):
                return field
        return None

    def identify(self, table: HeadedTable) -> list[tuple[str, int]]:
        """(field, column) for each column that is known."""
        known = []
        for column, heading in enumerate(table.headings):
            if heading.is_word and (field := self.field_of(heading)):
                known.append((field, column))
        return known

    def plausibility(self, field: str, cells: Sequence[str]) -> float:
        """From −1, if none of these cells is what the field holds, to 1, if all are."""
        cells = [cell for cell in cells if not is_missing(cell)]
        if not cells:
            return 0.0
        if field in self.labels:
            fitting = sum(self._is_label(cell) for cell in cells)
        else:
            fitting = sum(parse_cell(cell) is not None for cell in cells)
        return 2 * fitting / len(cells) - 1

    def _is_label(self, cell: str) -> bool:
        """Whether this could be a name, and is neither a measurement nor the heading of one."""
        if number := parse_cell(cell):
            values, unit = number
            is_whole = not unit and any(value == int(value) for value in values)
            return is_whole or "," in cell  # 1,2 may be a pair of qubits.
        heading = Heading.of(cell)
        if heading.unit and heading.key:
            return False
        if _SHORT_NAME.fullmatch(cell):
            return True
        field = self.field_of(heading)
        return field is None or field in self.labels


class _Header(NamedTuple):
    """A row that could be the header. Of two, the one with the higher score is taken."""

    row: int
    score: tuple[float, int]


def _is_subheading(cells: Sequence[str]) -> bool:
    """A row of units or of symbols, or a rule."""
    headings = [Heading.of(cell) for cell in cells]
    if not any(heading.key for heading in headings):
        return True
    if any(map(holds_number, cells)) or not _SUBHEADING.fullmatch(cells[0]):
        return False
    return bool(re.search(r"\w", cells[0])) or any(heading.unit for heading in headings)


def _with_units(headings: list[Heading], subheading: Sequence[str]) -> list[Heading]:
    """A heading that has no unit of its own takes the one below it."""
    units = [Heading.of(cell).unit for cell in subheading[: len(headings)]]
    return [
        heading._replace(unit=heading.unit or unit or "")
        for heading, unit in zip_longest(headings, units)
    ]


def _table_below(sheet: Sheet, header_row: int, most_rows: int | None = None) -> HeadedTable:
    """The table that this row would head, with no column identified yet."""
    _, header = sheet.rows[header_row]
    start = header_row + 1
    rows = sheet.rows[start:] if most_rows is None else sheet.rows[start : start + most_rows]

    first_cells = {cells[0] for _, cells in rows}
    skipped = set(filter(_NO_DATA.fullmatch, first_cells))
    rows = [(number, cells) for number, cells in rows if cells[0] not in skipped]
    # A header that comes again is dropped, except for one like q1,q2, which may be a pair too.
    if not all(map(_SHORT_NAME.fullmatch, header)):
        rows = [(number, cells) for number, cells in rows if cells != header]

    headings = [Heading.of(cell) for cell in header]
    while rows and _is_subheading(rows[0][1]):
        _, subheading = rows.pop(0)
        headings = _with_units(headings, subheading)
    places = [sheet.where(number) for number, _ in rows]
    return HeadedTable(sheet.source, headings, {}, places, [cells for _, cells in rows])


def _first_header(sheet: Sheet, schema: Schema) -> _Header | None:
    """The first row that could be the header, scored by how well the cells below bear that out.
    On a tie, the row with fewer numbers in it is the likelier header."""
    for row, (_, cells) in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
        is_title = cells[0] and not any(cells[1:]) and len(sheet.rows[-1][1]) > 1
        if is_title:
            continue
        sample = _table_below(sheet, row, SAMPLE_ROWS)
        known = schema.identify(sample)
        if not schema.enough({field for field, _ in known}):
            continue
        first_columns = dict(reversed(known))
        plausibility = sum(
            schema.plausibility(field, sample.texts(column))
            for field, column in first_columns.items()
        )
        if len(first_columns) < len(known):  # Such a row is likelier to be a row of names.
            plausibility -= REPEAT_PENALTY
        numbers = sum(parse_cell(cell) is not None for cell in cells if cell)
        return _Header(row, (plausibility, -numbers))
    return None


def _headed_either_way(sheet: Sheet, schema: Schema) -> HeadedTable | None:
    """The table below the best header, which may be a row or a column of the sheet."""
    # A long table's first rows are enough to tell which way round it is.
    turned_sample = sheet.transposed(MAX_TITLE_ROWS + SAMPLE_ROWS)
    across = _first_header(sheet, schema)
    down = _first_header(turned_sample, schema)
    if across and (not down or across.score >= down.score):
        return _table_below(sheet, across.row)
    if not down:
        return None
    turned = sheet.transposed()
    if not turned.rows:
        return None
    column_number, _ = turned_sample.rows[down.row]
    return _table_below(turned, [number for number, _ in turned.rows].index(column_number))


def _columns_by_field(table: HeadedTable, schema: Schema) -> dict[str, int]:
    columns: dict[str, int] = {}
    sample = replace(table, rows=table.rows[:SAMPLE_ROWS])
    for field, column in schema.identify(sample):
        first = columns.setdefault(field, column)
        if first != column:
            both = f"{table.headings[first].text!r} and {table.headings[column].text!r}"
            raise InputError(f"{table.source}: {both} both look like {field}; {schema.advice}")
    return columns


def find_table(sheet: Sheet, schema: Schema) -> HeadedTable | None:
    """The table of this kind, with rows and columns either way. None if no header fits."""
    table = _headed_either_way(sheet, schema)
    if table is None:
        return None
    columns = _columns_by_field(table, schema)
    width = len(table.headings)
    for place, cells in zip(table.places, table.rows, strict=True):
        if len(cells) > width and any(cells[width:]):
            raise InputError(f"{place}: more cells than columns; is a decimal comma unquoted?")
    if not table.rows:
        raise InputError(f"{sheet.source}: there are no rows below the header")
    return replace(table, columns=columns)
