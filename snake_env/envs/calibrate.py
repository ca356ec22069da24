"""Calibrate: give each gate a frequency, from measured rewards and within a budget of them."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from snake_env.circuits.catalog import CircuitLike
from snake_env.envs.common.actions import single_action
from snake_env.envs.common.base import Transition
from snake_env.envs.common.source import Chip, Families, Processors
from snake_env.envs.observations.bin_kernels import bin_scratch
from snake_env.envs.observations.chip_view import ChipView
from snake_env.envs.observations.raw_kernels import RAW_FEATURES, STRIPS_WITH_12
from snake_env.envs.observations.table import ObservationTable
from snake_env.envs.walking.budgeted import (
    CLOSING,
    CONTEXT,
    COST_FEATURES,
    BudgetedWalk,
    first_budget,
    observe_boxed,
    step_boxed,
)
from snake_env.envs.walking.env import WalkEnv
from snake_env.envs.walking.episodes import WalkEpisode
from snake_env.estimator.kernels import FREE
from snake_env.estimator.measurements import DEFAULT_NOISE
from snake_env.processor.weights import Weights
from snake_env.support.compiled.packing import Packed
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError, require_choice, require_number
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Bools, Floats
from snake_env.walk.traversal import Traversal


class Level(NamedTuple):
    layout: str
    family: str
    features: str
    bins: int
    benchmarks: int  # for each gate


LEVELS = {
    "easy": Level("surface:3", "measured", "estimator", bins=32, benchmarks=1),
    "medium": Level("surface:5", "measured", "raw", bins=80, benchmarks=1),
    "hard": Level("surface:5", "varied-unknown", "raw", bins=80, benchmarks=2),
}
DEFAULT_LEVEL = "medium"
SNAKES_ORDER = Traversal(scope=2)  # a qubit, and then its couplers
WALKS_PER_BENCHMARK = 8  # passing is free, so only this keeps an episode's length linear in gates
NOISE_STREAM = 1  # keeps a seeded clone's noise apart from its other draws


def table_of(level: Level) -> ObservationTable:
    """A row for each bin, and one for passing."""
    if level.features == "raw":
        return ObservationTable(level.bins + 1, RAW_FEATURES, CONTEXT, STRIPS_WITH_12)
    return ObservationTable(level.bins + 1, COST_FEATURES, CONTEXT)


def _draw_noise(noise: float, benchmarks: int, gates: int, rng: np.random.Generator) -> Floats:
    """As `BudgetedWalk` holds it. The closing measurement is a mean over all the gates."""
    spreads = np.full(benchmarks + 1, noise)
    spreads[CLOSING] /= math.sqrt(gates)
    return rng.lognormal(0, spreads)


class CalibrateEpisode(WalkEpisode):
    in_order = True

    def __init__(self, env: "CalibrateEnv", chip: Chip, rng: np.random.Generator) -> None:
        super().__init__(chip, env.passes)
        self.data = chip.chip_data.unmodelled()
        gates = len(self.options)
        allowed = round(env.benchmarks * gates)
        self.state.centres[:] = np.concatenate(SNAKES_ORDER.fixed_steps(self.walk).scopes)
        self.arrays = BudgetedWalk(
            state=self.state,
            budget=first_budget(allowed),
            readings=np.zeros(gates),
            noise=_draw_noise(env.reward_noise, allowed, gates, rng),
            data=self.data,
            scratch=bin_scratch(env.bins),
            choices=np.zeros(env.bins, np.int64),
            shows_costs=env.features == "estimator",
        )
        self.packed_arrays = Packed(self.arrays)

    @cached_property
    def view(self) -> ChipView:
        return ChipView(self.data, self.state.centres, len(self.arrays.choices))

    def advance(self) -> None:
        """Begin on the first gate. From then on, each step moves to the next itself."""
        self.state.members[0] = self.state.centres[0]
        self.state.status["steps_begun"] = 1


class CalibrateEnv(WalkEnv[CalibrateEpisode]):
    """Snake's traversal, one gate at a step, going round while benchmarks are left.

    Action: `Discrete(bins + 1)`. A bin gives the gate a frequency and spends one benchmark. The
    last action passes the gate by, for free.

    Observation: a flat `Box`, with a row for each action, the latest readings and the budget. On
    `easy` a row has the estimator's cost; otherwise rows and strips have raw data.

    Reward: the gate's last reading, or 0 if it has none, less its new one. A reading is the error
    of the gate's terms, with noise. If any gate was benchmarked twice, the last reward also brings
    the return to minus a closing measurement of the whole chip.

    End: when no benchmark is left, or a whole walk has spent none, or the walks have run out.
    Every gate then has a frequency. docs/calibrate.md has the details.
    """

    def __init__(
        self,
        level: str = DEFAULT_LEVEL,
        *,
        processor: Processors = None,
        circuit: CircuitLike = None,
        family: Families | None = None,
        benchmarks: float | None = None,
        reward_noise: float = DEFAULT_NOISE,
        weights: Weights | PathLike | None = None,
        pool: int | None = None,
        mask_info: bool = False,
        render_mode: str | None = None,
    ) -> None:
        self.level = require_choice("level", level, LEVELS)
        usual = LEVELS[level]
        if processor is None:
            processor = usual.layout
        if family is None:
            family = usual.family
        if benchmarks is None:
            benchmarks = usual.benchmarks
        super().__init__(processor, circuit, family, weights, render_mode, pool, mask_info)
        if usual.features == "estimator" and self.source.hides_mechanisms:
            raise InputError(
                f"level {level!r} shows costs, which would give away the hidden truth of a family "
                "with unknown mechanisms; choose another level"
            )
        most_benchmarks = limits.PASSES / WALKS_PER_BENCHMARK
        self.benchmarks = require_number("benchmarks", benchmarks, 1, most_benchmarks)
        self._configure(
            version=1,
            traversal=SNAKES_ORDER,
            passes=math.ceil(WALKS_PER_BENCHMARK * self.benchmarks),
            features=usual.features,
            shaping=False,
            reward_noise=reward_noise,
        )
        self.bins = usual.bins
        self._set_observation_space(table_of(usual))
        self.action_space = spaces.Discrete(self.bins + 1)

    def step(self, action: Any) -> Transition:
        episode = self._running_episode()
        action = single_action(action, self.bins + 1)
        observation = np.zeros(self.table.size, np.float32)
        reward, rewarded, running = step_boxed(episode.packed_arrays.box, action, observation)
        meter = self.meter or episode.chip.meter
        if meter and rewarded:
            meter(1)
        if self.on_end and not running:
            self.on_end(episode.chip, self.error)
        self._show()
        return observation, reward, not running, False, self._info(episode, running)

    def action_masks(self) -> Bools:
        """The gate's distinct bins, and passing. A gate with no frequency can be passed by only in
        the first walk."""
        masks = np.zeros(self.bins + 1, bool)
        if not self.running:
            masks[-1] = True
            return masks
        gate = self.episode.members.item()
        masks[: self.episode.walk.sizes[gate]] = True
        masks[-1] = self.pass_index == 0 or self.options[gate] != FREE
        return masks

    def chip_view(self) -> ChipView:
        """The whole chip's raw data, and which gates meet."""
        return self.episode.view

    @property
    def benchmarks_left(self) -> int:
        return self.episode.arrays.budget["left"].item()

    @property
    def draws_noise(self) -> bool:
        return False  # an episode has drawn all of its own

    @property
    def reports_progress(self) -> bool:
        return False  # the true error after each step would be a reading with no noise

    @property
    def usual_steps(self) -> float:
        return len(self.options) * self.benchmarks

    def _episode_on(self, chip: Chip, rng: np.random.Generator) -> CalibrateEpisode:
        return CalibrateEpisode(self, chip, rng)

    def _observation(self, episode: CalibrateEpisode, running: bool) -> Floats:
        observation = np.zeros(self.table.size, np.float32)
        observe_boxed(episode.packed_arrays.box, observation)
        self._show()
        return observation

    def _redrawn(self, seed: int) -> dict[int, Any]:
        if self._episode is None:
            return {}
        noise = self.episode.arrays.noise
        rng = np.random.default_rng([seed, NOISE_STREAM])
        allowed = len(noise) - 1
        return {id(noise): _draw_noise(self.reward_noise, allowed, len(self.options), rng)}
