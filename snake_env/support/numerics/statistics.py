"""Comparisons of methods, with bootstrap confidence intervals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from snake_env.support.numerics.arrays import Floats

RESAMPLES = 10_000
IQM_RESAMPLES = 2_000  # fewer, since each has to be sorted


class Interval(NamedTuple):
    """A value with its 95% interval. It prints in percent."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        digits = 0 if abs(self.value) >= 1 else 1
        value, low, high = (f"{100 * x:+.{digits}f}" for x in self)
        return f"{value}% [{low}, {high}]"


def _interval(value: Floats | float, resampled: Floats) -> Interval:
    low, high = np.percentile(resampled, [2.5, 97.5])
    return Interval(float(value), float(low), float(high))


def paired_change(errors: Floats, reference: Floats) -> Interval:
    """mean(errors) / mean(reference) − 1, with a 95% bootstrap interval over the processors."""
    errors, reference = np.asarray(errors), np.asarray(reference)
    picks = np.random.default_rng(0).integers(len(errors), size=(RESAMPLES, len(errors)))
    changes = errors[picks].mean(axis=1) / reference[picks].mean(axis=1) - 1
    return _interval(errors.mean() / reference.mean() - 1, changes)


def interquartile_mean(values: Floats) -> Floats:
    """The mean of the middle half, along the last axis."""
    cut = values.shape[-1] // 4
    return np.sort(values)[..., cut : values.shape[-1] - cut].mean(axis=-1)


def stratified_iqm(values: Floats, strata: Sequence[str]) -> Interval:
    """The interquartile mean, with a 95% bootstrap interval that resamples within each stratum
    (Agarwal et al., 2021)."""
    rng = np.random.default_rng(0)
    labels = np.array(strata)
    groups = (values[labels == label] for label in sorted(set(strata)))
    resampled = np.hstack([rng.choice(group, (IQM_RESAMPLES, len(group))) for group in groups])
    return _interval(interquartile_mean(values), interquartile_mean(resampled))
