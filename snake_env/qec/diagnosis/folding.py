"""A long circuit, less most of its repeated cycles. What holds for one of those holds for all."""

import re
from typing import Any, NamedTuple

import numpy as np

from snake_env.circuits.noise import MAX_MEASUREMENTS
from snake_env.circuits.stim_files import import_stim
from snake_env.support.inputs.errors import InputError

REACH = 2  # the periods that one error may span, before and after its first detector
KEPT = 2 * REACH + 1
MOST_UNROLLED, TRIED_PERIODS = 16, 64


class Fold(NamedTuple):
    """The `step` detectors from `first` on stand for `extra` more periods that follow them."""

    first: int = 0
    step: int = 0
    extra: int = 0


def _with_a_short_loop(program: Any) -> Any:
    loops = [i for i, item in enumerate(program) if item.name == "REPEAT"]
    if len(loops) != 1 or (loop := program[loops[0]]).repeat_count <= MOST_UNROLLED:
        return program
    return program[: loops[0]] + loop.body_copy() * MOST_UNROLLED + program[loops[0] + 1 :]


def _longest_run(lines: list[str]) -> tuple[int, int, int]:
    """Of the runs through the middle: where one starts, its period, and how many it has."""
    numbers: dict[str, int] = {}
    codes = np.array([numbers.setdefault(line, len(numbers)) for line in lines])
    middle, best = len(codes) // 2, (0, 1, 0)
    for period in np.flatnonzero(codes[middle:] == codes[middle])[1:TRIED_PERIODS].tolist():
        breaks = np.flatnonzero(codes[period:] != codes[:-period])
        start = int(breaks[breaks < middle].max(initial=-1)) + 1
        count = (breaks[breaks > middle].min(initial=len(codes) - period) - start) // period + 1
        if (count - KEPT) * period > (best[2] - KEPT) * best[1]:
            best = start, period, int(count)
    return best


def unrolled(program: Any) -> Any:
    if max(program.num_measurements, program.num_ticks) > MAX_MEASUREMENTS:
        raise InputError(
            f"it has over {MAX_MEASUREMENTS:,} measurements or ticks, and they are not one "
            "cycle that repeats"
        )
    return program.flattened()


def folded(program: Any) -> tuple[Any, Fold]:
    """Unrolled, and with no more than `KEPT` periods, whether or not the file says REPEAT."""
    text = re.sub(
        r"(?m)^DETECTOR(\[.*\])?\(.*\)", "DETECTOR", str(unrolled(_with_a_short_loop(program)))
    )
    lines = [line for line in text.splitlines() if not line.startswith("OBSERVABLE_INCLUDE")]
    start, period, count = _longest_run(lines)
    if count > KEPT:
        del lines[start : start + (count - KEPT) * period]
        seen = np.cumsum([0, *(line.startswith("DETECTOR") for line in lines)]).tolist()
        first, step = seen[start + REACH * period], seen[start + period] - seen[start]
        if step and not (program.num_detectors - seen[-1]) % step:
            fold = Fold(first, step, (program.num_detectors - seen[-1]) // step)
            return import_stim().Circuit("\n".join(lines)), fold
    return unrolled(program), Fold()
