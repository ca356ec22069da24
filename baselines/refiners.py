"""Classic ways to spend a budget of measurements on a finished configuration."""

from dataclasses import dataclass

import numpy as np

from snake_env.baselines.policies import GreedyRefinePolicy
from snake_env.envs.common.play import play
from snake_env.envs.refine import RefineEnv
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.processor import GRID_MHZ
from snake_env.rounds.kernels import benchmark
from snake_env.rounds.protocol import Controller, Decision, Device, Plan
from snake_env.rounds.session import Session
from snake_env.support.inputs.errors import require_number
from snake_env.support.numerics.arrays import Floats


@dataclass(frozen=True)
class LeaveAlone:
    """A refiner and a maintainer that changes nothing."""

    kinds = ("refiner", "maintainer")

    def refine(
        self,
        problem: Problem,
        start: Configuration,
        device: Device,
        measurements: int,
        seed: int = 0,
    ) -> Configuration:
        return start

    def maintain(self, problem: Problem, plan: Plan, seed: int = 0) -> Controller:
        return lambda reading: Decision(reading.options)


class _Search(Session):
    """Tries a gate's best untried option by the estimator; keeps it if it measures better."""

    def __init__(
        self, problem: Problem, start: Configuration, device: Device, measurements: int
    ) -> None:
        super().__init__(problem, problem.options(start), device, measurements)
        self.weights = problem.circuit.gate_weights
        self.tried = [[option] for option in self.options.tolist()]

    def predicted(self, gate: int) -> float:
        return benchmark(self.problem.cost.tables, self.weights, self.options, gate)

    def attempt(self, gate: int, clearance_mhz: float) -> None:
        costs = self.problem.cost.landscape(gate, self.options)
        old = self.options[gate]
        measured_before = self.measured[gate]
        predicted_before = self.predicted(gate)
        gaps = np.abs(np.arange(len(costs))[:, None] - self.tried[gate]).min(axis=1)
        option = int(np.where(gaps * GRID_MHZ >= clearance_mhz, costs, np.inf).argmin())
        self.tried[gate].append(option)
        self.move(gate, option)
        # The benchmark covers this gate. For what the move does to others there is the estimator.
        predicted_rise = self.weights[gate] * (self.predicted(gate) - predicted_before)
        rise_elsewhere = costs[option] - costs[old] - predicted_rise
        measured_rise = self.weights[gate] * (self.measured[gate] - measured_before)
        if measured_rise + rise_elsewhere >= 0:
            self.revert()

    @property
    def tries(self) -> Floats:
        return np.array([len(options) - 1.0 for options in self.tried])


@dataclass(frozen=True)
class ThresholdHealing:
    """Heal whatever measures above a threshold, worst first, as SI VIII C (2024) does.

    The paper's thresholds are 1.5e-3 and 15e-3. The defaults are tuned on validation processors.

    Attributes:
        sq_threshold: The SQ error above which a qubit is a target.
        cycle_threshold: The cycle error above which a coupler is a target.
        clearance_mhz: How far a move keeps from frequencies that measured badly, in MHz.
    """

    kinds = ("refiner",)
    sq_threshold: float = 1e-3
    cycle_threshold: float = 6e-3
    clearance_mhz: float = 90.0

    def __post_init__(self) -> None:
        for name in ("sq_threshold", "cycle_threshold", "clearance_mhz"):
            require_number(name, getattr(self, name), 1e-9, 1e5)

    def refine(
        self,
        problem: Problem,
        start: Configuration,
        device: Device,
        measurements: int,
        seed: int = 0,
    ) -> Configuration:
        search = _Search(problem, start, device, measurements)
        layout = problem.layout
        limits = np.repeat(
            [self.sq_threshold, self.cycle_threshold], [len(layout.qubits), len(layout.couplers)]
        )
        while search.left:
            excess = np.where(search.weights > 0, search.measured / limits, 0) - 1
            if excess.max() < 0:
                break
            priority = excess / 2**search.tries
            search.attempt(int(priority.argmax()), self.clearance_mhz)
        return problem.configuration(search.options)


@dataclass(frozen=True)
class LocalSearch:
    """Keep-if-better on every gate, those first that measure furthest above the chip's best.

    Attributes:
        patience: The factor on a gate's priority for each try that it has had.
        floor: Times the median benchmark, what counts as the chip's best.
        clearance_mhz: How far a move keeps from frequencies that measured badly, in MHz.
    """

    kinds = ("refiner",)
    patience: float = 0.6
    floor: float = 0.7
    clearance_mhz: float = 90.0

    def __post_init__(self) -> None:
        for name in ("patience", "floor", "clearance_mhz"):
            require_number(name, getattr(self, name), 0, 1e5)

    def refine(
        self,
        problem: Problem,
        start: Configuration,
        device: Device,
        measurements: int,
        seed: int = 0,
    ) -> Configuration:
        search = _Search(problem, start, device, measurements)
        kinds = np.split(search.measured, [len(problem.layout.qubits)])
        floors = self.floor * np.concatenate(
            [np.full(len(part), np.median(part)) for part in kinds]
        )
        while search.left:
            priority = search.weights * (search.measured - floors) * self.patience**search.tries
            search.attempt(int(priority.argmax()), self.clearance_mhz)
        return problem.configuration(search.options)


@dataclass(frozen=True)
class GreedyRefiner:
    """`GreedyRefinePolicy` on Refine-v0: it sees just what an agent there sees."""

    kinds = ("refiner",)

    def refine(
        self,
        problem: Problem,
        start: Configuration,
        device: Device,
        measurements: int,
        seed: int = 0,
    ) -> Configuration:
        env = RefineEnv(
            problem, start=start, device=device, budget=measurements / len(problem.layout.gates)
        )
        return play(env, GreedyRefinePolicy(env), seed)
