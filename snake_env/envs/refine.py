"""Refine-v0: improve a finished configuration, by noisy benchmarks alone."""

from typing import Any

import numpy as np
from gymnasium import spaces

from snake_env.circuits.catalog import CircuitLike
from snake_env.envs.common.actions import single_action
from snake_env.envs.common.base import NO_GATES, ChipEnv, Transition
from snake_env.envs.common.source import Families, Processors
from snake_env.envs.observations.move_kernels import (
    BEST_GAIN,
    BUDGET_LEFT,
    CONTEXT,
    FEATURES,
    FINISH,
    FIRST_MOVE,
    GAIN,
    IS_FINISH,
    REVERT,
    ROWS,
    VALID,
    Prospects,
    appraise,
    appraise_around,
    offer_moves,
)
from snake_env.envs.observations.table import LIMIT, ObservationTable
from snake_env.estimator.configuration_files import starting_options
from snake_env.estimator.measurements import DEFAULT_NOISE
from snake_env.processor.configuration import Configuration
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.processor.weights import Weights
from snake_env.rounds.belief import Belief, BeliefSettings
from snake_env.rounds.protocol import Device
from snake_env.rounds.session import DEFAULT_BUDGET, Session, measurements_for
from snake_env.rounds.simulation import GateByGate, SimulatedChip
from snake_env.rounds.truth import Truth
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError, require_number
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Bools, Floats
from snake_env.walk.steps import walk_greedily

# A benchmark counts as news only past the tolerance. Below it lie noise and the estimator's
# ordinary error, and rewarding those would reward lucky draws.
BELIEF = BeliefSettings(tolerance=1.2, width=15.0)


class RefineEpisode:
    """`move` and `revert` go through to the session, and return the change in believed cost."""

    def __init__(self, session: Session, truth: Truth | None) -> None:
        self.session = session
        self.truth = truth
        self.problem = session.problem
        self.options = session.options
        self.running = True
        self.members = NO_GATES  # the gate that last moved
        self.belief = Belief(self.problem, BELIEF)
        gates = len(self.options)
        surprise = self.belief.survey(self.options, session.measured)
        self.prospects = Prospects(
            t=self.belief.cost.tables,
            model=self.problem.cost.tables.unary,
            options=self.options,
            landscapes=np.zeros_like(self.belief.cost.tables.unary),
            favourite=np.zeros(gates, np.int64),
            gains=np.zeros(gates),
            surprise=surprise,
            tries=np.zeros(gates, np.int64),
        )
        for gate in range(gates):
            appraise(self.prospects, gate)
        self.moves = np.zeros((ROWS, 2), np.int64)  # each row's gate and option
        self.mask = np.ones(ROWS, bool)

    def move(self, gate: int, option: int) -> float:
        before = self._believed(gate)
        self.members = np.array([gate])
        self.session.move(gate, option)
        self.prospects.tries[gate] += 1
        return self._learn(gate) - before

    def revert(self) -> float:
        before = self._believed(self.session.last.gate if self.session.last else 0)
        return self._learn(self.session.revert()) - before

    def unchanging(self) -> list[object]:
        return [self.truth]

    def _believed(self, gate: int) -> float:
        return self.prospects.landscapes.item(gate, self.options[gate])

    def _learn(self, gate: int) -> float:
        measured = self.session.measured[gate]
        self.prospects.surprise[gate] = self.belief.learn_gate(self.options, gate, measured)
        appraise_around(self.prospects, gate)
        return self._believed(gate)


