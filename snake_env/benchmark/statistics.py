"""Paired comparisons."""

from typing import NamedTuple

import numpy as np

from snake_env.arrays import Floats

RESAMPLES = 10_000


class Interval(NamedTuple):
    value: float
    low: float
    high: float

    def __str__(self) -> str:
        digits = 0 if abs(self.value) >= 1 else 1
        value, low, high = (f"{100 * x:+.{digits}f}" for x in self)
        return f"{value}% [{low}, {high}]"


def paired_change(errors: Floats, reference: Floats) -> Interval:
    """mean(errors) / mean(reference) − 1, with a 95% bootstrap interval over the processors."""
    errors, reference = np.asarray(errors), np.asarray(reference)
    picks = np.random.default_rng(0).integers(len(errors), size=(RESAMPLES, len(errors)))
    changes = errors[picks].mean(axis=1) / reference[picks].mean(axis=1) - 1
    low, high = np.percentile(changes, [2.5, 97.5])
    return Interval(float(errors.mean() / reference.mean() - 1), float(low), float(high))
