"""A forecast of a qubit's relaxation over the coming hours, from its scans so far.

Defects flicker and wander, so a quiet point beside a line does not stay quiet. The forecast is a
weighted sum of fading means of the scans, each blurred to several widths.
"""

from functools import lru_cache

import numpy as np
from scipy.ndimage import convolve1d

from snake_env.processor.history import ScanHistory
from snake_env.processor.spectra import MAX_RATE_PER_US
from snake_env.support.numerics.arrays import Floats, Ints

HORIZON_HOURS = 6.0
MEMORIES_HOURS = np.array([1e-6, 2.0, 48.0])  # the first mean is the latest scan alone
WIDTHS_MHZ = (1.0, 3.0, 9.0, 27.0)  # standard deviations
# Indexed [memory, width]. `snake-env study hardware` fits them to the four qubits of Klimov et al.
# (2018), and prints them.
WEIGHTS = np.array([[0.064, 0.067, 0.078, 0.0], [0.282, 0.0, 0.318, 0.0], [0.106, 0.0, 0.0, 0.085]])
DENSE_MHZ = 5.0  # a lone scan is smoothed only if its points are at most this far apart
STEP_RANGE_MHZ = (0.1, 1.0)  # of the even grid on which a forecast is made
MOST_CELLS = 20_000  # of that grid
BLUR_REACH = 3  # standard deviations of the widest blur, past which all are cut off


class FadingMeans:
    """Means of each cell's relaxation rate, in which a scan's weight fades as exp(−age / memory).

    `means` is indexed [memory, qubit, cell], as is `counts`, which is the sum of the weights. A
    cell that was never scanned holds 0.
    """

    def __init__(self, qubits: int, cells: int) -> None:
        self.means, self.counts = np.zeros((2, len(MEMORIES_HOURS), qubits, cells), np.float32)
        self.hours = np.full((qubits, cells), -np.inf)  # of each cell's last scan

    def add(self, hour: float, qubit: int, cells: Ints | slice, rate: Floats) -> None:
        kept = np.exp((self.hours[qubit, cells] - hour) / MEMORIES_HOURS[:, None])
        counts = kept * self.counts[:, qubit, cells] + 1
        means = self.means[:, qubit, cells]
        self.means[:, qubit, cells] = means + (np.minimum(rate, MAX_RATE_PER_US) - means) / counts
        self.counts[:, qubit, cells] = counts
        self.hours[qubit, cells] = hour


@lru_cache(maxsize=16)
def _gaussians(step_mhz: float) -> Floats:
    """Indexed [width, offset]. Each sums to 1."""
    reach = int(BLUR_REACH * max(WIDTHS_MHZ) / step_mhz)
    offsets = step_mhz * np.arange(-reach, reach + 1)
    gaussians = np.exp(-0.5 * (offsets / np.array(WIDTHS_MHZ)[:, None]) ** 2)
    return gaussians / gaussians.sum(axis=1, keepdims=True)


def blended(means: Floats, step_mhz: float, weights: Floats = WEIGHTS) -> Floats:
    """The forecast rate. `means` has the memories first, and evenly spaced frequencies last."""
    blurs = weights @ _gaussians(step_mhz)  # one for each memory
    blurred = [
        convolve1d(mean, blur, mode="nearest") for mean, blur in zip(means, blurs, strict=True)
    ]
    return np.sum(blurred, axis=0)


def fading_means(history: ScanHistory, at_mhz: Floats) -> Floats:
    """As they are after the latest scan, indexed [memory, frequency]."""
    frequency = history.frequency_mhz
    fading = FadingMeans(qubits=1, cells=len(frequency))
    for hour, t1_us in zip(history.hours, history.t1_us, strict=True):
        known = np.flatnonzero(np.isfinite(t1_us))
        fading.add(hour, 0, known, 1 / t1_us[known])
    seen = fading.counts[0, 0] > 0
    return np.array([np.interp(at_mhz, frequency[seen], mean[0, seen]) for mean in fading.means])


def forecast(history: ScanHistory) -> Floats:
    """The T1 to expect over the next six hours, at the history's frequencies."""
    frequency = history.frequency_mhz
    step = float(np.clip(np.median(np.diff(frequency)), *STEP_RANGE_MHZ))
    step = round(max(step, float(np.ptp(frequency)) / MOST_CELLS), 3)
    even = np.arange(frequency[0], frequency[-1] + step / 2, step)
    rate = blended(fading_means(history, even), step)
    return 1 / np.interp(frequency, even, rate)


def is_worth_forecasting(history: ScanHistory) -> bool:
    """The points of one coarse scan say nothing of each other."""
    apart = float(np.median(np.diff(history.frequency_mhz)))
    return len(history.hours) > 1 or apart <= DENSE_MHZ + 1e-6


def latest(history: ScanHistory) -> Floats:
    """The last T1 that was measured at each frequency."""
    scans_ago = np.isfinite(history.t1_us[::-1]).argmax(axis=0)
    return history.t1_us[-1 - scans_ago, np.arange(len(scans_ago))]
