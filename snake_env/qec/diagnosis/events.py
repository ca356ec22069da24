"""Detection events in any of Stim's formats, read a piece at a time."""

import codecs
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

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


def _parsed(data: bytes, kind: str, detectors: int, observables: int) -> np.ndarray:
    """Whole shots, bit-packed. Raises ValueError or IndexError if they do not have this size."""
    if kind == "b8":
        bits = detectors + observables
        packed = np.frombuffer(data, np.uint8).reshape(-1, _packed_bytes(bits))
        bits_in_last_byte = (bits - 1) % 8 + 1
        if (packed[:, -1] >> bits_in_last_byte).any():
            raise ValueError("a shot has events past the last detector")
        return packed
    if kind in TEXT_FORMATS:
        lines = [line.strip() for line in data.splitlines()]
        # In `hits`, an empty line is a shot with no event.
        data = b"".join(line + b"\n" for line in lines if line or kind == "hits")
    with tempfile.TemporaryDirectory() as folder:  # Stim parses only files.
        piece = Path(folder) / "piece"
        piece.write_bytes(data)
        return import_stim().read_shot_data_file(
            path=piece,
            format=kind,
            bit_packed=True,
            num_detectors=detectors,
            num_observables=observables,
        )


def _has_observables(data: bytes, file_bytes: int, kind: str, program: Any) -> bool:
    """Whether the observables' flips follow each shot's detectors. A pipe has 0 `file_bytes`."""
    detectors, observables = program.num_detectors, program.num_observables
    bits = detectors + observables
    if kind == "dets":  # It names what each event is, so allowing for them does no harm.
        return True
    if kind == "ptb64":
        fits_without = file_bytes % _ptb64_block_bytes(detectors) == 0
        fits_with = file_bytes % _ptb64_block_bytes(bits) == 0
        return fits_with and not fits_without
    if kind == "b8" and file_bytes % _packed_bytes(bits) != 0:
        return False
    try:
        end = _whole_shots(data, kind, bits)
        return end > 0 and len(_parsed(data[:end], kind, detectors, observables)) > 0
    except (ValueError, IndexError):
        return False


def _without_byte_order_mark(text: bytes) -> bytes:
    if text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        raise InputError("it is UTF-16; save it as ASCII, or let Stim write it with --out")
    return text.removeprefix(codecs.BOM_UTF8)


def _pieces(stream: BinaryIO, path: Path, kind: str | None, program: Any) -> Iterator[np.ndarray]:
    detectors = program.num_detectors
    # The buffer has room for the longest shot that there can be.
    buffer_bytes = MOST_BYTES_PER_EVENT * (detectors + program.num_observables) + PIECE_BYTES
    data = stream.read(buffer_bytes)
    if not data:
        raise InputError("it holds no shots")
    kind = require_choice("format", kind or _format_of(path, data), FORMATS)
    if kind in TEXT_FORMATS:
        data = _without_byte_order_mark(data)
    file_bytes = path.stat().st_size if path.is_file() else 0
    has_observables = _has_observables(data, file_bytes, kind, program)
    observables = program.num_observables if has_observables else 0

    misfit = f"read as {kind}, it does not fit the circuit's {detectors} detectors"
    while data:
        end = _whole_shots(data, kind, detectors + observables)
        if end > 0:
            try:
                yield _parsed(data[:end], kind, detectors, observables)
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


def read_events(path: PathLike, program: Any, kind: str | None = None) -> Iterator[np.ndarray]:
    """Bit-packed pieces, with a row for each shot. The path "-" is standard input."""
    with blame(str(path)):
        try:
            if path == "-":
                yield from _pieces(sys.stdin.buffer, Path(path), kind, program)
            else:
                with Path(path).open("rb") as stream:
                    yield from _pieces(stream, Path(path), kind, program)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None


def _array_pieces(array: np.ndarray, detectors: int) -> Iterator[np.ndarray]:
    is_packed = array.dtype == np.uint8 and array.shape[1:] == (_packed_bytes(detectors),)
    is_unpacked = array.dtype.kind in "biu" and array.shape[1:] == (detectors,)
    if not (is_packed or is_unpacked):
        raise InputError(
            f"events must be booleans of shape (shots, {detectors}), or those packed as Stim "
            f"packs them, and not {array.dtype} of shape {array.shape}"
        )
    words_per_piece = max(8 * PIECE_BYTES // detectors // WORD_SHOTS, 1)
    shots_per_piece = words_per_piece * WORD_SHOTS
    for start in range(0, len(array), shots_per_piece):
        piece = array[start : start + shots_per_piece]
        yield piece if is_packed else np.packbits(piece, axis=1, bitorder="little")


def pieces_of(events: Any, program: Any, kind: str | None = None) -> Iterator[np.ndarray]:
    """Bit-packed pieces, with a row for each shot.

    `events` is a file, an array of booleans or packed bytes with a row for each shot, or an
    iterable of such arrays.
    """
    if isinstance(events, str | Path):
        yield from read_events(events, program, kind)
        return
    try:
        arrays = iter([events] if isinstance(events, np.ndarray) else events)
    except TypeError:
        raise InputError(f"events are arrays or a file, and not {events!r:.60}") from None
    detectors = program.num_detectors
    for array in arrays:
        yield from _array_pieces(np.atleast_2d(array), detectors)
