"""What is known of each qubit's relaxation: the characterization, and the scans since."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.problem import Problem
from snake_env.processor.forecast import FadingMeans, blended
from snake_env.processor.processor import GRID_MHZ
from snake_env.processor.spectra import MAX_RATE_PER_US, Spectra
from snake_env.rounds.protocol import Reading
from snake_env.support.numerics.arrays import Floats

SMOOTHING = 1.5  # cells; without it, a gate would move for the noise in a scan
REACH = 30  # cells: how far from a known defect it is thought risky to sit
DEFECT_FACTOR = 1.5  # chosen: a rate this many times a qubit's median is a defect's


class KnownSpectra:
    """Rates are indexed [qubit, cell], as in `problem.spectra`.

    `expected` is each qubit's latest scan. Given the `hours` between rounds, it is the forecast
    from all its scans instead, and the characterization counts as the first of those.
    """

    def __init__(self, problem: Problem, hours: float = 0.0) -> None:
        self.problem = problem
        self.hours = hours
        self.expected = problem.spectra.relaxation_per_us.copy()
        self.fading = FadingMeans(*self.expected.shape) if hours else None
        if self.fading:
            for qubit, rate in enumerate(self.expected):
                self.fading.add(0.0, qubit, slice(None), rate)
            # The import has already made a forecast for each qubit that has a history.
            done = {scan.qubit for scan in problem.processor.spectra if scan.history}
            rest = [qubit for qubit in range(len(self.expected)) if qubit not in done]
            self.expected[rest] = blended(self.fading.means[:, rest], GRID_MHZ)
        self.worst = self.expected.copy()  # the most ever expected at each frequency
        self.nearby = _nearby(self.expected)  # the defects of `worst`, spread over REACH
        self.scanned = np.full(len(self.expected), -1)  # the round of each qubit's last scan

    def learn(self, reading: Reading) -> None:
        for qubit, (frequency_mhz, t1_us) in reading.scans.items():
            cells = self.problem.spectra.cell(frequency_mhz)
            rate = np.minimum(1 / t1_us, MAX_RATE_PER_US)
            if self.fading:
                self.fading.add(self.hours * reading.number, qubit, cells, rate)
            else:
                self.expected[qubit, cells] = gaussian_filter1d(rate, SMOOTHING)
        if qubits := list(reading.scans):
            if self.fading:
                self.expected[qubits] = blended(self.fading.means[:, qubits], GRID_MHZ)
            self.worst[qubits] = np.maximum(self.worst[qubits], self.expected[qubits])
            self.nearby[qubits] = _nearby(self.worst[qubits])
            self.scanned[qubits] = reading.number

    def believed(self, memory: float = 0.0, caution: float = 0.0) -> Spectra:
        """What is expected, plus `memory` times the defects that have gone and `caution` times
        those nearby."""
        rate = self.expected + memory * (self.worst - self.expected) + caution * self.nearby
        return replace(self.problem.spectra, relaxation_per_us=rate.astype(np.float32))

    def cost(self, memory: float = 0.0, caution: float = 0.0) -> PairwiseCost:
        """The estimator on those spectra."""
        return self.problem.cost_with(self.believed(memory, caution))


def _nearby(rate: Floats) -> Floats:
    defects = np.maximum(rate - DEFECT_FACTOR * np.median(rate, axis=1, keepdims=True), 0)
    return np.maximum(uniform_filter1d(defects, 2 * REACH + 1, axis=1), 0)
