"""Moving and measuring one gate at a time, within a budget."""

import math
from typing import NamedTuple

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.rounds.answers import FAILED, impossible_error, require_plausible_round
from snake_env.rounds.protocol import Device
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Ints

DEFAULT_BUDGET = 2.0  # measurements per gate; the first survey of the chip takes one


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
        self.problem = problem
        self.device = device
        self.options = options.copy()
        self.allowed = measurements
        self.used = 0
        self.last: Undo | None = None
        for gate, option in enumerate(options.tolist()):
            self._tune(gate, option)
        self.measured = np.array([self._measure(gate) for gate in range(len(options))])
        require_plausible_round(problem, np.minimum(self.measured, FAILED))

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
        gate, option, measured = self.last
        self.measured[gate] = measured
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
            raise impossible_error(self.problem, gate, error)
        return error


def tune_all(device: Device, problem: Problem, configuration: Configuration) -> None:
    for gate, option in enumerate(problem.options(configuration).tolist()):
        device.tune(gate, *problem.grid.setting(gate, option))


class Exact:
    """A device on which a gate has the lab's own frequency while it is at the rounding of that."""

    def __init__(self, device: Device, given: Configuration, rounded: Configuration) -> None:
        self.device = device
        self.measure = device.measure
        self.given = given.frequency_mhz.tolist()
        self.rounded = rounded.frequency_mhz.tolist()

    def tune(self, gate: int, frequency_mhz: float, upper: int) -> None:
        stays = frequency_mhz == self.rounded[gate]
        self.device.tune(gate, self.given[gate] if stays else frequency_mhz, upper)


class Meter:
    """A device with a limit on measurements. No attribute leads to the one behind it."""

    def __init__(self, device: Device, allowed: int) -> None:
        counted = [0]

        def tune(gate: int, frequency_mhz: float, upper: int) -> None:
            device.tune(gate, frequency_mhz, upper)

        def measure(gate: int) -> float:
            if counted[0] >= allowed:
                raise InputError(f"the budget of {allowed} measurements is spent")
            counted[0] += 1
            return device.measure(gate)

        # A copy shares these functions, and so the count.
        self.tune = tune
        self.measure = measure
        self._used = lambda: counted[0]
        self.allowed = allowed

    @property
    def used(self) -> int:
        return self._used()
