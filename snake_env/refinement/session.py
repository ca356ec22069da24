"""Moving frequencies on a device and measuring them, within a budget."""

import math
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from snake_env.arrays import Ints
from snake_env.errors import InputError
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.refinement.device import Device

DEFAULT_BUDGET = 2.0  # measurements per gate; the first survey of the chip takes one


@runtime_checkable
class Refiner(Protocol):
    """`problem` is the characterization. The device allows `measurements` calls of `measure`."""

    def refine(
        self,
        problem: Problem,
        start: Configuration,
        device: Device,
        measurements: int,
        seed: int,
        /,
    ) -> Configuration: ...


def measurements_for(problem: Problem, budget: float) -> int:
    return round(budget * len(problem.layout.gates))


class Undo(NamedTuple):
    gate: int
    option: int
    measured: float


class Session:
    """It begins by tuning and measuring every gate. `measured` holds the latest benchmarks."""

    def __init__(self, problem: Problem, options: Ints, device: Device, measurements: int) -> None:
        if measurements < len(options):
            raise InputError(
                f"a survey takes {len(options)} measurements; the budget is {measurements}"
            )
        self.problem, self.device, self.options = problem, device, options.copy()
        self.allowed, self.used = measurements, 0
        self.last: Undo | None = None
        for gate, option in enumerate(options.tolist()):
            self._tune(gate, option)
        self.measured = np.array([self._measure(gate) for gate in range(len(options))])

    @property
    def left(self) -> int:
        return self.allowed - self.used

    def move(self, gate: int, option: int) -> None:
        """Tune one gate, and spend one measurement on it."""
        self.last = Undo(gate, int(self.options[gate]), self.measured[gate])
        self._tune(gate, option)
        self.measured[gate] = self._measure(gate)

    def revert(self) -> int:
        """Take back the last move, which is free. Returns its gate."""
        if self.last is None:
            raise InputError("there is no move to revert")
        gate, option, self.measured[self.last.gate] = self.last
        self._tune(gate, option)
        self.last = None
        return gate

    def _tune(self, gate: int, option: int) -> None:
        self.device.tune(gate, *self.problem.grid.setting(gate, option))
        self.options[gate] = option

    def _measure(self, gate: int) -> float:
        self.used += 1
        error = float(self.device.measure(gate))
        if not 0 <= error < math.inf:
            name = self.problem.layout.gates[gate]
            raise InputError(f"the device measured {error} on {name}; report a failed gate as 1.0")
        return error
