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
    GUIDE_FEATURES,
    PASS_FEATURES,
)
from snake_env.envs.walking.env import Outcome, WalkEnv
from snake_env.envs.walking.frontier_kernels import decode_boxed, finish_observation_boxed
from snake_env.envs.walking.visits import ChosenBins, FrontierEpisode, RawBins, SolvedScopes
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

DEFAULTS = {"estimator": (2, 32), "characterization": (1, 4), "raw": (1, 4)}  # scope and frontier


class TraverseEnv(WalkEnv[FrontierEpisode]):
    """See docs/traverse.md. Each slot of the frontier has a row for each way to visit its gate:
    a scope for Snake to solve, or with no estimator, a bin to assign.

    The defaults are v0's. Each ID registers its own in `snake_env.envs`.
    """

    def __init__(
        self,
        processor: Processors = "surface:5",
        circuit: CircuitLike = None,
        scope: int | None = None,
        *,
        frontier: int | None = None,
        features: str = "estimator",
        bins: int = 80,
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
        usual = DEFAULTS[require_choice("features", features, DEFAULTS)]
        scope, frontier = (
            d if x is None else x for x, d in zip((scope, frontier), usual, strict=True)
        )
        if traversal_distance is None and rule == "hinged":
            traversal_distance = require_integer("scope", scope, 1) + 1
        traversal = Traversal(scope, rule, "bfs", start, traversal_distance)
        self._configure(version, traversal, passes, features, shaping, reward_noise)
        self.slots = require_integer("frontier", frontier, 1, limits.OBSERVED_ROWS)
        self.foresight = require_integer("foresight", foresight, 0, limits.ITERATIONS)
        self.compute_price = require_number("compute_price", compute_price, 0, 1e6)
        self.guided = self._takes_guide(beliefs)
        columns: tuple[str, ...]
        if features == "estimator":
            columns = FEATURES + (PASS_FEATURES if self.dynamics.shows_passes else ())
            self.ways, columns = self.scope, columns + (GUIDE_FEATURES if self.guided else ())
        elif scope == 1:
            most = max(limits.OBSERVED_ROWS // self.slots, 80)
            self.ways, columns = require_integer("bins", bins, 1, most), FRONTIER_BIN_FEATURES
        else:
            raise InputError(f"with {features} features the scope is 1: you assign each gate")
        context = self._context_names("progress", "frontier")
        table = ObservationTable(self.slots * self.ways, columns, context)
        table = raw_table(self.slots, self.ways, context) if features == "raw" else table
        self._declare(table, observation, hops)
        self.action_space = spaces.Discrete(self.table.rows)

    def action_masks(self) -> Bools:
        if self._episode is None:
            return np.ones(self.table.rows, bool)
        return self._episode.frontier.mask.copy()

    def _widest_focus(self) -> int:
        return self.slots

    def _focus(self, episode: FrontierEpisode) -> Ints:
        return episode.shown

    def _episode_on(self, chip: Chip, rng: np.random.Generator) -> FrontierEpisode:
        shared = chip, self.passes, self.traversal, self.slots
        if self.features == "estimator":
            return SolvedScopes(*shared, self.foresight, self.guided)
        return (RawBins if self.features == "raw" else ChosenBins)(*shared, self.ways)

    def _observe(self, episode: FrontierEpisode, observation: Floats) -> None:
        rows = self.table.split(observation)[0].reshape(self.slots, self.ways, -1)
        episode.describe(rows, observation)
        observation = observation[: self.table.strips_start]
        box, features = episode.packed_frontier.box, len(self.table.features)
        finish_observation_boxed(box, features, self.dynamics.shows_passes, observation)

    def _assign(self, episode: FrontierEpisode, action: Any) -> Outcome:
        choice = single_action(action, self.table.rows)
        return episode.assign(*decode_boxed(episode.packed_frontier.box, choice))

    def _info(self, episode: FrontierEpisode, running: bool) -> dict[str, Any]:
        info = super()._info(episode, running)
        if "cycle_error" in info:
            info["compute"] = episode.state.tally["compute"].item()
        return info
