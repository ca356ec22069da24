"""A device whose every move and measurement is written down, so that a killed run can go on."""

import json
import os
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import NonNegativeInt

from snake_env.estimator.problem import Problem
from snake_env.inputs import limits, storage
from snake_env.inputs.errors import InputError
from snake_env.inputs.storage import Record
from snake_env.numerics.arrays import Floats
from snake_env.processor.configuration import Configuration
from snake_env.processor.files import save_configuration
from snake_env.rounds.operation import checked_errors, checked_scan
from snake_env.rounds.protocol import RoundDevice

JOURNAL_VERSION = 1
JOURNAL_FILE, CONFIGURATION_FILE = "journal.jsonl", "configuration.json"
Setting = tuple[float, int]  # a frequency in MHz, and `upper`


class Event(Record):
    event: Literal["tune", "round", "scan", "stop"]
    time: float  # Unix time
    number: NonNegativeInt | None = None
    qubit: str | None = None
    values: list[float] | None = None  # a round's errors, or a scan's T1 in µs
    settings: dict[str, Setting] | None = None  # of the gates that move
    cause: str | None = None


def read_journal(path: Path) -> tuple[dict[str, Any], list[Event], int]:
    """The header, the events, and how many bytes the whole lines take."""
    data = storage.read_bytes(path, limits.RESULTS_BYTES)
    *lines, cut = data.split(b"\n")
    places = [f"{path}: line {n + 1}" for n in range(len(lines) + 1)]
    first, *rest = (
        storage.parse_json(storage.decode(line, where), where)
        for line, where in zip(lines or [cut], places, strict=False)
    )
    header = storage.unstamp(first, "journal", JOURNAL_VERSION, path)
    entries = [storage.validate(Event, *pair) for pair in zip(rest, places[1:], strict=False)]
    return header, entries, len(data) - len(cut)


class Journal:
    """One line for each event, after a header that says which run it is. A kill can cut only the
    last line, which is then dropped."""

    def __init__(self, folder: Path, header: dict[str, Any], resume: bool) -> None:
        self.path = folder / JOURNAL_FILE
        if not self.path.exists():
            storage.require_new_folder(folder)
            first = json.dumps(storage.stamp("journal", JOURNAL_VERSION, header))
            storage.write_bytes(self.path, f"{first}\n".encode())
        elif not resume:
            raise InputError(f"{folder}: already holds a run; choose a new folder, or resume it")
        self.stream = storage.open_alone(self.path)
        try:
            self.entries = self._read(json.loads(json.dumps(header)))
        except BaseException:
            self.stream.close()
            raise

    def _read(self, header: dict[str, Any]) -> list[Event]:
        stored, entries, whole_bytes = read_journal(self.path)
        if other := [key for key in header if stored.get(key) != header[key]]:
            raise InputError(f"{self.path}: that run had another {other[0]}")
        self.stream.truncate(whole_bytes)
        return entries

    def append(self, event: Any, **fields: Any) -> None:
        entry = Event(event=event, time=round(time.time(), 3), **fields)
        try:
            self.stream.write(f"{entry.model_dump_json(exclude_none=True)}\n".encode())
            self.stream.flush()
            os.fsync(self.stream.fileno())
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None
        self.entries.append(entry)


class JournalledDevice:
    """Answers from the journal while that lasts, and from the device after it.

    A move is written before it is made, and a measurement as soon as it is taken. The folder's
    configuration is the last one that was measured whole.
    """

    def __init__(self, device: RoundDevice, problem: Problem, journal: Journal, hours: float):
        self.device, self.problem, self.journal, self.hours = device, problem, journal, hours
        self.past = deque(entry for entry in journal.entries if entry.event != "stop")
        self.wanted: Configuration | None = None
        self.good: Configuration | None = None
        self.tuned = False  # whether the device is known to be at `wanted`

    def tune(self, configuration: Configuration) -> None:
        old, new = (self._settings(c) if c else {} for c in (self.wanted, configuration))
        moves = {gate: setting for gate, setting in new.items() if setting != old.get(gate)}
        self.wanted, self.tuned = configuration, False
        if not self._replayed("tune", settings=moves):
            self.journal.append("tune", settings=moves)
            self._retune()

    def measure_round(self, number: int) -> Floats:
        entry = self._replayed("round", number=number)
        if entry is None:
            self._retune()
            self._wait()
            errors = checked_errors(self.problem, self._call(self.device.measure_round, number))
            self.journal.append("round", number=number, values=errors.tolist())
        self.good = self.wanted
        if not self.past:
            self._save()
        return np.array((entry or self.journal.entries[-1]).values)

    def scan(self, number: int, qubit: int, frequency_mhz: Floats) -> Floats:
        name = self.problem.layout.qubits[qubit]
        if entry := self._replayed("scan", number=number, qubit=name):
            return np.array(entry.values)
        self._retune()
        answer = self._call(self.device.scan, number, qubit, frequency_mhz.copy())
        t1_us = checked_scan(self.problem, qubit, frequency_mhz, answer)
        self.journal.append("scan", number=number, qubit=name, values=t1_us.tolist())
        return t1_us

    def finish(self) -> None:
        self._save()

    def fall_back(self, cause: str) -> str:
        """Go back to the last configuration that was measured. Returns where that leaves things."""
        self.good = self.good or self.wanted
        if self.past or self.good is None:
            return "The chip has not been touched."
        path, state = self._save(), "The chip is tuned to"
        try:
            self._call(self.device.tune, self.good)
        except InputError as error:
            state = f"Then {error}, so the chip's state is unknown. It should be tuned to"
        self.journal.append("stop", cause=f"{cause}. {state} {CONFIGURATION_FILE}")
        return f"{state} {path}."

    def _replayed(self, event: str, **expected: Any) -> Event | None:
        if not self.past:
            return None
        entry = self.past[0]
        if entry.event != event or any(getattr(entry, k) != x for k, x in expected.items()):
            raise InputError(
                f"{self.journal.path}: the policy no longer decides as it did there, so the run "
                f"cannot resume; start a new one from its {CONFIGURATION_FILE}"
            )
        return self.past.popleft()

    def _settings(self, configuration: Configuration) -> dict[str, Setting]:
        upper = [0] * len(configuration.idle_mhz) + configuration.stated_upper.tolist()
        settings = zip(configuration.frequency_mhz.tolist(), upper, strict=True)
        return dict(zip(self.problem.layout.gates, settings, strict=True))

    def _retune(self) -> None:
        if not self.tuned:
            self._call(self.device.tune, self.wanted)
            self.tuned = True

    def _wait(self) -> None:
        last = next((e for e in reversed(self.journal.entries) if e.event == "round"), None)
        if last:
            time.sleep(np.clip(last.time + 3600 * self.hours - time.time(), 0, 3600 * self.hours))

    def _save(self) -> Path:
        path = self.journal.path.with_name(CONFIGURATION_FILE)
        assert self.good is not None
        save_configuration(self.good, self.problem.processor, path)
        return path

    @staticmethod
    def _call(method: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return method(*arguments)
        except (Exception, SystemExit) as error:
            name = getattr(method, "__name__", "method")
            raise InputError(
                f"the device's {name} raised {type(error).__name__}: {error}"
            ) from error
