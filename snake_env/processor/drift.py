"""Drift: defects wander, switch, flicker, and now and then jump (Klimov et al., 2018)."""

from dataclasses import replace

import numpy as np

from snake_env.processor.family import DEFAULT_FAMILY, Family, Flicker, Switching, load_family
from snake_env.processor.generator import defect_window
from snake_env.processor.processor import Processor
from snake_env.support.inputs.errors import require_integer, require_number
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Floats

_SWITCHES_PER_BLOCK, _MOST_SWITCHES = 4, 20  # the mean, and more than ever happen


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
    days, rates = (
        require_number("days", days, 0, 1e9 - processor.provenance.drift_days),
        load_family(family).drift,
    )
    # The age is part of the stream, so drifting twice with one seed does not repeat the moves.
    age = processor.provenance.drift_days
    rng = np.random.default_rng([require_integer("seed", seed, 0), round(1e6 * age), 1])
    defects = processor.defects
    low, high = defect_window(processor.plateau_bounds_mhz)[defects.qubit].T
    wander = rates.wander_mhz * np.sqrt(days) * rng.standard_normal(len(low))
    if rates.switching:
        now, then = (_site_mhz(rates.switching, len(low), seed, day) for day in (age + days, age))
        wander += now - then
    if rates.flicker:
        now, then = (_flicker_mhz(rates.flicker, len(low), seed, day) for day in (age + days, age))
        wander += now - then
    if rates.still_from_mhz:
        wander *= defects.coupling_mhz < rates.still_from_mhz
    jumped = rng.random(len(low)) < -np.expm1(-rates.jumps_per_day * days)
    moved = np.where(jumped, rng.uniform(low, high), defects.frequency_mhz + wander)
    # Wrapping around the range keeps the density of defects the same for ever.
    inside = (defects.frequency_mhz >= low) & (defects.frequency_mhz <= high)
    left = inside & ((moved < low) | (moved > high))
    moved = np.where(left, low + (moved - low) % (high - low), np.maximum(moved, 1.0))
    return replace(
        processor,
        defects=replace(defects, frequency_mhz=moved),
        provenance=processor.provenance.model_copy(update={"drift_days": age + days}),
    )


def _flicker_mhz(flicker: Flicker, count: int, seed: int, day: float) -> Floats:
    """Each defect's offset at this moment, which says nothing of that at any other."""
    chance, size = np.random.default_rng([seed, 7]).random((2, count))
    spreads = (chance < flicker.fraction) * 2 * flicker.spread_mhz * size
    return spreads * np.random.default_rng([seed, 7, 1 + round(1e6 * day)]).standard_normal(count)


def _site_mhz(switching: Switching, count: int, seed: int, day: float) -> Floats:
    """Each defect's offset on this day: the site that it drew at its last switch.

    Switches are a Poisson process, drawn in blocks of time that each have a stream of their own.
    So the answer does not depend on the steps by which the day was reached.
    """
    rng = np.random.default_rng([seed, 4])
    sites = rng.uniform(-1, 1, (count, switching.sites)) * switching.spread_mhz
    pending = rng.random(count) < switching.fraction
    site = np.zeros(count, int)
    block, part = divmod(day * switching.per_day / _SWITCHES_PER_BLOCK, 1)
    while block >= 0 and pending.any():
        rng = np.random.default_rng([seed, 4, 1 + int(block)])
        gaps = rng.exponential(1 / _SWITCHES_PER_BLOCK, (count, _MOST_SWITCHES))
        drawn = rng.integers(switching.sites, size=gaps.shape)
        switches = (gaps.cumsum(axis=1) < part).sum(axis=1)
        found = pending & (switches > 0)
        site[found], pending[found] = drawn[found, switches[found] - 1], False
        block, part = block - 1, 1
    return sites[np.arange(count), site]
