"""A device that measures the hidden truth."""

import numpy as np

from snake_env.estimator.measurements import measure
from snake_env.inputs.errors import InputError
from snake_env.numerics.arrays import Floats, Ints
from snake_env.processor.configuration import Configuration
from snake_env.processor.processor import GRID_MHZ
from snake_env.rounds import kernels
from snake_env.rounds.truth import Truth


class SimulatedChip:
    """A RoundDevice. Each benchmark, and each point of a scan, has log-normal noise of this
    relative spread."""

    def __init__(self, truth: Truth, noise: float) -> None:
        self.truth, self.noise = truth, noise
        self.options: Ints = np.zeros(len(truth.first.layout.gates), np.int64)

    def tune(self, configuration: Configuration) -> None:
        chip, on_grid = self.truth.first, not (configuration.frequency_mhz % GRID_MHZ).any()
        self.options = chip.options(configuration if on_grid else chip.grid.snapped(configuration))

    def measure_round(self, number: int) -> Floats:
        now = self.truth[number]
        errors = kernels.benchmarks(now.cost.tables, now.circuit.gate_weights, self.options)
        return self._noisy(errors, number, 0)

    def scan(self, number: int, qubit: int, frequency_mhz: Floats) -> Floats:
        spectra = self.truth[number].spectra
        rate = spectra.relaxation_per_us[qubit, spectra.cell(frequency_mhz)]
        return self._noisy(1 / rate, number, 1 + qubit)

    def _noisy(self, values: Floats, number: int, stream: int) -> Floats:
        rng = np.random.default_rng([self.truth.seed, 5, number, stream])
        return measure(values, self.noise, rng)


class GateByGate:
    """A simulated chip in its first round, as a Device. `seed` is that of the noise."""

    def __init__(self, chip: SimulatedChip, seed: int) -> None:
        self.chip, self.rng = chip, np.random.default_rng(seed)

    def tune(self, gate: int, frequency_mhz: float, upper: int) -> None:
        grid = self.chip.truth.first.grid
        self.chip.options[gate] = grid.option(self._checked(gate), frequency_mhz, upper)

    def measure(self, gate: int) -> float:
        chip, now = self.chip, self.chip.truth.first
        known = now.cost.tables, now.circuit.gate_weights, chip.options
        return kernels.benchmark(*known, self._checked(gate)) * self.rng.lognormal(0, chip.noise)

    def _checked(self, gate: int) -> int:
        if not 0 <= gate < len(self.chip.options):
            raise InputError(f"gates are numbered 0 to {len(self.chip.options) - 1}, not {gate}")
        return int(gate)
