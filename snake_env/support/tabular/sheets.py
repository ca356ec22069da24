"""From a CSV, TSV, xlsx, JSON or NumPy file to grids of text."""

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
from snake_env.support.tabular.arrays import NUMPY_START, array_rows, holds_arrays

Row = tuple[int, list[str]]  # its number in the file, and its cells

_FORMULA = ("=", "+", "-", "@", "\t", "\r", "'")  # what a spreadsheet's formula can start with
_UNTIDY = " '\"\t\v\f\x1c\x1d\x1e\x1f"  # without these, ASCII cells need no trimming
_SAMPLE_LINES = 60
_SAMPLE_CHARACTERS = 100_000  # of each line
_ROW_OVERHEAD = 4  # A row takes about as much memory as this many cells.
# A delimiter scores one for each line that it is on, plus this. A comma may be a decimal one.
_DELIMITER_BONUS = {"\t": 1.5, ";": 1.5, "|": 1.5, ",": 0.0}
# Spaces between cells. Those before a unit, or around a sign, split nothing.
_SPLITTING_SPACES = re.compile(r"(?<=\S) +(?![ (\[±]|[-–] )(?<![-–±] )")
_ZIP_START = b"PK\x03\x04"
_COMMENT_SIGNS = ("#", "%", "//", "##")
# Formats that we do not read, by their first bytes.
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old Excel file",
    b"\x89HDF": "an HDF5 file",
    **{b"CDF" + bytes([version]): "a NetCDF file" for version in (1, 2, 5)},
    b"SQLite format 3": "an SQLite database, such as QCoDeS keeps",
    b"TDSm": "a TDMS file",
    b"ARROW1": "an Arrow file",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF-": "a PDF file",
    b"MATLAB ": "a MATLAB file",
    b"PAR1": "a Parquet file",
    **{bytes([0x80, protocol]): "a pickle, which we never load" for protocol in range(2, 6)},
}


class NoTable(InputError):
    """A file holds no table, or is of a kind that we do not read."""


@dataclass(frozen=True)
class Sheet:
    """Rows of trimmed text, each with its number in the file. Empty rows are gone."""

    source: str
    rows: list[Row]
    unit: str = "line"  # what a message calls a row

    def where(self, number: int) -> str:
        return f"{self.source}: {self.unit} {number}"

    def transposed(self, most: int | None = None) -> "Sheet":
        """Of all its rows, or the first `most`. Those with one cell are titles, and would become a
        column."""
        rows = [cells for _, cells in self.rows[:most] if len(cells) - cells.count("") > 1]
        if len(rows) * max(map(len, rows), default=0) > limits.VALUES:
            rows = []
        columns = enumerate(zip_longest(*rows, fillvalue=""), start=1)
        kept = [(number, list(cells)) for number, cells in columns if any(cells)]
        return Sheet(self.source, kept, "column")


def _list_text(values: list[Any]) -> str:
    """A list in one cell is a value with its uncertainty, or else a pair of qubits."""
    are_numbers = all(value is None or isinstance(value, float) for value in values)
    if not values or not are_numbers:
        return "–".join(map(_text, values))
    if len(values) == 2 and None not in values and math.isfinite(sum(values)):
        return f"{values[0]} ± {values[1]}"
    return _text(values[0])


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, list):
        return _list_text(value)
    text = " ".join(str(value).replace("\u200b", "").split())
    if text.startswith("'") and text[1:].startswith(_FORMULA):  # as `as_csv` writes it
        return text[1:]
    return text


def _sheet(source: str, rows: Iterable[tuple[int, Any]], unit: str, trimmed: bool = False) -> Sheet:
    """From numbered rows of any values, or of text that is `trimmed` already."""
    kept = []
    size = 0
    for number, row in rows:
        size += len(row) + _ROW_OVERHEAD
        if size > limits.VALUES:
            raise InputError(f"{source}: more than {limits.VALUES:,} cells")
        cells = row if trimmed else [_text(cell) for cell in row]
        if any(cells):
            kept.append((number, cells))
    return Sheet(source, kept, unit)


