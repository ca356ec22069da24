"""Finding a table's header, and which way round the table is, from what its cells hold."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from snake_env.support.inputs.errors import InputError
from snake_env.support.tabular.headings import Heading
from snake_env.support.tabular.quantities import parse_cell
from snake_env.support.tabular.sheets import Sheet
from snake_env.support.tabular.table import HeadedTable

MAX_TITLE_ROWS, SAMPLE_ROWS = 50, 200
# Comments, the fence of a pasted table, and the rows of statistics that people put under one.
_NO_DATA = re.compile(r"(?i)(#|```).*|(total|sum|mean|average|avg|median|std|stdev|min|max)[.:]?")
_SUBHEADING = re.compile(r"(?i)[\W_]*(units?|symbols?|descriptions?)?[\W_]*")
_SHORT_NAME = re.compile(r"(?i)(q|qubit)?[ _]?\d+|[a-z]")


@dataclass(frozen=True)
class Schema:
    """A kind of table. `patterns` match a heading's key, and `labels` are the fields that hold
    names or words, where the rest hold numbers."""

    patterns: Mapping[str, str]
    labels: Collection[str]
    enough: Callable[[set[str]], bool]
    advice: str = "rename or remove one"

    def field_of(self, heading: Heading) -> str | None:
        return next((f for f, p in self.patterns.items() if re.fullmatch(p, heading.key)), None)

    def identify(self, table: HeadedTable) -> list[tuple[str, int]]:
        """(field, column) for each column that is known."""
        found = ((self.field_of(h), i) for i, h in enumerate(table.headings) if h.is_word)
        return [(name, i) for name, i in found if name]

    def fit(self, field: str, cells: Sequence[str]) -> float:
        """From −1 to 1: whether these cells are what the field holds."""
        cells = [cell for cell in cells if parse_cell(cell) != ([], "")]
        test = self._is_label if field in self.labels else lambda cell: bool(parse_cell(cell))
        return 2 * sum(map(test, cells)) / len(cells) - 1 if cells else 0.0

    def _is_label(self, cell: str) -> bool:
        if number := parse_cell(cell):
            return (not number[1] and any(x == int(x) for x in number[0])) or "," in cell
        heading = Heading.of(cell)
        field = None if _SHORT_NAME.fullmatch(cell) else self.field_of(heading)
        return not (heading.unit and heading.key) and (field is None or field in self.labels)


def _is_subheading(cells: Sequence[str]) -> bool:
    """A row of units or of symbols, or a rule."""
    if not any(Heading.of(cell).key for cell in cells):
        return True
    numbers = any((found := parse_cell(cell)) and found[0] for cell in cells)
    named = bool(re.search(r"\w", cells[0])) or any(Heading.of(cell).unit for cell in cells)
    return not numbers and named and bool(_SUBHEADING.fullmatch(cells[0]))


def _below(sheet: Sheet, at: int, most: int | None = None) -> HeadedTable:
    header = sheet.rows[at][1]
    headings = [Heading.of(cell) for cell in header]
    repeats = not all(map(_SHORT_NAME.fullmatch, header))  # q1,q2 may be a heading and a pair
    rows = sheet.rows[at + 1 : most and at + 1 + most]
    skipped = set(filter(_NO_DATA.fullmatch, {cells[0] for _, cells in rows}))
    rows = [row for row in rows if not (repeats and row[1] == header) and row[1][0] not in skipped]
    while rows and _is_subheading(rows[0][1]):
        units = [Heading.of(cell).unit for cell in rows.pop(0)[1]][: len(headings)]
        headings = [
            h._replace(unit=h.unit or unit or "") for h, unit in zip_longest(headings, units)
        ]
    return HeadedTable(
        sheet.source, headings, {}, [sheet.where(n) for n, _ in rows], [c for _, c in rows]
    )


def _headers(sheet: Sheet, schema: Schema) -> Iterator[tuple[tuple[float, int], Sheet, int]]:
    """The first row that could be the header, with how well the cells below bear that out."""
    for at, (_, cells) in enumerate(sheet.rows[:MAX_TITLE_ROWS]):
        if cells[0] and not any(cells[1:]) and len(sheet.rows[-1][1]) > 1:
            continue
        sample = _below(sheet, at, SAMPLE_ROWS)
        known = schema.identify(sample)
        if schema.enough({name for name, _ in known}):
            once = dict(reversed(known))  # a field that repeats is likelier a row of names
            fit = sum(schema.fit(name, sample.texts(i)) for name, i in once.items())
            fit -= (len(once) < len(known)) / 2
            yield (fit, -sum(parse_cell(cell) is not None for cell in cells if cell)), sheet, at
            return


def find_table(sheet: Sheet, schema: Schema) -> HeadedTable | None:
    """The rows below the header, with rows and columns either way."""
    # A long table's first rows are enough to tell which way round it is.
    sides = sheet, sheet.transposed(MAX_TITLE_ROWS + SAMPLE_ROWS)
    found = [header for each in sides for header in _headers(each, schema)]
    if not found:
        return None
    _, side, at = max(found, key=lambda header: header[0])
    if side is not sheet:
        column, sheet = side.rows[at][0], sheet.transposed()
        if not sheet.rows:
            return None
        at = [number for number, _ in sheet.rows].index(column)
    table, columns = _below(sheet, at), dict[str, int]()
    for name, i in schema.identify(replace(table, rows=table.rows[:SAMPLE_ROWS])):
        if columns.setdefault(name, i) != i:
            twins = f"{table.headings[columns[name]].text!r} and {table.headings[i].text!r}"
            raise InputError(f"{sheet.source}: {twins} both look like {name}; {schema.advice}")
    for place, cells in zip(table.places, table.rows, strict=True):
        if len(cells) > len(table.headings) and any(cells[len(table.headings) :]):
            raise InputError(f"{place}: more cells than columns; is a decimal comma unquoted?")
    if not table.rows:
        raise InputError(f"{sheet.source}: there are no rows below the header")
    return replace(table, columns=columns)
