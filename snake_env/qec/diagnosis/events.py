"""Detection events in any of Stim's formats, read a piece at a time."""

import codecs
import sys
import tempfile
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from snake_env.circuits.stim_files import import_stim
from snake_env.support.inputs.errors import InputError, blame, require_choice
from snake_env.support.inputs.storage import PathLike

FORMATS = ("01", "b8", "r8", "ptb64", "hits", "dets")
TEXT_FORMATS = ("01", "hits", "dets")
PIECE_BYTES = 1 << 20  # of a file, and of the packed shots that it gives


def _format_of(path: Path, start: bytes) -> str:
    """By the suffix; or for text, by what it holds."""
    if (suffix := path.suffix.lower()[1:]) in FORMATS:
        return suffix
    if start.lstrip().startswith(b"shot"):
        return "dets"
    if b"\n" in start and not start.translate(None, b"0123456789,\r\n"):
        return "hits" if start.translate(None, b"01\r\n") else "01"
    raise InputError(
        f"its name does not say its format; give --format, one of {', '.join(FORMATS)}"
    )


def _whole_shots(data: bytes, kind: str, bits: int) -> int:
    """How many of these bytes to take, so that no shot is cut and not too many come at once."""
    values, most = np.frombuffer(data, np.uint8), max(8 * PIECE_BYTES // bits, 64)
    if kind in ("b8", "ptb64"):
        size = (bits + 7) // 8 if kind == "b8" else 8 * bits
        return len(data) // size * size
    if kind == "r8":  # each byte is a run of zeros and then a one, which also ends a shot
        ends = np.cumsum(values + (values < 255), dtype=np.int64) % (bits + 1) == 0
        ends &= values < 255
    else:
        ends = values == ord("\n")
    return int(np.flatnonzero(ends)[:most].max(initial=-1)) + 1


def _parsed(data: bytes, kind: str, detectors: int, observables: int) -> np.ndarray:
    if kind == "b8":
        packed = np.frombuffer(data, np.uint8).reshape(-1, (detectors + observables + 7) // 8)
        if (packed[:, -1] >> ((detectors + observables - 1) % 8 + 1)).any():
            raise ValueError("a shot has events past the last detector")
        return packed
    if kind in TEXT_FORMATS:  # in `hits`, an empty line is a shot with no event
        lines = [line.strip() for line in data.splitlines()]
        data = b"".join(line + b"\n" for line in lines if line or kind == "hits")
    with tempfile.TemporaryDirectory() as folder:  # Stim parses only files
        (piece := Path(folder) / "piece").write_bytes(data)
        sizes = {"num_detectors": detectors, "num_observables": observables}
        return import_stim().read_shot_data_file(path=piece, format=kind, bit_packed=True, **sizes)


def _observables_in(data: bytes, size: int, kind: str, detectors: int, observables: int) -> int:
    """A file may have the observables' flips after the detectors, or not. `size` is 0 for a
    pipe."""
    bits = detectors + observables
    if kind == "dets":  # it names what each event is
        return observables
    if kind == "ptb64":
        return observables * (size % (8 * detectors) > 0 and not size % (8 * bits))
    if kind == "b8" and size % ((bits + 7) // 8):
        return 0
    try:
        end = _whole_shots(data, kind, bits)
        return observables * (
            end > 0 and len(_parsed(data[:end], kind, detectors, observables)) > 0
        )
    except (ValueError, IndexError):
        return 0


def _pieces(stream: BinaryIO, path: Path, kind: str | None, program: Any) -> Iterator[np.ndarray]:
    detectors = program.num_detectors
    longest = 16 * (detectors + program.num_observables) + PIECE_BYTES  # that one shot can take
    data = stream.read(longest)
    if not data:
        raise InputError("it holds no shots")
    kind = require_choice("format", kind or _format_of(path, data), FORMATS)
    if kind in TEXT_FORMATS:
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            raise InputError("it is UTF-16; save it as ASCII, or let Stim write it with --out")
        data = data.removeprefix(codecs.BOM_UTF8)
    size = path.stat().st_size if path.is_file() else 0
    observables = _observables_in(data, size, kind, detectors, program.num_observables)
    misfit = f"read as {kind}, it does not fit the circuit's {detectors} detectors"
    while data:
        if end := _whole_shots(data, kind, detectors + observables):
            try:
                yield _parsed(data[:end], kind, detectors, observables)
            except (ValueError, IndexError) as error:
                raise InputError(f"{misfit}: {' '.join(str(error).split())[:200]}") from None
        data = data[end:] + stream.read(longest - len(data) + end)
        if not end and kind in TEXT_FORMATS and len(data) < longest:
            data += b"\n"
        elif not end:
            raise InputError(f"{misfit}: it ends within a shot")


def read_events(path: PathLike, program: Any, kind: str | None = None) -> Iterator[np.ndarray]:
    """Bit-packed pieces, with a row for each shot. The path "-" is standard input."""
    with blame(str(path)):
        try:
            with nullcontext(sys.stdin.buffer) if path == "-" else Path(path).open("rb") as stream:
                yield from _pieces(stream, Path(path), kind, program)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from None


def pieces_of(events: Any, program: Any, kind: str | None = None) -> Iterator[np.ndarray]:
    """From a file, an array of booleans or packed bytes with a row for each shot, or an iterable of
    such arrays."""
    detectors = program.num_detectors
    if isinstance(events, str | Path):
        yield from read_events(events, program, kind)
        return
    try:
        arrays = iter([events] if isinstance(events, np.ndarray) else events)
    except TypeError:
        raise InputError(f"events are arrays or a file, and not {events!r:.60}") from None
    rows = max(8 * PIECE_BYTES // detectors // 64, 1) * 64
    for given in arrays:
        array = np.atleast_2d(given)
        packed = array.dtype == np.uint8 and array.shape[1:] == ((detectors + 7) // 8,)
        if not packed and (array.shape[1:] != (detectors,) or array.dtype.kind not in "biu"):
            raise InputError(
                f"events must be booleans of shape (shots, {detectors}), or those packed as Stim "
                f"packs them, and not {array.dtype} of shape {array.shape}"
            )
        for start in range(0, len(array), rows):
            piece = array[start : start + rows]
            yield piece if packed else np.packbits(piece, axis=1, bitorder="little")