def _heads_row_numbers(header: list[str], below: list[str]) -> bool:
    """Whether the # that starts a header is the heading of a column that counts the rows."""
    return header[0] == "#" and bool(re.fullmatch(r"\d{1,3}", below[0]))


def _uncommented(rows: list[Row], split_at_spaces: bool) -> list[Row]:
    """`numpy.savetxt` starts its header with a sign, which is no column unless the rows below have
    one too. Where spaces split the cells, a comment that does not fit those rows is one cell."""
    top = rows[:_SAMPLE_LINES]
    width = max((len(cells) for _, cells in top if cells[0] not in _COMMENT_SIGNS), default=0)
    for i, (number, cells) in enumerate(top):
        if cells[0] not in _COMMENT_SIGNS or not width:
            break
        _, below = rows[i + 1]
        sign_is_heading = len(cells) == width and _heads_row_numbers(cells, below)
        if len(cells) == width + 1:
            rows[i] = number, cells[1:]
        elif split_at_spaces and not sign_is_heading:
            rows[i] = number, [" ".join(cells)]
    return rows


def _likeliest_delimiter(text: str) -> str | None:
    """The one that is on most of the first lines, outside quotes. None if there is none."""
    top = text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    unquoted = [re.sub(r'"[^"]*"', "", line[:_SAMPLE_CHARACTERS]) for line in top]
    lines = [line for line in unquoted if line and not line.startswith("# ")] or unquoted
    scores = {}
    for delimiter, bonus in _DELIMITER_BONUS.items():
        count = sum(delimiter in line for line in lines)
        if count:
            scores[delimiter] = count + bonus
    return max(scores, key=scores.__getitem__, default=None)


def _needs_trimming(body: str, delimiter: str) -> bool:
    return not body.isascii() or any(sign in body for sign in _UNTIDY if sign != delimiter)


def _delimited(text: str, source: str) -> Sheet:
    split_at_spaces = False
    if hint := re.match(r'"?sep=(.)"?\n', text):  # Excel's own first line
        delimiter = hint[1]
        text = text[hint.end() - 1 :]  # Its line end stays, so that the lines keep their numbers.
    elif likeliest := _likeliest_delimiter(text):
        delimiter = likeliest
    else:  # as NumPy saves tables
        split_at_spaces = True
        delimiter = "\t"
        text = _SPLITTING_SPACES.sub(delimiter, text)
    if text.count(delimiter) > limits.VALUES:
        raise InputError(f"{source}: more than {limits.VALUES:,} cells")

    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = ((reader.line_num, row) for row in reader)
    # Trimming takes most of a long table's time, and usually only its header needs that.
    _, _, body_text = text.partition("\n")
    is_trimmed = not _needs_trimming(body_text, delimiter)
    try:
        header = _sheet(source, islice(rows, 1), "line")
        body = _sheet(source, rows, "line", trimmed=is_trimmed)
    except csv.Error as error:
        raise InputError(f"{source}: line {reader.line_num}: {error}") from None
    return Sheet(source, _uncommented(header.rows + body.rows, split_at_spaces))


def _workbook(data: bytes, source: str) -> list[Sheet]:
    import openpyxl

    storage.check_archive(data, source)
    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = []
        for page in book.worksheets:
            page.reset_dimensions()  # Some programs store a wrong size.
            rows = enumerate(page.values, start=1)
            sheets.append(_sheet(f"{source}, sheet {page.title!r}", rows, "row"))
        return sheets
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, OSError, SyntaxError) as error:
        raise InputError(f"{source}: not a readable xlsx workbook: {error}") from None


def _fits_a_cell(value: Any) -> bool:
    """A single value does, and so does a list of up to two."""
    if isinstance(value, list):
        return len(value) <= 2 and not any(isinstance(item, dict | list) for item in value)
    return not isinstance(value, dict)


