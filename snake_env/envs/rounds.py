"""Refine-v1, Maintain and Discover-v0: all gates are benchmarked, and then any may move."""

from typing import Any

import numpy as np
from gymnasium import spaces

from snake_env.circuits.catalog import CircuitLike
from snake_env.engines.propagation import propagate
from snake_env.envs.common.actions import whole_action
from snake_env.envs.common.base import NO_GATES, ChipEnv, Transition
from snake_env.envs.common.rewards import REWARD_UNIT
from snake_env.envs.common.source import Families, Processors
from snake_env.envs.observations.observer import CHOICES, Observer, gate_table
from snake_env.envs.observations.table import LIMIT
from snake_env.estimator.configuration_files import starting_options
from snake_env.estimator.measurements import DEFAULT_NOISE
from snake_env.processor.configuration import Configuration
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.processor.weights import Weights
from snake_env.rounds.credit import Credit
from snake_env.rounds.learning.credit import probe_gains
from snake_env.rounds.listening import Listening, as_planned
from snake_env.rounds.operation import Operation, measured_error
from snake_env.rounds.protocol import (
    MOVE_PRICE,
    REFINE,
    SCAN_PRICE,
    CodeDevice,
    Plan,
    Reading,
    RoundDevice,
)
from snake_env.rounds.simulation import simulated
from snake_env.rounds.truth import Truth
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, require_choice, require_flag
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Bools, Floats, Ints


class RoundsEpisode:
    def __init__(
        self,
        operation: Operation,
        truth: Truth | None,
        features: str,
        credited: bool,
        forecast: bool,
    ) -> None:
        self.operation, self.truth, self.problem = operation, truth, operation.problem
        plan, self.members = operation.plan, NO_GATES
        self.observer = Observer(self.problem, plan, features, forecast, bool(plan.cycles))
        self.errors, self.credit = [self._error(operation.reading)], None
        self.measured = [measured_error(self.problem, operation.reading)]
        self.judge = truth if credited else None  # what rewards may read
        if truth and credited and not self.observer.explorer:
            self.credit = Credit(self.problem, truth, operation.plan, operation.reading, forecast)

    @property
    def options(self) -> Ints:
        return self.operation.reading.options

    @property
    def running(self) -> bool:
        return not self.operation.finished

    def advance(self, actions: Ints) -> tuple[float, Floats]:
        """Run the next round. Returns the chip's reward, and each gate's."""
        before, after = (
            self.operation.reading,
            self.operation.advance(self.observer.decide(actions)),
        )
        plan, problem, moved = self.operation.plan, self.problem, after.options != before.options
        self.members = np.flatnonzero(moved)
        self.errors.append(self._error(after))
        self.measured.append(measured_error(problem, after))
        paid = plan.move_price * moved
        paid[list(after.scans)] += plan.scan_price
        old, new = (self.errors if self.judge else self.measured)[-2:]
        if self.observer.explorer:
            gains = probe_gains(self.observer.explorer, before, after, self.judge)
        elif self.credit:
            gains = self.credit.gains(before, after)
        else:
            gains = moved * problem.circuit.gate_weights * (before.errors - after.errors)
            for qubit in before.scans:  # a scan serves the qubit's couplers too
                gains[qubit] += gains[list(problem.layout.incidence[qubit])].sum()
        cost = new - (0 if plan.drifts else old) + paid.sum() / len(problem.layout.couplers)
        return float(-cost / REWARD_UNIT), (gains - paid) / REWARD_UNIT

    def cycle_error(self, true: bool) -> float:
        """The same as `_error` gives with no cycles."""
        reading = self.operation.reading
        if self.truth is None or not true:
            return measured_error(self.problem, Reading(*reading))
        return self.truth.error(reading.number, reading.options)

    def unchanging(self) -> list[object]:
        return [self.truth]

    def _error(self, reading: Reading) -> float:
        """The true error that the score counts. A real device has only the measured one."""
        if self.truth is None:
            return measured_error(self.problem, reading)
        return simulated(self.truth, self.operation.plan).error(reading.number, reading.options)


