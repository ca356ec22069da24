"""Drift: defects wander in frequency, and now and then one jumps (Klimov et al., 2018)."""

from dataclasses import replace

import numpy as np

from snake_env.errors import require_integer, require_number
from snake_env.processor.family import DEFAULT_FAMILY, Family, load_family
from snake_env.processor.generator import defect_window
from snake_env.processor.processor import Processor
from snake_env.storage import PathLike


def drift(
    processor: Processor, days: float, seed: int, *, family: Family | PathLike = DEFAULT_FAMILY
) -> Processor:
    """The processor some days later. A jump lands anywhere in the qubit's range."""
    days, rates = require_number("days", days), load_family(family).drift
    # The age is part of the stream, so drifting twice with one seed does not repeat the moves.
    age = processor.provenance.drift_days
    rng = np.random.default_rng([require_integer("seed", seed, 0), round(1e6 * age), 1])
    defects = processor.defects
    low, high = defect_window(processor.plateau_bounds_mhz)[defects.qubit].T
    wander = rates.wander_mhz * np.sqrt(days) * rng.standard_normal(len(low))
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
