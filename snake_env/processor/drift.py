"""Drift: defects wander, switch, flicker, and now and then jump (Klimov et al., 2018)."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from snake_env.processor.family import (
    DEFAULT_FAMILY,
    Drift,
    Family,
    Flicker,
    Switching,
    load_family,
)
from snake_env.processor.generator import LOWEST_DEFECT_MHZ, defect_window
from snake_env.processor.processor import Defects, Processor
from snake_env.support.inputs.errors import require_integer, require_number
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Floats

MOST_DAYS = 1e9  # the greatest age that a `Provenance` takes
_SWITCHES_PER_BLOCK = 4  # the mean
_MOST_SWITCHES = 20  # in a block; more than ever happen
# These keep the three kinds of draw from one seed apart.
_DRIFT_STREAM = 1
_SWITCHING_STREAM = 4
_FLICKER_STREAM = 7


class Branch(NamedTuple):
    """From this age on, what happens by chance follows from another seed. Which defects flicker
    or switch, and between which sites, stays as it is."""

    day: float
    seed: int


Course = tuple[Branch, ...]  # the first has the chip's own seed


def drift(
    processor: Processor, days: float, seed: int, *, family: Family | PathLike = DEFAULT_FAMILY
) -> Processor:
    """The processor some days later. A jump lands anywhere in the qubit's range.

    Args:
        processor: The chip.
        days: How much time passes.
        seed: The sites between which a defect switches follow from it, so keep one seed for one
            chip.
        family: A `Family`, a shipped family's name, or a TOML file.

    Returns:
        A new processor whose defects have moved.
    """
    return drift_along(processor, days, require_integer("seed", seed, 0), (), family)


def drift_along(
    processor: Processor,
    days: float,
    seed: int,
    branches: tuple[Branch, ...],
    family: Family | PathLike,
) -> Processor:
    """`drift`, on a course that has branched off that of `seed`. The branches are in order, and
    none lies ahead."""
    age = processor.provenance.drift_days
    course = (Branch(-math.inf, seed), *branches)
    days = require_number("days", days, 0, MOST_DAYS - age)
    rates = load_family(family).drift
    # The age is part of the stream, so drifting twice with one seed does not repeat the moves.
    rng = np.random.default_rng([course[-1].seed, _microdays(age), _DRIFT_STREAM])
    defects = processor.defects
    low, high = defect_window(processor.plateau_bounds_mhz)[defects.qubit].T

    steps_mhz = _steps_mhz(defects, rates, age, days, course, rng)
    jump_chance = -np.expm1(-rates.jumps_per_day * days)
    jumped = rng.random(len(low)) < jump_chance
    moved = np.where(jumped, rng.uniform(low, high), defects.frequency_mhz + steps_mhz)

    # Wrapping around the range keeps the density of defects the same for ever.
    was_inside = (defects.frequency_mhz >= low) & (defects.frequency_mhz <= high)
    has_left = was_inside & ((moved < low) | (moved > high))
    wrapped = low + (moved - low) % (high - low)
    moved = np.where(has_left, wrapped, np.maximum(moved, LOWEST_DEFECT_MHZ))
    return replace(
        processor,
        defects=replace(defects, frequency_mhz=moved),
        provenance=processor.provenance.model_copy(update={"drift_days": age + days}),
    )


def _microdays(day: float) -> int:
    """A moment as a whole number, which can be part of a seed."""
    return round(1e6 * day)


def _steps_mhz(
    defects: Defects,
    rates: Drift,
    age: float,
    days: float,
    course: Course,
    rng: np.random.Generator,
) -> Floats:
    """How far each defect moves if it does not jump, by wandering, switching and flickering."""
    count = len(defects.qubit)
    steps = rates.wander_mhz * np.sqrt(days) * rng.standard_normal(count)
    if rates.switching:
        before = _site_mhz(rates.switching, count, course, age)
        after = _site_mhz(rates.switching, count, course, age + days)
        steps += after - before
    if rates.flicker:
        before = _flicker_mhz(rates.flicker, count, course, age)
        after = _flicker_mhz(rates.flicker, count, course, age + days)
        steps += after - before
    if rates.still_from_mhz:
        steps[defects.coupling_mhz >= rates.still_from_mhz] = 0
    return steps


def _flicker_mhz(flicker: Flicker, count: int, course: Course, day: float) -> Floats:
    """Each defect's offset at this moment, which says nothing of that at any other."""
    chance, size = np.random.default_rng([course[0].seed, _FLICKER_STREAM]).random((2, count))
    seed = next(branch.seed for branch in reversed(course) if branch.day < day)
    spreads = np.where(chance < flicker.fraction, 2 * flicker.spread_mhz * size, 0.0)
    moment_rng = np.random.default_rng([seed, _FLICKER_STREAM, 1 + _microdays(day)])
    return spreads * moment_rng.standard_normal(count)


def _site_mhz(switching: Switching, count: int, course: Course, day: float) -> Floats:
    """Each defect's offset on this day: the site that it drew at its last switch.

    Switches are a Poisson process, drawn in blocks of time that each have a stream of their own.
    So the answer does not depend on the steps by which the day was reached.
    """
    rng = np.random.default_rng([course[0].seed, _SWITCHING_STREAM])
    sites = rng.uniform(-1, 1, (count, switching.sites)) * switching.spread_mhz
    pending = rng.random(count) < switching.fraction  # those whose last switch is yet to be found
    site = np.zeros(count, int)
    blocks_per_day = switching.per_day / _SWITCHES_PER_BLOCK
    for branch in reversed(course):
        if branch.day >= day:
            continue
        # The search goes back from the block that the day is in, of which only a part has elapsed.
        block, elapsed = divmod(day * switching.per_day / _SWITCHES_PER_BLOCK, 1)
        first = max(branch.day, 0) * blocks_per_day  # where the branch begins, in blocks
        while block >= math.floor(first) and pending.any():
            rng = np.random.default_rng([branch.seed, _SWITCHING_STREAM, 1 + int(block)])
            times = rng.exponential(1 / _SWITCHES_PER_BLOCK, (count, _MOST_SWITCHES)).cumsum(axis=1)
            drawn_sites = rng.integers(switching.sites, size=times.shape)
            last = (times < elapsed).sum(axis=1) - 1
            found = pending & (last >= 0) & (block + times[np.arange(count), last] >= first)
            site[found] = drawn_sites[found, last[found]]
            pending[found] = False
            block -= 1
            elapsed = 1
        day = branch.day
    return sites[np.arange(count), site]
