"""A long circuit, less most of its repeated cycles. What holds for one of those holds for all."""

import re
from typing import Any, NamedTuple

import numpy as np

from snake_env.circuits.noise import MAX_MEASUREMENTS
from snake_env.circuits.stim_files import import_stim
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Ints

REACH = 2  # the periods that one error may span, before and after its first detector
KEPT_PERIODS = 2 * REACH + 1
MOST_UNROLLED = 16  # repetitions of a REPEAT block, which are enough to find its period
TRIED_PERIODS = 64
_DETECTOR_WITH_COORDINATES = re.compile(r"(?m)^DETECTOR(\[.*\])?\(.*\)")


class Fold(NamedTuple):
    """The `step` detectors from `first` on stand for `extra` more periods that follow them. By
    default nothing is folded."""

    first: int = 0
    step: int = 0
    extra: int = 0

    def copies(self, detectors: Ints) -> Ints:
        """How many detectors of a whole shot each of these stands for."""
        is_repeated = (detectors >= self.first) & (detectors < self.first + self.step)
        return np.where(is_repeated, 1 + self.extra, 1)


class _Repetition(NamedTuple):
    """From line `start` on, the same `period` lines come `times` times in a row."""

    start: int
    period: int
    times: int

    @property
    def spare_lines(self) -> int:
        return (self.times - KEPT_PERIODS) * self.period


def _with_a_short_loop(program: Any) -> Any:
    """If it has just one REPEAT block, that runs no more than MOST_UNROLLED times."""
    loops = [i for i, item in enumerate(program) if item.name == "REPEAT"]
    if len(loops) != 1:
        return program
    position = loops[0]
    loop = program[position]
    if loop.repeat_count <= MOST_UNROLLED:
        return program
    return program[:position] + loop.body_copy() * MOST_UNROLLED + program[position + 1 :]


def _comparable_lines(program: Any) -> list[str]:
    """Its text without what differs between equal cycles: coordinates and observables."""
    text = _DETECTOR_WITH_COORDINATES.sub("DETECTOR", str(program))
    return [line for line in text.splitlines() if not line.startswith("OBSERVABLE_INCLUDE")]


def _longest_repetition(lines: list[str]) -> _Repetition:
    """Of the repetitions that pass through the middle line, the one with the most to spare."""
    numbers: dict[str, int] = {}
    codes = np.array([numbers.setdefault(line, len(numbers)) for line in lines])
    middle = len(codes) // 2
    # A period can only be the distance to a later copy of the middle line.
    periods = np.flatnonzero(codes[middle:] == codes[middle])[1:TRIED_PERIODS]
    best = _Repetition(start=0, period=1, times=0)
    for period in periods.tolist():
        breaks = np.flatnonzero(codes[period:] != codes[:-period])
        start = int(breaks[breaks < middle].max(initial=-1)) + 1
        stop = int(breaks[breaks > middle].min(initial=len(codes) - period))
        found = _Repetition(start, period, times=(stop - start) // period + 1)
        if found.spare_lines > best.spare_lines:
            best = found
    return best


def unrolled(program: Any) -> Any:
    if max(program.num_measurements, program.num_ticks) > MAX_MEASUREMENTS:
        raise InputError(
            f"it has over {MAX_MEASUREMENTS:,} measurements or ticks, and they are not one "
            "cycle that repeats"
        )
    return program.flattened()


def folded(program: Any) -> tuple[Any, Fold]:
    """Unrolled, and with no more than KEPT_PERIODS periods, whether or not the file says REPEAT."""
    lines = _comparable_lines(unrolled(_with_a_short_loop(program)))
    repetition = _longest_repetition(lines)
    if repetition.spare_lines <= 0:
        return unrolled(program), Fold()

    start, period = repetition.start, repetition.period
    del lines[start : start + repetition.spare_lines]
    is_detector = [line.startswith("DETECTOR") for line in lines]
    step = sum(is_detector[start : start + period])
    left_out = program.num_detectors - sum(is_detector)
    if step == 0 or left_out % step != 0:
        return unrolled(program), Fold()

    middle_period = start + REACH * period
    fold = Fold(first=sum(is_detector[:middle_period]), step=step, extra=left_out // step)
    return import_stim().Circuit("\n".join(lines)), fold
