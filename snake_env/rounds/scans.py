"""What is known of each qubit's relaxation: the characterization, and the scans since."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.problem import Problem
from snake_env.numerics.arrays import Floats
from snake_env.processor.spectra import MAX_RATE_PER_US
from snake_env.rounds.protocol import Reading

SMOOTHING = 1.5  # cells; without it, a gate would move for the noise in a scan
REACH = 30  # cells: how far from a known defect it is thought risky to sit


class KnownSpectra:
    """Rates are indexed [qubit, cell], as in `problem.spectra`."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.latest = problem.spectra.relaxation_per_us.copy()
        self.worst = self.latest.copy()  # the most ever seen at each frequency
        self.nearby = _nearby(self.latest)  # the defects of `worst`, spread over REACH
        self.scanned = np.full(len(self.latest), -1)  # the round of each qubit's last scan

    def learn(self, reading: Reading) -> None:
        for qubit, (frequency_mhz, t1_us) in reading.scans.items():
            rate = gaussian_filter1d(np.minimum(1 / t1_us, MAX_RATE_PER_US), SMOOTHING)
            self.latest[qubit, self.problem.spectra.cell(frequency_mhz)] = rate
        if qubits := list(reading.scans):
            self.worst[qubits] = np.maximum(self.worst[qubits], self.latest[qubits])
            self.nearby[qubits], self.scanned[qubits] = _nearby(self.worst[qubits]), reading.number

    def cost(self, memory: float = 0.0, caution: float = 0.0) -> PairwiseCost:
        """The estimator on the latest spectra, plus `memory` times the defects that have gone and
        `caution` times those nearby."""
        rate = self.latest + memory * (self.worst - self.latest) + caution * self.nearby
        spectra = replace(self.problem.spectra, relaxation_per_us=rate.astype(np.float32))
        return self.problem.cost_with(spectra)


def _nearby(rate: Floats) -> Floats:
    defects = np.maximum(rate - 1.5 * np.median(rate, axis=1, keepdims=True), 0)
    return np.maximum(uniform_filter1d(defects, 2 * REACH + 1, axis=1), 0)
