"""Detection events in any of Stim's formats, read a piece at a time."""

import codecs
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from snake_env.circuits.stim_files import import_stim
from snake_env.support.inputs.errors import InputError, blame, require_choice
from snake_env.support.inputs.storage import PathLike

FORMATS = ("01", "b8", "r8", "ptb64", "hits", "dets")
TEXT_FORMATS = ("01", "hits", "dets")
PIECE_BYTES = 1 << 20  # of a file, and of the packed shots that it gives
WORD_SHOTS = 64  # that ptb64 keeps together, and that the kernels count at once
R8_NO_EVENT = 255  # In r8, every other byte is a run of zeros and then a one.
MOST_BYTES_PER_EVENT = 16  # in any format
DETECTORS = "detectors"


class Record(NamedTuple):
    """What each shot of a file or an array holds."""

    name: str  # of its bits, for messages
    bits: int
    observables: int = 0  # whose flips may follow them


def _format_of(path: Path, start: bytes) -> str:
    """The format that the suffix names; or for text, the one that its first bytes show."""
    suffix = path.suffix.lower().removeprefix(".")
    if suffix in FORMATS:
        return suffix
    if start.lstrip().startswith(b"shot"):
        return "dets"
    if b"\n" in start:
        if _holds_only(start, b"01\r\n"):
            return "01"
        if _holds_only(start, b"0123456789,\r\n"):
            return "hits"
    raise InputError(
        f"its name does not say its format; give --format, one of {', '.join(FORMATS)}"
    )


def _holds_only(data: bytes, characters: bytes) -> bool:
    return not data.translate(None, delete=characters)


def _packed_bytes(bits: int) -> int:
    return (bits + 7) // 8


def _ptb64_block_bytes(bits: int) -> int:
    return WORD_SHOTS * bits // 8


