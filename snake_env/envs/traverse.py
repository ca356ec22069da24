"""Traverse: the action is which gate of the frontier to visit next, and what to do there."""

from typing import Any

import numpy as np
from gymnasium import spaces

from snake_env.circuits.catalog import CircuitLike
from snake_env.envs.common.actions import single_action
from snake_env.envs.common.source import Chip, Families, Processors
from snake_env.envs.observations.raw_kernels import raw_table
from snake_env.envs.observations.table import ObservationTable
from snake_env.envs.observations.traverse_kernels import (
    FEATURES,
    FRONTIER_BIN_FEATURES,
    PASS_FEATURES,
    PLAN_FEATURES,
)
from snake_env.envs.walking.env import Outcome, WalkEnv
from snake_env.envs.walking.frontier_episodes import (
    BinEpisode,
    FrontierEpisode,
    RawBinEpisode,
    ScopeEpisode,
)
from snake_env.envs.walking.frontier_kernels import (
    CONTEXT,
    decode_action_boxed,
    finish_observation_boxed,
)
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.processor.weights import Weights
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import (
    InputError,
    require_choice,
    require_integer,
    require_number,
)
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Bools, Floats, Ints
from snake_env.walk.traversal import Traversal

# By kind of features. Each slot of the frontier has a row for each bin, so bins allow few slots.
DEFAULT_SCOPE = {"estimator": 2, "characterization": 1, "raw": 1}
DEFAULT_FRONTIER = {"estimator": 32, "characterization": 4, "raw": 4}
DEFAULT_BINS = 80
HIGHEST_COMPUTE_PRICE = 1e6


class TraverseEnv(WalkEnv[FrontierEpisode]):
    """The agent picks which gate of the frontier to visit next, and in which *way*.

    Action: `Discrete(frontier * ways)`, as `slot * ways + way`. With estimator features a way is a
    scope, which Snake's inner optimizer assigns. Otherwise it is a bin of the gate's options.

    Observation: a flat `Box`, with a row of features for each action, and then the context. Raw
    features add strips along frequency. `observation="graph"` makes it a `Dict`.

    Reward: minus the error of the terms that the step completes, or in a later pass how much they
    fall, less `compute_price` for each evaluation by the inner optimizer. With `shaping`, the first
    pass also pays for the harm done to the free gates.

    End: when the last pass has visited every gate.

    docs/traverse.md has the details. The defaults here are v0's, and each ID registers its own in
    `snake_env.envs`.
    """

    def __init__(
        self,
        processor: Processors = "surface:5",
        circuit: CircuitLike = None,
        scope: int | None = None,
        *,
        frontier: int | None = None,
        features: str = "estimator",
        bins: int = DEFAULT_BINS,
        foresight: int = 3,
        beliefs: bool = False,
        observation: str = "table",
        hops: int | None = None,
        passes: int = 1,
        rule: str = "hinged",
        traversal_distance: int | None = None,
        start: str | None = None,
        compute_price: float = 0.0,
        shaping: bool = False,
        reward_noise: float = 0.0,
        family: Families = DEFAULT_FAMILY,
        weights: Weights | PathLike | None = None,
        pool: int | None = None,
        mask_info: bool = False,
        render_mode: str | None = None,
        version: int = 0,
    ) -> None:
        super().__init__(processor, circuit, family, weights, render_mode, pool, mask_info)
        require_choice("features", features, DEFAULT_SCOPE)
        if scope is None:
            scope = DEFAULT_SCOPE[features]
        if frontier is None:
            frontier = DEFAULT_FRONTIER[features]
        if traversal_distance is None and rule == "hinged":
            traversal_distance = require_integer("scope", scope, 1) + 1
        self._configure(
            version=version,
            traversal=Traversal(scope, rule, "bfs", start, traversal_distance),
            passes=passes,
            features=features,
            shaping=shaping,
            reward_noise=reward_noise,
        )
        self.slots = require_integer("frontier", frontier, 1, limits.OBSERVED_ROWS)
        self.foresight = require_integer("foresight", foresight, 0, limits.ITERATIONS)
        self.compute_price = require_number(
            "compute_price", compute_price, 0, HIGHEST_COMPUTE_PRICE
        )
        self.shows_plan = self._checked_beliefs(beliefs)
        self.ways = self._count_ways(bins)
        self._set_observation_space(self._make_table(), observation, hops)
        self.action_space = spaces.Discrete(self.table.rows)

    def action_masks(self) -> Bools:
        if self._episode is None:
            return np.ones(self.table.rows, bool)
        return self._episode.frontier.mask.copy()

    def _count_ways(self, bins: int) -> int:
        if self.features == "estimator":
            return self.scope
        if self.scope != 1:
            raise InputError(f"with {self.features} features the scope is 1: you assign each gate")
        most = max(limits.OBSERVED_ROWS // self.slots, DEFAULT_BINS)
        return require_integer("bins", bins, 1, most)

    def _make_table(self) -> ObservationTable:
        rows = self.slots * self.ways
        context = self._context_names(*CONTEXT)
        if self.features == "raw":
            return raw_table(self.slots, self.ways, context)
        if self.features == "characterization":
            return ObservationTable(rows, FRONTIER_BIN_FEATURES, context)
        columns: tuple[str, ...] = FEATURES
        if self.dynamics.shows_passes:
            columns += PASS_FEATURES
        if self.shows_plan:
            columns += PLAN_FEATURES
        return ObservationTable(rows, columns, context)

    def _widest_focus(self) -> int:
        return self.slots

    def _focus(self, episode: FrontierEpisode) -> Ints:
        return episode.shown

    def _episode_on(self, chip: Chip, rng: np.random.Generator) -> FrontierEpisode:
        if self.features == "estimator":
            return ScopeEpisode(
                chip,
                self.passes,
                self.traversal,
                self.slots,
                foresight=self.foresight,
                with_plan=self.shows_plan,
            )
        kind = RawBinEpisode if self.features == "raw" else BinEpisode
        return kind(chip, self.passes, self.traversal, self.slots, bins=self.ways)

    def _observe(self, episode: FrontierEpisode, observation: Floats) -> None:
        rows, _ = self.table.split(observation)
        episode.describe(rows.reshape(self.slots, self.ways, -1), observation)
        finish_observation_boxed(
            episode.packed_frontier.box,
            len(self.table.features),
            self.dynamics.shows_passes,
            observation[: self.table.strips_start],
        )

    def _assign(self, episode: FrontierEpisode, action: Any) -> Outcome:
        choice = single_action(action, self.table.rows)
        slot, way = decode_action_boxed(episode.packed_frontier.box, choice)
        return episode.assign(slot, way)

    def _info(self, episode: FrontierEpisode, running: bool) -> dict[str, Any]:
        info = super()._info(episode, running)
        if "cycle_error" in info:
            info["compute"] = episode.state.status["compute"].item()
        return info
