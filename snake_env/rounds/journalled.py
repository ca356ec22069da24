"""A device whose every move and measurement is written down, so that a killed run can go on."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.configuration_files import save_configuration
from snake_env.rounds import answers
from snake_env.rounds.journal import CONFIGURATION_FILE, Event, Journal, Setting
from snake_env.rounds.listening import UnfitEvents
from snake_env.rounds.protocol import RoundDevice
from snake_env.rounds.signals import Terminated, TimeUp, within
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats


class JournalledDevice:
    """Answers from the journal while that lasts, and from the device after it.

    A move is written before it is made, and a measurement as soon as it is taken. The folder's
    configuration is the last one that was measured whole. A real device has a `timeout` in seconds.
    """

    def __init__(
        self,
        device: RoundDevice,
        problem: Problem,
        journal: Journal,
        hours: float,
        timeout: float | None,
    ) -> None:
        self.device, self.problem, self.journal = device, problem, journal
        self.hours, self.timeout = hours, timeout
        self.past = deque(x for x in enumerate(journal.entries, 2) if x[1].event != "stop")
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
        def checked(answer: Any) -> Floats:
            by_detectors = "cycles" in self.journal.header["plan"]
            errors = answers.checked_errors(self.problem, answer, by_detectors)
            if self.timeout and not by_detectors:  # a listener has judged the events
                answers.require_plausible_round(self.problem, errors)
            return errors

        if not self.past:
            self._retune()
            self._wait()
        errors = self._answer(checked, self.device.measure_round, (number,), "round", number=number)
        self.good = self.wanted
        if not self.past:
            self._save()
        return errors

    def scan(self, number: int, qubit: int, frequency_mhz: Floats) -> Floats:
        def checked(answer: Any) -> Floats:
            t1_us = answers.checked_scan(self.problem, qubit, frequency_mhz, answer)
            if self.timeout:
                answers.require_plausible_scan(self.problem, qubit, t1_us)
            return t1_us

        arguments, name = (number, qubit, frequency_mhz.copy()), self.problem.layout.qubits[qubit]
        return self._answer(checked, self.device.scan, arguments, "scan", number=number, qubit=name)

    def finish(self) -> None:
        if self.past:
            raise self.journal.edited(self.past[0][0], "it comes after the last round")
        self._save()

    def fall_back(self, cause: str) -> str:
        """Go back to the last configuration that was measured, and only then turn to the disk,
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
            where, name = str(self._save()), CONFIGURATION_FILE
        except InputError:
            where = name = (
                "the last configuration that was measured, which could not be saved as "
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
            raise InputError(
                f"{self.journal.path}: line {line}: the policy no longer decides as it did there, "
                "or the journal was edited, so the run cannot resume. "
                + f"It began with --solver {solver}. " * bool(solver)
                + f"You can start a new one from its {CONFIGURATION_FILE}"
            )
        return self.past.popleft()[1]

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

    def _call(self, method: Callable[..., Any], *arguments: Any) -> Any:
        name = getattr(method, "__name__", "method")
        try:
            return (
                within(self.timeout, lambda: method(*arguments))
                if self.timeout
                else method(*arguments)
            )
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