def _is_column(value: Any) -> bool:
    return isinstance(value, list) and all(map(_fits_a_cell, value))


def _is_record(value: Any) -> bool:
    return isinstance(value, dict) and not any(isinstance(item, dict) for item in value.values())


def _item(value: Any, index: int) -> Any:
    """A list's item, or None past its end. Any other value is the same at every index."""
    if not isinstance(value, list):
        return value
    return value[index] if index < len(value) else None


def _record_rows(records: list[dict[str, Any]]) -> Iterator[tuple[int, list[Any]]]:
    """A record whose values are long lists, such as one qubit's spectrum, becomes several rows."""
    header = list(dict.fromkeys(key for record in records for key in record))
    yield 0, header
    for number, record in enumerate(records, start=1):
        values = [record.get(key) for key in header]
        series = [value for value in values if isinstance(value, list) and not _fits_a_cell(value)]
        if not series:
            yield number, values
            continue
        for index in range(max(map(len, series))):
            yield number, [_item(value, index) for value in values]


def _list_sheets(entries: list[Any], source: str) -> list[Sheet]:
    """From a JSON list of records, or of rows."""
    if all(isinstance(entry, dict) for entry in entries):
        return [_sheet(source, _record_rows(entries), "entry")]
    if not all(isinstance(entry, list) for entry in entries):
        return []
    if len(entries[0]) == 2 and source.endswith(("couplers", "pairs", "edges")):
        entries = [["qubit_a", "qubit_b"], *entries]
    return [_sheet(source, enumerate(entries, start=1), "entry")]


def _object_sheets(members: dict[str, Any], source: str) -> list[Sheet]:
    """From a JSON object of columns by name, of records by name, or of whole tables."""
    values = members.values()
    if len(members) > 1 and all(map(_is_column, values)):
        rows = [list(members), *zip_longest(*values)]
        return [_sheet(source, enumerate(rows), "entry")]
    if all(map(_is_record, values)):
        records = [{"name": name, **record} for name, record in members.items()]
        return [_sheet(source, _record_rows(records), "entry")]
    return [
        sheet for key, part in members.items() for sheet in _json_sheets(part, f"{source}: {key}")
    ]


def _json_sheets(data: Any, source: str) -> list[Sheet]:
    if data and isinstance(data, list):
        return _list_sheets(data, source)
    if data and isinstance(data, dict):
        return _object_sheets(data, source)
    return []


def is_binary(data: bytes) -> bool:
    """Whether it begins as one of the formats does that we know not to be text."""
    return data.startswith((*_UNREAD, b"PK", NUMPY_START))


def _sheets_in(data: bytes, source: str) -> list[Sheet]:
    for start, kind in _UNREAD.items():
        if data.startswith(start):
            raise NoTable(f"{source}: {kind}; save its table as xlsx or CSV")
    if holds_arrays(data):
        return [_sheet(source, enumerate(array_rows(data, source), start=1), "entry")]
    if data.startswith(_ZIP_START):
        return _workbook(data, source)
    text = storage.unquoted(storage.decode(data, source))
    # A .json file that is damaged goes to the parser too, which can say what is wrong with it.
    meant_as_json = source.lower().endswith(".json") and re.search(r"[{\[]", text)
    if storage.looks_like_json(text) or meant_as_json:
        return _json_sheets(storage.parse_json(text, source), source)
    return [_delimited(text, source)]


def read_sheets(path: PathLike) -> list[Sheet]:
    """The sheets that are not empty. The format is told by what the file holds, not by its name."""
    sheets = [sheet for sheet in _sheets_in(storage.read_bytes(path), str(path)) if sheet.rows]
    if not sheets:
        raise NoTable(f"{path}: there is no table in it")
    return sheets


def _escaped(cell: object) -> object:
    if isinstance(cell, str) and cell.startswith(_FORMULA):
        return f"'{cell}"
    return cell


def as_csv(rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_escaped, row) for row in rows)
    return out.getvalue()