class RoundsEnv(ChipEnv[RoundsEpisode]):
    """See docs/rounds.md. An observation is each gate's table in turn, and an action is each
    gate's choice of frequency and of a scan. The defaults are Refine-v1's."""

    def __init__(
        self,
        processor: Processors = "surface:5",
        circuit: CircuitLike = None,
        *,
        rounds: int = REFINE.rounds,
        hours: float = 0.0,
        noise: float = DEFAULT_NOISE,
        move_price: float = MOVE_PRICE,
        scan_price: float = SCAN_PRICE,
        features: str = "estimator",
        cycles: int | None = None,
        forecast: bool = False,
        reward: str | None = None,
        truth_info: bool = True,
        start: Configuration | PathLike | None = None,
        device: RoundDevice | CodeDevice | None = None,
        family: Families = DEFAULT_FAMILY,
        weights: Weights | PathLike | None = None,
        pool: int | None = None,
        mask_info: bool = False,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(processor, circuit, family, weights, render_mode, pool, mask_info)
        values = rounds, hours, noise, move_price, scan_price, cycles
        terms = zip(Plan.model_fields, values, strict=True)
        self.plan = storage.validate(Plan, dict(terms), "arguments")
        self.features = require_choice("features", features, CHOICES)
        self.forecast = require_flag("forecast", forecast)
        reward = reward or ("truth" if device is None else "measured")
        self.reward = require_choice("reward", reward, ("truth", "measured"))
        if device is not None and reward == "truth":
            raise InputError('a real device has no truth to read; use reward="measured"')
        self.truth_info = require_flag("truth_info", truth_info)
        if reward == "truth" and not truth_info:
            raise InputError('the rewards would still hold the truth; use reward="measured"')
        if not self.source.is_fixed and (start is not None or device is not None):
            raise InputError("start and device need one fixed processor, such as a file")
        self.start, self.device = start, device
        self.table, self.gates = gate_table(features, bool(cycles)), len(self.source.layout.gates)
        self.gate_action_space = spaces.MultiDiscrete([CHOICES[features], 2])
        self.action_space = spaces.MultiDiscrete([CHOICES[features], 2] * self.gates)
        self.observation_space = spaces.Box(
            -LIMIT, LIMIT, (self.gates * self.table.size,), np.float32
        )
        self.mask = np.ones((self.gates, self.table.rows), bool)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        super().reset(seed=seed)
        chip, device, truth = self.source.draw(self.np_random, options), self.device, None
        problem = as_planned(chip.problem, self.plan)
        if len(problem.layout.gates) > self.gates:
            raise InputError(
                f"this processor has {len(problem.layout.gates)} gates, but the spaces hold "
                f"{self.gates}; make the environment on this processor"
            )
        if device is None:
            secret = int(self.np_random.integers(2**62))
            truth = Truth(problem, secret, chip.family, self.plan.hours)
            device = simulated(truth, self.plan)
        elif self.plan.cycles:
            device = Listening(device, problem, self.plan.cycles)
        start = (
            propagate(problem.cost).options
            if self.start is None
            else starting_options(self.start, problem)
        )
        operation = Operation(problem, start, device, self.plan)
        self._episode = RoundsEpisode(
            operation, truth, self.features, self.reward == "truth", self.forecast
        )
        return self._observe(self._episode), self._info(self._episode, np.zeros(0))

    def step(self, action: Any) -> Transition:
        episode = self._running_episode()
        actions = whole_action(action, (2 * self.gates,), self.action_space.nvec)  # type: ignore[attr-defined]
        reward, gate_rewards = episode.advance(actions.reshape(-1, 2)[: len(episode.options)])
        observation, info = self._observe(episode), self._info(episode, gate_rewards)
        return observation, reward, not episode.running, False, info

    def action_masks(self) -> Bools:
        return self.mask.flatten()

    def _redrawn(self, seed: int) -> dict[int, Any]:
        if self._episode is None or (truth := self._episode.truth) is None:
            return {}
        return {id(truth): truth.branched(self._episode.operation.reading.number, seed)}

    def _observe(self, episode: RoundsEpisode) -> Floats:
        """Gates that a chip with faults lacks come last, and can only stay."""
        observation = np.zeros((self.gates, self.table.size), np.float32)
        rows, reading = self.table.split(observation)[0], episode.operation.reading
        if episode.running:
            rows[:, [0, -2], 0] = 1
            observation[: len(reading.options)] = episode.observer.observe(reading)
            self.mask = rows[..., 0] > 0
        self._show()
        return observation.ravel()

    def _info(self, episode: RoundsEpisode, gate_rewards: Floats) -> dict[str, Any]:
        """It holds the truth whatever the reward is, unless `truth_info` is off."""
        run, errors = episode.operation, episode.errors if self.truth_info else episode.measured
        couplers = len(episode.problem.layout.couplers)
        info = {
            "cycle_error": errors[-1],
            "score": self.plan.score(errors[1:] or errors, run.moves, run.scans, couplers),
            "moves": run.moves,
            "scans": run.scans,
            "gate_rewards": np.pad(gate_rewards, (0, self.gates - len(gate_rewards))),
        }
        if self.plan.cycles:
            info["detection_rate"] = errors[-1]
            info["cycle_error"] = episode.cycle_error(self.truth_info)
        return self._with_mask(info)