def _whole_shots(data: bytes, kind: str, bits: int) -> int:
    """How many of these bytes to take, so that no shot is cut and not too many come at once."""
    if kind in ("b8", "ptb64"):
        size = _packed_bytes(bits) if kind == "b8" else _ptb64_block_bytes(bits)
        return len(data) // size * size
    values = np.frombuffer(data, np.uint8)
    if kind == "r8":
        # A shot ends with an extra one, just past its last bit.
        has_a_one = values != R8_NO_EVENT
        bits_so_far = np.cumsum(values + has_a_one, dtype=np.int64)
        ends_a_shot = has_a_one & (bits_so_far % (bits + 1) == 0)
    else:
        ends_a_shot = values == ord("\n")
    most_shots = max(8 * PIECE_BYTES // bits, WORD_SHOTS)
    last_bytes = np.flatnonzero(ends_a_shot)[:most_shots]
    return int(last_bytes.max(initial=-1)) + 1


def _parsed(data: bytes, kind: str, record: Record) -> np.ndarray:
    """Whole shots, bit-packed. Raises ValueError or IndexError if they do not have this size."""
    if kind == "b8":
        bits = record.bits + record.observables
        packed = np.frombuffer(data, np.uint8).reshape(-1, _packed_bytes(bits))
        bits_in_last_byte = (bits - 1) % 8 + 1
        if (packed[:, -1] >> bits_in_last_byte).any():
            raise ValueError("a shot has bits set past its end")
        return packed
    if kind in TEXT_FORMATS:
        lines = [line.strip() for line in data.splitlines()]
        # In `hits`, an empty line is a shot with no event.
        data = b"".join(line + b"\n" for line in lines if line or kind == "hits")
    with tempfile.TemporaryDirectory() as folder:  # Stim parses only files.
        piece = Path(folder) / "piece"
        piece.write_bytes(data)
        sizes = {"num_measurements": record.bits}
        if record.name == DETECTORS:
            sizes = {"num_detectors": record.bits, "num_observables": record.observables}
        return import_stim().read_shot_data_file(path=piece, format=kind, bit_packed=True, **sizes)


def _has_observables(data: bytes, file_bytes: int, kind: str, record: Record) -> bool:
    """Whether the observables' flips follow each shot's detectors. A pipe has 0 `file_bytes`."""
    bits = record.bits + record.observables
    if kind == "dets":  # It names what each event is, so allowing for them does no harm.
        return True
    if kind == "ptb64":
        fits_without = file_bytes % _ptb64_block_bytes(record.bits) == 0
        fits_with = file_bytes % _ptb64_block_bytes(bits) == 0
        return fits_with and not fits_without
    if kind == "b8" and file_bytes % _packed_bytes(bits) != 0:
        return False
    try:
        end = _whole_shots(data, kind, bits)
        return end > 0 and len(_parsed(data[:end], kind, record)) > 0
    except (ValueError, IndexError):
        return False


def _without_byte_order_mark(text: bytes) -> bytes:
    if text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise InputError("it is UTF-16; save it as ASCII, or let Stim write it with --out")
    return text.removeprefix(codecs.BOM_UTF8)


def _pieces(stream: BinaryIO, path: Path, kind: str | None, record: Record) -> Iterator[np.ndarray]:
    bits = record.bits
    # The buffer has room for the longest shot that there can be.
    buffer_bytes = MOST_BYTES_PER_EVENT * (bits + record.observables) + PIECE_BYTES
    data = stream.read(buffer_bytes)
    if not data:
        raise InputError("it holds no shots")
    kind = require_choice("format", kind or _format_of(path, data), FORMATS)
    if kind in TEXT_FORMATS:
        data = _without_byte_order_mark(data)
    file_bytes = path.stat().st_size if path.is_file() else 0
    if not _has_observables(data, file_bytes, kind, record):
        record = record._replace(observables=0)

    misfit = f"read as {kind}, it does not fit the circuit's {bits} {record.name}"
    while data:
        end = _whole_shots(data, kind, bits + record.observables)
        if end > 0:
            try:
                yield _parsed(data[:end], kind, record)
            except (ValueError, IndexError) as error:
                one_line = " ".join(str(error).split())
                raise InputError(f"{misfit}: {one_line[:200]}") from None
        data = data[end:]
        data += stream.read(buffer_bytes - len(data))
        if end == 0:
            lacks_last_line_break = kind in TEXT_FORMATS and len(data) < buffer_bytes
            if not lacks_last_line_break:
                raise InputError(f"{misfit}: it ends within a shot")
            data += b"\n"


def _file_pieces(path: PathLike, record: Record, kind: str | None) -> Iterator[np.ndarray]:
    """Bit-packed pieces, with a row for each shot. The path "-" is standard input."""
    with blame(str(path)):
        try:
            if path == "-":
                yield from _pieces(sys.stdin.buffer, Path(path), kind, record)
            else:
                with Path(path).open("rb") as stream:
                    yield from _pieces(stream, Path(path), kind, record)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None


def _array_pieces(array: np.ndarray, record: Record) -> Iterator[np.ndarray]:
    bits = record.bits
    is_packed = array.dtype == np.uint8 and array.shape[1:] == (_packed_bytes(bits),)
    is_unpacked = array.dtype.kind in "biu" and array.shape[1:] == (bits,)
    if not (is_packed or is_unpacked):
        raise InputError(
            f"the {record.name} must be booleans of shape (shots, {bits}), or those packed as Stim "
            f"packs them, and not {array.dtype} of shape {array.shape}"
        )
    words_per_piece = max(8 * PIECE_BYTES // bits // WORD_SHOTS, 1)
    shots_per_piece = words_per_piece * WORD_SHOTS
    for start in range(0, len(array), shots_per_piece):
        piece = array[start : start + shots_per_piece]
        yield piece if is_packed else np.packbits(piece, axis=1, bitorder="little")


def shots_of(given: Any, record: Record, kind: str | None = None) -> Iterator[np.ndarray]:
    """Bit-packed pieces, with a row for each shot.

    `given` is a file, an array of booleans or packed bytes with a row for each shot, or an iterable
    of such arrays.
    """
    if isinstance(given, str | Path):
        yield from _file_pieces(given, record, kind)
        return
    try:
        arrays = iter([given] if isinstance(given, np.ndarray) else given)
    except TypeError:
        raise InputError(f"events are arrays or a file, and not {given!r:.60}") from None
    for array in arrays:
        yield from _array_pieces(np.atleast_2d(array), record)


def pieces_of(events: Any, program: Any, kind: str | None = None) -> Iterator[np.ndarray]:
    """`shots_of` a circuit's detection events."""
    record = Record(DETECTORS, program.num_detectors, program.num_observables)
    return shots_of(events, record, kind)
