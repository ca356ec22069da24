"""The interface to a chip, real or simulated."""

from typing import Protocol

import numpy as np

from snake_env.errors import InputError
from snake_env.estimator.problem import Problem
from snake_env.refinement.kernels import benchmark


class Device(Protocol):
    """All that refinement knows of a chip. Gates are numbered as in `Layout.gates`."""

    def tune(self, gate: int, frequency_mhz: float, upper: int) -> None:
        """Set an idle or an interaction. `upper` is a coupler's qubit on top; for a qubit, 0."""

    def measure(self, gate: int) -> float:
        """A parallel benchmark: a qubit's SQRB error, or a coupler's CZXEB cycle error."""


class SimulatedDevice:
    """The estimator on the true processor, with log-normal noise of this relative spread."""

    def __init__(self, truth: Problem, noise: float, seed: int) -> None:
        self.truth, self.noise, self.rng = truth, noise, np.random.default_rng(seed)
        self.options = np.zeros(len(truth.layout.gates), np.int64)

    def tune(self, gate: int, frequency_mhz: float, upper: int) -> None:
        self.options[gate] = self.truth.grid.option(self._checked(gate), frequency_mhz, upper)

    def measure(self, gate: int) -> float:
        truth = self.truth
        error = benchmark(
            truth.cost.tables, truth.circuit.gate_weights, self.options, self._checked(gate)
        )
        return error * self.rng.lognormal(0, self.noise)

    def _checked(self, gate: int) -> int:
        if not 0 <= gate < len(self.options):
            raise InputError(f"gates are numbered 0 to {len(self.options) - 1}, not {gate}")
        return int(gate)


class Meter:
    """A device with a limit on measurements, and nothing else of the one behind it."""

    def __init__(self, device: Device, allowed: int) -> None:
        self.tune, self._measure = device.tune, device.measure
        self.allowed, self.used = allowed, 0

    def measure(self, gate: int) -> float:
        if self.used >= self.allowed:
            raise InputError(f"the budget of {self.allowed} measurements is spent")
        self.used += 1
        return self._measure(gate)
