"""From a CSV, TSV, xlsx or JSON file to grids of text."""

import csv
import io
import math
import re
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import Any

from snake_env.support.inputs import limits, storage
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import PathLike
from snake_env.support.tabular.arrays import array_rows, holds_arrays

_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")
_UNTIDY = " '\"\t\v\f\x1c\x1d\x1e\x1f"  # without these, ASCII cells need no trimming
_SAMPLE_LINES = 60
_COMMENT_SIGNS = ("#", "%", "//", "##")
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old Excel file",
    b"\x89HDF": "an HDF5 file",
    b"MATLAB ": "a MATLAB file",
    b"PAR1": "a Parquet file",
    **{bytes([0x80, protocol]): "a pickle, which we never load" for protocol in range(2, 6)},
}


@dataclass(frozen=True)
class Sheet:
    """Rows of trimmed text, each with its number in the file. Empty rows are gone."""

    source: str
    rows: list[tuple[int, list[str]]]
    unit: str = "line"

    def where(self, number: int) -> str:
        return f"{self.source}: {self.unit} {number}"

    def transposed(self, most: int | None = None) -> "Sheet":
        """Of all its rows, or the first `most`. Those with one cell are titles, and would become a
        column."""
        rows = [cells for _, cells in self.rows[:most] if len(cells) - cells.count("") > 1]
        if len(rows) * max(map(len, rows), default=0) > limits.VALUES:
            rows = []
        columns = enumerate(map(list, zip_longest(*rows, fillvalue="")), 1)
        return Sheet(self.source, [(n, cells) for n, cells in columns if any(cells)], "column")


def _text(value: Any) -> str:
    if isinstance(value, list):  # a pair of qubits, or a value with its uncertainty
        numbers = all(x is None or isinstance(x, float) for x in value)
        if numbers and len(value) == 2 and None not in value and math.isfinite(sum(value)):
            return f"{value[0]} ± {value[1]}"
        return _text(value[0]) if numbers and value else "–".join(map(_text, value))
    text = "" if value is None else " ".join(str(value).replace("\u200b", "").split())
    return text[1:] if text.startswith("'") and text[1:].startswith(_FORMULA) else text


def _sheet(source: str, rows: Iterable[tuple[int, Any]], unit: str, trimmed: bool = False) -> Sheet:
    kept, count = [], 0
    for number, row in rows:
        count += len(row) + 4  # a row takes about as much memory as four cells
        if count > limits.VALUES:
            raise InputError(f"{source}: more than {limits.VALUES:,} cells")
        if any(cells := row if trimmed else [_text(cell) for cell in row]):
            kept.append((number, cells))
    return Sheet(source, kept, unit)


def _uncommented(rows: list[tuple[int, list[str]]], spaced: bool) -> list[tuple[int, list[str]]]:
    """`numpy.savetxt` starts its header with a sign, which is no column unless the rows below have
    one too. Where spaces split the cells, a comment that does not fit those rows is one cell."""
    top = rows[:_SAMPLE_LINES]
    width = max((len(cells) for _, cells in top if cells[0] not in _COMMENT_SIGNS), default=0)
    for i, (number, cells) in enumerate(top):
        if cells[0] not in _COMMENT_SIGNS or not width:
            break
        is_last = rows[i + 1][1][0] not in _COMMENT_SIGNS
        named = is_last and _names_a_count(cells, rows[i + 1][1])
        if len(cells) == width + 1:
            rows[i] = number, cells[1:]
        elif spaced and not (named and len(cells) == width):
            rows[i] = number, [" ".join(cells)]
    return rows


def _names_a_count(header: list[str], below: list[str]) -> bool:
    return header[0] == "#" and bool(re.fullmatch(r"\d{1,3}", below[0]))


