"""Refine-v1, Maintain and Discover-v0: all gates are benchmarked, and then any may move."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from snake_env.circuits.catalog import CircuitLike
from snake_env.envs.common.actions import whole_action
from snake_env.envs.common.base import NO_GATES, ChipEnv, Transition
from snake_env.envs.common.rewards import REWARD_UNIT
from snake_env.envs.common.source import Families, Processors
from snake_env.envs.observations.evidence_kernels import STAY, VALID
from snake_env.envs.observations.observer import CHOICES, NO_SCAN, Observer, gate_table
from snake_env.envs.observations.table import LIMIT
from snake_env.estimator.configuration_files import starting_options
from snake_env.estimator.measurements import DEFAULT_NOISE
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.processor.weights import Weights
from snake_env.rounds.credit import Credit
from snake_env.rounds.detectors import as_planned
from snake_env.rounds.learning.credit import probe_gains
from snake_env.rounds.protocol import (
    MOVE_PRICE,
    REFINE,
    SCAN_PRICE,
    CodeDevice,
    Controller,
    Plan,
    Reading,
    RoundDevice,
)
from snake_env.rounds.runner import Runner, connect, measured_cycle_error
from snake_env.rounds.truth import Truth
from snake_env.support.inputs import storage
from snake_env.support.inputs.errors import InputError, require_choice, require_flag
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Bools, Floats, Ints


class RoundsEpisode:
    """`rewards_read_truth` is whether rewards come from the truth, or from the benchmarks."""

    def __init__(
        self, runner: Runner, features: str, rewards_read_truth: bool, forecast: bool
    ) -> None:
        self.runner = runner
        self.problem = runner.problem
        self.truth = runner.simulation.truth if runner.simulation else None
        self.rewards_read_truth = rewards_read_truth
        self.members = NO_GATES  # the gates that last moved
        plan = runner.plan
        self.observer = Observer(self.problem, plan, features, forecast, bool(plan.cycles))
        self.credit = None
        if self.truth and rewards_read_truth and not self.observer.explorer:
            self.credit = Credit(self.problem, self.truth, plan, runner.reading, forecast)

    @property
    def options(self) -> Ints:
        return self.runner.reading.options

    @property
    def running(self) -> bool:
        return not self.runner.finished

    def advance(self, actions: Ints) -> tuple[float, Floats]:
        """Run the next round. Returns the chip's reward, and each gate's."""
        plan = self.runner.plan
        before = self.runner.reading
        after = self.runner.advance(self.observer.decide(actions))
        moved = self.runner.moved[after.number]
        self.members = np.flatnonzero(moved)
        paid = plan.move_price * moved
        paid[list(after.scans)] += plan.scan_price
        old_error, new_error = self.runner.errors(self.rewards_read_truth)[-2:]
        cost = new_error if plan.drifts else new_error - old_error
        cost += paid.sum() / len(self.problem.layout.couplers)
        gate_rewards = self._gains(before, after, moved) - paid
        return float(-cost / REWARD_UNIT), gate_rewards / REWARD_UNIT

    def cycle_error(self, true: bool) -> float:
        """The mean cycle error, even where the score counts detection rates."""
        reading = self.runner.reading
        if true and self.truth:
            return self.truth.error(reading.number, reading.options)
        return measured_cycle_error(self.problem, reading)

    def unchanging(self) -> list[object]:
        return [self.truth]

    def _gains(self, before: Reading, after: Reading, moved: Bools) -> Floats:
        """Each gate's share of what the round gained, before it pays."""
        if self.observer.explorer:
            truth = self.truth if self.rewards_read_truth else None
            return probe_gains(self.observer.explorer, before, after, truth)
        if self.credit:
            return self.credit.gains(before, after)
        gains = moved * self.problem.circuit.gate_weights * (before.errors - after.errors)
        for qubit in before.scans:  # a scan serves the qubit's couplers too
            gains[qubit] += gains[list(self.problem.layout.incidence[qubit])].sum()
        return gains