class RefineEnv(ChipEnv[RefineEpisode]):
    """Move and benchmark one gate at a time, within a budget of measurements.

    docs/v0.md has the features and the arguments.

    Observation: `Box(table.size)`, a row of features for each action, and then a context.
    Action: `Discrete(16)`. Action 0 finishes, action 1 reverts the last move, and each other is a
        move on offer, which spends one measurement. A move is kept unless the next reverts it.
    Reward: the fall in the mean cycle error, as it is believed after the measurement.
    End: it terminates at action 0 or at a masked action, and is never truncated.
    """

    def __init__(
        self,
        processor: Processors = "surface:5",
        circuit: CircuitLike = None,
        *,
        budget: float = DEFAULT_BUDGET,
        noise: float = DEFAULT_NOISE,
        start: Configuration | PathLike | None = None,
        device: Device | None = None,
        family: Families = DEFAULT_FAMILY,
        weights: Weights | PathLike | None = None,
        pool: int | None = None,
        mask_info: bool = False,
        render_mode: str | None = None,
    ) -> None:
        super().__init__(processor, circuit, family, weights, render_mode, pool, mask_info)
        self.budget = require_number("budget", budget, 1, limits.BUDGET)
        self.noise = require_number("noise", noise, 0, 10)
        if not self.source.is_fixed and (start is not None or device is not None):
            raise InputError("start and device need one fixed processor, such as a file")
        self.start = start
        self.device = device
        self.table = ObservationTable(ROWS, FEATURES, CONTEXT)
        self.observation_space = self.table.space()
        self.action_space = spaces.Discrete(ROWS)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        super().reset(seed=seed)
        chip = self.source.draw(self.np_random, options)
        device = self.device
        truth = None
        problem = chip.problem
        if device is None:
            truth_seed, noise_seed = self.np_random.integers(2**62, size=2).tolist()
            truth = Truth(problem, truth_seed, chip.family)
            device = GateByGate(SimulatedChip(truth, self.noise), noise_seed)
        start = self.start
        first = walk_greedily(problem) if start is None else starting_options(start, problem)
        session = Session(problem, first, device, measurements_for(problem, self.budget))
        self._episode = RefineEpisode(session, truth)
        return self._observe(self._episode), self._with_mask({})

    def step(self, action: Any) -> Transition:
        """A masked action finishes the episode."""
        episode = self._running_episode()
        choice = single_action(action, ROWS)
        if choice == FINISH or not episode.mask[choice]:
            episode.running = False
            self._show()
            return np.zeros(self.table.size, np.float32), 0.0, True, False, self._info(episode)
        move = episode.moves[choice].tolist()
        change = episode.revert() if choice == REVERT else episode.move(*move)
        reward = -change / len(episode.problem.layout.couplers)
        return self._observe(episode), reward, False, False, self._with_mask({})

    def action_masks(self) -> Bools:
        return self._episode.mask.copy() if self._episode else np.ones(ROWS, bool)

    def _redrawn(self, seed: int) -> dict[int, Any]:
        device = self._episode and self._episode.session.device
        if not isinstance(device, GateByGate):
            return {}
        return {id(device.rng): np.random.default_rng(seed)}

    def _info(self, episode: RefineEpisode) -> dict[str, Any]:
        """The one place where the truth is read. A real device has none to read."""
        info: dict[str, Any] = {"measurements": episode.session.used}
        if episode.truth:
            info["cycle_error"] = episode.truth.error(0, episode.options)
        return self._with_mask(info)

    def _observe(self, episode: RefineEpisode) -> Floats:
        session = episode.session
        observation = np.zeros(self.table.size, np.float32)
        rows, context = self.table.split(observation)
        episode.moves[:] = 0
        rows[FINISH, VALID] = 1
        rows[FINISH, IS_FINISH] = 1
        if session.last is not None:
            episode.moves[REVERT] = session.last.gate, session.last.option
        first = REVERT if session.last is not None else FIRST_MOVE
        offer_moves(episode.prospects, episode.moves, first, session.left > 0, rows)
        context[BUDGET_LEFT] = session.left / len(episode.options)
        context[BEST_GAIN] = rows[REVERT:, GAIN].max()
        np.clip(observation, -LIMIT, LIMIT, out=observation)
        episode.mask = rows[:, VALID] > 0
        self._show()
        return observation
