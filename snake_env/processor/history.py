"""A history: one qubit's T1 scans, taken again and again."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats, frozen

DIGITS = 3  # of a T1 that is kept for drawing


@dataclass(frozen=True, eq=False)
class ScanHistory:
    """One qubit's scans, as they were measured.

    Attributes:
        hours: Shape (scans,), ascending. The latest scan is at 0.
        frequency_mhz: Shape (points,), ascending.
        t1_us: Shape (scans, points), with NaN for a gap.
    """

    hours: Floats
    frequency_mhz: Floats
    t1_us: Floats

    def __post_init__(self) -> None:
        try:
            for name in ("hours", "frequency_mhz", "t1_us"):
                object.__setattr__(self, name, frozen(getattr(self, name)))
        except ValueError:
            raise InputError("a history's scans must all have the same length") from None
        shape = len(self.hours), len(self.frequency_mhz)
        if self.t1_us.shape != shape or not self.t1_us.size:
            raise InputError("a history needs a T1 for each of its times and frequencies")
        if (np.diff(self.hours) < 0).any() or (np.diff(self.frequency_mhz) <= 0).any():
            raise InputError("a history's times and frequencies must ascend")
        if (self.t1_us <= 0).any() or np.isnan(self.t1_us).all():
            raise InputError("a history's T1s must be positive")

    def thinned(self, most: int) -> "ScanHistory":
        """With about `most` values at the most: evenly spaced scans, the latest among them."""
        scans, points = self.t1_us.shape
        point_stride = ceil(points / most)
        frequency_mhz = self.frequency_mhz[::point_stride]
        most_scans = max(most // len(frequency_mhz), 1)
        scan_stride = ceil(scans / most_scans)
        latest_first = np.arange(scans)[::-scan_stride]
        rows = latest_first[::-1]
        kept = self.t1_us[rows, ::point_stride]
        rounded = np.reshape([float(f"{t1:.{DIGITS}g}") for t1 in kept.flat], kept.shape)
        return ScanHistory(self.hours[rows].round(4), frequency_mhz, rounded)