class RoundsEnv(ChipEnv[RoundsEpisode]):
    """Run a chip in rounds: every gate is benchmarked, and then any may move, and any qubit scan.

    The defaults are Refine-v1's. docs/rounds.md has the features and the arguments.

    Observation: `Box(gates * table.size)`, each gate's table in turn. A table has a row of features
        for each choice of frequency, one for not scanning and one for scanning, and then a context.
    Action: `MultiDiscrete([choices, 2] * gates)`, each gate's choice and whether it scans. Choice 0
        stays, and choice 1 goes back. What is masked does nothing.
    Reward: under drift, minus the round's mean cycle error; otherwise the fall in that error. The
        prices of moves and scans are taken off, and the unit is 5e-3. `info["gate_rewards"]` has
        each gate's own.
    End: it terminates after `rounds` steps, and is never truncated.
    """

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
        terms = {
            "rounds": rounds,
            "hours": hours,
            "noise": noise,
            "move_price": move_price,
            "scan_price": scan_price,
            "cycles": cycles,
        }
        self.plan = storage.validate(Plan, terms, "arguments")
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
        self.start = start
        self.device = device
        self.table = gate_table(features, bool(cycles))
        self.gates = len(self.source.layout.gates)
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
        chip = self.source.draw(self.np_random, options)
        problem = as_planned(chip.problem, self.plan)
        if len(problem.layout.gates) > self.gates:
            raise InputError(
                f"this processor has {len(problem.layout.gates)} gates, but the spaces hold "
                f"{self.gates}; make the environment on this processor"
            )
        hardware: Any = self.device
        if hardware is None:
            secret = int(self.np_random.integers(2**62))
            hardware = Truth(problem, secret, chip.family, self.plan.hours)
        start = None if self.start is None else starting_options(self.start, problem)
        runner = Runner(problem, self.plan, connect(hardware, problem, self.plan), start)
        self._episode = RoundsEpisode(runner, self.features, self.reward == "truth", self.forecast)
        return self._observe(self._episode), self._info(self._episode, np.zeros(0))

    def step(self, action: Any) -> Transition:
        episode = self._running_episode()
        actions = whole_action(action, (2 * self.gates,), self.action_space.nvec)  # type: ignore[attr-defined]
        reward, gate_rewards = episode.advance(actions.reshape(-1, 2)[: len(episode.options)])
        observation = self._observe(episode)
        info = self._info(episode, gate_rewards)
        return observation, reward, not episode.running, False, info

    def action_masks(self) -> Bools:
        return self.mask.flatten()

    def controller(self, act: Callable[[Floats], Ints], problem: Problem, plan: Plan) -> Controller:
        """A policy of this environment, on a chip that someone else runs. `act` goes from a table
        for each gate to each gate's choice and scan, shape (gates, 2)."""
        watches_detectors = bool(self.plan.cycles)
        if watches_detectors and not plan.cycles:
            raise InputError("this agent watches a code's detectors, so it needs cycles")
        observer = Observer(problem, plan, self.features, self.forecast, watches_detectors)
        return lambda reading: observer.decide(act(observer.observe(reading)))

    def _redrawn(self, seed: int) -> dict[int, Any]:
        episode = self._episode
        if episode is None or episode.truth is None:
            return {}
        return {id(episode.truth): episode.truth.branched(episode.runner.reading.number, seed)}

    def _observe(self, episode: RoundsEpisode) -> Floats:
        """Gates that a chip with faults lacks come last, and can only stay."""
        observation = np.zeros((self.gates, self.table.size), np.float32)
        rows, _ = self.table.split(observation)
        reading = episode.runner.reading
        if episode.running:
            rows[:, [STAY, NO_SCAN], VALID] = 1
            observation[: len(reading.options)] = episode.observer.observe(reading)
            self.mask = rows[..., VALID] > 0
        self._show()
        return observation.ravel()

    def _info(self, episode: RoundsEpisode, gate_rewards: Floats) -> dict[str, Any]:
        """It holds the truth whatever the reward is, unless `truth_info` is off."""
        runner = episode.runner
        errors = runner.errors(self.truth_info)
        info = {
            "cycle_error": errors[-1],
            "score": runner.score(self.truth_info),
            "moves": int(np.count_nonzero(runner.moved)),
            "scans": int(np.count_nonzero(runner.scanned)),
            "gate_rewards": np.pad(gate_rewards, (0, self.gates - len(gate_rewards))),
        }
        if self.plan.cycles:
            info["detection_rate"] = errors[-1]
            info["cycle_error"] = episode.cycle_error(self.truth_info)
        return self._with_mask(info)
