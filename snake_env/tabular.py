"""Tables as people save them: any common delimiter, title rows, empty rows and decimal commas."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from snake_env import storage
from snake_env.errors import InputError

_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")


@dataclass(frozen=True)
class Row:
    where: str  # the file and the line, for messages
    cells: dict[str, str]

    def text(self, column: str) -> str:
        text = self.cells.get(column, "")
        return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA) else text

    def number(self, column: str) -> float:
        """NaN for an empty cell. For values below 1000, where a comma can only be decimal."""
        text = self.text(column)
        if text.lower() in ("", "nan", "null", "none", "na", "n/a"):
            return math.nan
        plain = text.replace(",", ".").replace("−", "-")
        try:
            return float(plain[:-1]) / 100 if plain.endswith("%") else float(plain)
        except ValueError:
            raise InputError(f"{self.where}: {column}: {text!r} is not a number") from None


def _column_name(text: str) -> str:
    return re.sub(r"[\s-]+", "_", text.strip().lower())


def read_rows(path: storage.PathLike, required: Collection[str]) -> list[Row]:
    """The rows below the first line that names all the required columns."""
    text, closest = storage.read_text(path), set(required)
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                header = [_column_name(cell) for cell in cells]
                missing = set(required) - set(header)
                if not missing:
                    lines = ((f"{path}: line {reader.line_num}", cells) for cells in reader)
                    return _rows(path, header, lines)
                closest = min(closest, missing, key=len)
        except csv.Error as error:
            raise InputError(f"{path}: line {reader.line_num}: {error}") from None
    raise InputError(f"{path}: no header row has the columns {', '.join(sorted(closest))}")


def _rows(path: object, header: list[str], lines: Iterable[tuple[str, list[str]]]) -> list[Row]:
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise InputError(f"{path}: the column {twice[0]} appears twice")
    rows = []
    for where, cells in lines:
        cells = [cell.strip() for cell in cells]
        if any(cells[len(header) :]):
            raise InputError(f"{where}: more cells than columns; is a decimal comma unquoted?")
        if any(cells) and [_column_name(cell) for cell in cells] != header:
            rows.append(Row(where, dict(zip(header, cells, strict=False))))
    if not rows:
        raise InputError(f"{path}: there are no rows below the header")
    return rows


def as_csv(rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(
        [
            f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA) else cell
            for cell in row
        ]
        for row in rows
    )
    return out.getvalue()