def _delimited(text: str, source: str) -> Sheet:
    """The delimiter is the one on most lines; a comma loses a tie, as it may be a decimal one."""
    spaced = False
    if hint := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = hint[1], text[hint.end() - 1 :]
    else:
        lines = [
            re.sub(r'"[^"]*"', "", x[:100_000])
            for x in text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
        ]
        lines = [line for line in lines if line and not line.startswith("# ")] or lines
        shares = {d: sum(d in line for line in lines) + 1.5 * (d != ",") for d in "\t;|,"}
        delimiter = max(shares, key=lambda d: shares[d] * any(d in line for line in lines))
        if spaced := not any(delimiter in line for line in lines):
            # As NumPy saves tables. Spaces before a unit, or around a sign, split nothing.
            text = re.sub(r"(?<=\S) +(?![ (\[±]|[-–] )(?<![-–±] )", delimiter, text)
    if text.count(delimiter) > limits.VALUES:
        raise InputError(f"{source}: more than {limits.VALUES:,} cells")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    body = text.partition("\n")[2]
    untidy = not body.isascii() or any(c in body for c in _UNTIDY if c != delimiter)
    try:
        rows = ((reader.line_num, row) for row in reader)
        header = _sheet(source, islice(rows, 1), "line").rows
        found = header + _sheet(source, rows, "line", trimmed=not untidy).rows
        return Sheet(source, _uncommented(found, spaced))
    except csv.Error as error:
        raise InputError(f"{source}: line {reader.line_num}: {error}") from None


def _workbook(data: bytes, source: str) -> list[Sheet]:
    import openpyxl

    storage.check_archive(data, source)
    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = []
        for page in book.worksheets:
            page.reset_dimensions()
            sheets.append(
                _sheet(f"{source}, sheet {page.title!r}", enumerate(page.values, 1), "row")
            )
        return sheets
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, OSError, SyntaxError) as error:
        raise InputError(f"{source}: not a readable xlsx workbook: {error}") from None


def _is_flat(value: Any) -> bool:
    return not isinstance(value, dict | list) or (
        isinstance(value, list)
        and len(value) <= 2
        and not any(isinstance(x, dict | list) for x in value)
    )


def _from_records(records: list[dict[str, Any]], source: str) -> Sheet:
    """A record whose values are long lists, such as one qubit's spectrum, becomes several rows."""
    header = list(dict.fromkeys(key for record in records for key in record))

    def rows() -> Iterator[tuple[int, list[Any]]]:
        yield 0, header
        for number, record in enumerate(records, 1):
            values = [record.get(key) for key in header]
            long = [x for x in values if isinstance(x, list) and not _is_flat(x)]
            for i in range(max(map(len, long), default=1)):
                yield (
                    number,
                    [
                        (x[i] if i < len(x) else None) if isinstance(x, list) and long else x
                        for x in values
                    ],
                )

    return _sheet(source, rows(), "entry")


def json_sheets(data: Any, source: str) -> list[Sheet]:
    """Records, rows, columns by name, records by name, or an object of such tables."""
    if isinstance(data, list) and data and all(isinstance(x, dict) for x in data):
        return [_from_records(data, source)]
    if isinstance(data, list) and data and all(isinstance(x, list) for x in data):
        rows = (
            data
            if len(data[0]) != 2 or not source.endswith(("couplers", "pairs", "edges"))
            else [["qubit_a", "qubit_b"], *data]
        )
        return [_sheet(source, enumerate(rows, 1), "entry")]
    if not isinstance(data, dict) or not data:
        return []
    values = list(data.values())
    if all(isinstance(x, list) and all(map(_is_flat, x)) for x in values) and len(values) > 1:
        return [_sheet(source, enumerate([list(data), *zip_longest(*values)]), "entry")]
    if all(
        isinstance(x, dict) and not any(isinstance(y, dict) for y in x.values()) for x in values
    ):
        return [_from_records([{"name": name, **record} for name, record in data.items()], source)]
    return [sheet for key, part in data.items() for sheet in json_sheets(part, f"{source}: {key}")]


def read_sheets(path: PathLike) -> list[Sheet]:
    """By what the file holds, whatever its name."""
    data = storage.read_bytes(path)
    for start, kind in _UNREAD.items():
        if data.startswith(start):
            raise InputError(f"{path}: {kind}; save its table as xlsx or CSV")
    if holds_arrays(data):
        sheets = [_sheet(str(path), enumerate(array_rows(data, str(path)), 1), "entry")]
    elif data.startswith(b"PK\x03\x04"):
        sheets = _workbook(data, str(path))
    elif storage.looks_like_json(text := storage.unquoted(storage.decode(data, path))) or (
        str(path).lower().endswith(".json") and re.search(r"[{\[]", text)
    ):
        sheets = json_sheets(storage.parse_json(text, path), str(path))
    else:
        sheets = [_delimited(text, str(path))]
    if not (sheets := [sheet for sheet in sheets if sheet.rows]):
        raise InputError(f"{path}: there is no table in it")
    return sheets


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
