"""The journal: one line for each move and measurement of a run."""

import json
import os
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from pydantic import NonNegativeInt

from snake_env.support.inputs import limits, storage
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import Record

JOURNAL_VERSION = 3
JOURNAL_FILE = "journal.jsonl"
CONFIGURATION_FILE = "configuration.json"
FIRST_EVENT_LINE = 2  # after the header
Setting = tuple[float, int]  # a frequency in MHz, and `upper`
# What a resumed run need not repeat, and how a refusal names the rest.
_FREE = ("solver",)
_NAMES = {
    "start": "starting configuration",
    "start_mhz": "starting configuration",
    "processor": "processor, circuit or weights",
    "device": "choice between a device and a simulation (--device)",
    "weights": "set of weights (--weights)",
    "max_move_mhz": "limit on moves (--max-move)",
}


class Event(Record):
    event: Literal["tune", "round", "scan", "stop"]
    time: float  # Unix time
    number: NonNegativeInt | None = None
    qubit: str | None = None
    values: list[float] | None = None  # a round's errors, or a scan's T1 in µs
    settings: dict[str, Setting] | None = None  # of the gates that move
    cause: str | None = None
    check: int | None = None  # from version 2 on

    def checksum(self) -> int:
        said = self.model_dump(exclude={"time", "check"}, exclude_none=True)
        return zlib.crc32(json.dumps(said, sort_keys=True).encode())


def read_journal(path: Path) -> tuple[dict[str, Any], list[Event], int]:
    """The header with its version, the events, and how many bytes the whole lines take."""
    data = storage.read_bytes(path, limits.RESULTS_BYTES)
    *lines, cut = data.split(b"\n")
    if not lines:
        raise InputError(
            f"{path}: the journal is cut short within its header, so the run cannot resume; start "
            "a new one from where the chip is now"
        )
    places = [f"{path}: line {n + 1}" for n in range(len(lines))]
    first, *rest = map(_parsed, lines, places)
    header = storage.unstamp(first, "journal", JOURNAL_VERSION, path)
    header["version"] = int(first["version"])
    entries = [
        storage.validate(Event, document, place)
        for document, place in zip(rest, places[1:], strict=True)
    ]
    return header, entries, len(data) - len(cut)


def _parsed(line: bytes, place: str) -> Any:
    return storage.parse_json(storage.decode(line, place), place)


def _difference(key: str, stored: Any, ours: Any) -> str:
    """Which setting differs, and how."""
    if key == "plan" and isinstance(stored, dict):
        name = next(name for name in ours | stored if stored.get(name) != ours.get(name))
        return _difference(name, stored.get(name), ours.get(name))
    if key == "family" and isinstance(stored, dict):
        stored = stored.get("name")
        ours = ours["name"]
    if key in _NAMES:
        return _NAMES[key]
    setting = f"{key} (--{key.replace('_', '-')})"
    if stored == ours or key == "circuit":  # the values would tell nothing
        return setting
    return f"{setting}, {stored} and not {ours}"


class Journal:
    """One line for each event, after a header that says which run it is. A kill can cut only the
    last line, which is then dropped."""

    def __init__(self, folder: Path, header: dict[str, Any], resume: bool) -> None:
        self.path = folder / JOURNAL_FILE
        if not self.path.exists():
            if resume and header["device"]:
                raise InputError(
                    f"{folder}: holds no journal, so there is no run to resume. The chip has not "
                    "been touched"
                )
            storage.require_new_folder(folder)
            first = json.dumps(storage.stamp("journal", JOURNAL_VERSION, header))
            with storage.lock_folder(folder):
                storage.require_new_folder(folder)  # another run may have begun meanwhile
                storage.write_bytes(self.path, f"{first}\n".encode())
        elif not resume:
            raise InputError(f"{folder}: already holds a run; choose a new folder, or resume it")
        self.stream = storage.open_alone(self.path)
        try:
            self.header, self.entries, self.size = read_journal(self.path)
            self._check(json.loads(json.dumps(header)))
            self.stream.truncate(self.size)
        except BaseException:
            self.stream.close()
            raise

    def _check(self, header: dict[str, Any]) -> None:
        """Earlier versions lack some keys of the header, and version 1 has no checksums."""
        stored = self.header
        is_first = stored["version"] == 1
        is_earlier = stored["version"] < JOURNAL_VERSION
        for key, ours in header.items():
            if key in _FREE or (is_earlier and key not in stored):
                continue
            if stored.get(key) != ours:
                raise InputError(
                    f"{self.path}: that run had another {_difference(key, stored.get(key), ours)}"
                )
        for line, entry in enumerate(self.entries, FIRST_EVENT_LINE):
            if not is_first and entry.check != entry.checksum():
                raise self.edited(line, "its checksum does not fit")
        if not self.entries and self.path.with_name(CONFIGURATION_FILE).exists():
            sign = f"it is missing, though there is a {CONFIGURATION_FILE}"
            raise self.edited(FIRST_EVENT_LINE, sign)

    def edited(self, line: int, sign: str) -> InputError:
        return InputError(
            f"{self.path}: line {line}: the journal was edited or damaged, as {sign}; restore it, "
            f"or start a new run from its {CONFIGURATION_FILE}"
        )

    def append(self, event: Any, **fields: Any) -> None:
        """Whole or not at all, so that what is written after a full disk is still readable."""
        entry = Event(event=event, time=round(time.time(), 3), **fields)
        if self.header["version"] > 1:
            entry = entry.model_copy(update={"check": entry.checksum()})
        line = f"{entry.model_dump_json(exclude_none=True)}\n".encode()
        file = self.stream.fileno()
        try:
            written = 0
            while written < len(line):
                written += os.write(file, line[written:])
            os.fsync(file)
        except BaseException as error:
            with suppress(OSError):
                os.ftruncate(file, self.size)
            if isinstance(error, OSError):
                raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None
            raise
        self.size += len(line)
        self.entries.append(entry)
