"""A device whose every move and measurement is written down, so that a killed run can go on."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from snake_env.processor.configuration import Configuration
from snake_env.processor.configuration_files import save_configuration
from snake_env.rounds.answers import AnswerChecks
from snake_env.rounds.detectors import UnfitEvents
from snake_env.rounds.journal import CONFIGURATION_FILE, FIRST_EVENT_LINE, Event, Journal, Setting
from snake_env.rounds.protocol import RoundDevice
from snake_env.rounds.signals import Terminated, TimeUp, within
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats

HOUR_S = 3600


class JournalledDevice:
    """Answers from the journal while that lasts, and from the device after it.

    A move is written before it is made, and a measurement as soon as it is taken. The folder's
    configuration is the one to fall back to. That is the last one that was measured, or without
    `keeps_last` the one that was given to `keep`. A real device has a `timeout` in seconds.
    """

    def __init__(
        self,
        device: RoundDevice,
        checks: AnswerChecks,
        journal: Journal,
        hours: float,
        timeout: float | None,
        keeps_last: bool,
    ) -> None:
        self.device = device
        self.checks = checks
        self.problem = checks.problem
        self.journal = journal
        self.hours = hours
        self.timeout = timeout
        self.keeps_last = keeps_last
        lines = enumerate(journal.entries, FIRST_EVENT_LINE)
        # What is still to be replayed.
        self.past = deque((line, entry) for line, entry in lines if entry.event != "stop")
        self.wanted: Configuration | None = None
        self.good: Configuration | None = None
        self.tuned = False  # whether the device is known to be at `wanted`

    def tune(self, configuration: Configuration) -> None:
        old = self._settings(self.wanted) if self.wanted else {}
        new = self._settings(configuration)
        moves = {gate: setting for gate, setting in new.items() if setting != old.get(gate)}
        self.wanted = configuration
        self.tuned = False
        if not self._replayed("tune", settings=moves):
            self.journal.append("tune", settings=moves)
            self._retune()

    def measure_round(self, number: int) -> Floats:
        if not self.past:
            self._retune()
            self._wait()
        ask = self.device.measure_round
        errors = self._answer(self.checks.round, ask, (number,), "round", number=number)
        if self.keeps_last:
            self.keep(self.wanted)
        return errors

    def keep(self, configuration: Configuration | None) -> None:
        """Make this the configuration to fall back to."""
        self.good = configuration
        if not self.past:
            self._save()

    def scan(self, number: int, qubit: int, frequency_mhz: Floats) -> Floats:
        checked = partial(self.checks.scan, qubit, frequency_mhz)
        arguments = (number, qubit, frequency_mhz.copy())
        name = self.problem.layout.qubits[qubit]
        return self._answer(checked, self.device.scan, arguments, "scan", number=number, qubit=name)

    def finish(self) -> None:
        """Leave the chip at the configuration that is kept."""
        goes_back = self.good != self.wanted
        if self.good and goes_back:
            self.tune(self.good)
        if self.past:
            line, _ = self.past[0]
            raise self.journal.edited(line, "it comes after the last round")
        if goes_back:  # a kill may have come between the journal's line and the move
            self._retune()
        self._save()

    def fall_back(self, cause: str) -> str:
        """Go back to the configuration that is kept, and only then turn to the disk,
        which may be full. Returns where that leaves things."""
        self.good = self.good or self.wanted
        if self.past or self.good is None or not self.journal.entries:
            return "The chip has not been touched."
        state = "The chip is tuned to"
        try:
            self._call(self.device.tune, self.good)
        except InputError as error:
            state = f"Then {error}, so the chip's state is unknown. It should be tuned to"
        try:
            where = str(self._save())
            name = CONFIGURATION_FILE
        except InputError:
            where = name = (
                "the last good configuration that was measured, which could not be saved as "
                f"{CONFIGURATION_FILE}"
            )
        with suppress(InputError):
            self.journal.append("stop", cause=f"{cause}. {state} {name}")
        return f"{state} {where}."

    def _answer(
        self,
        checked: Callable[[Any], Floats],
        ask: Callable[..., Any],
        arguments: tuple[Any, ...],
        event: str,
        **fields: Any,
    ) -> Floats:
        if self.past:
            line, entry = self.past[0]
            self._replayed(event, **fields)
            try:
                return checked(entry.values)
            except InputError:
                self.past.appendleft((line, entry))  # so that the chip is left alone
                raise self.journal.edited(line, f"no {event} has such values") from None
        self._retune()
        values = checked(self._call(ask, *arguments))
        self.journal.append(event, **fields, values=values.tolist())
        return values

    def _replayed(self, event: str, **expected: Any) -> Event | None:
        if not self.past:
            return None
        line, entry = self.past[0]
        if entry.event != event or any(getattr(entry, k) != x for k, x in expected.items()):
            solver = self.journal.header.get("solver")
            began = f"It began with --solver {solver}. " if solver else ""
            raise InputError(
                f"{self.journal.path}: line {line}: the policy no longer decides as it did there, "
                "or the journal was edited, so the run cannot resume. "
                f"{began}You can start a new one from its {CONFIGURATION_FILE}"
            )
        self.past.popleft()
        return entry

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
            interval_s = HOUR_S * self.hours
            time.sleep(np.clip(last.time + interval_s - time.time(), 0, interval_s))

    def _save(self) -> Path:
        path = self.journal.path.with_name(CONFIGURATION_FILE)
        assert self.good is not None
        save_configuration(self.good, self.problem.processor, path)
        return path

    def _call(self, method: Callable[..., Any], *arguments: Any) -> Any:
        name = getattr(method, "__name__", "method")
        try:
            if self.timeout is None:
                return method(*arguments)
            return within(self.timeout, partial(method, *arguments))
        except TimeUp:
            raise InputError(
                f"the device's {name} did not return within the time limit of {self.timeout:g} s"
            ) from None
        except (Terminated, UnfitEvents):
            raise
        except (Exception, SystemExit) as error:
            raise InputError(
                f"the device's {name} raised {type(error).__name__}: {error}"
            ) from error
