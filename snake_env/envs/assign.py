"""Assign: the action is a frequency for every free gate in the scope."""

from typing import Any

import numpy as np
from gymnasium import spaces

from snake_env.circuits.catalog import CircuitLike
from snake_env.envs.common.actions import real_action, single_action, whole_action
from snake_env.envs.common.source import Chip, Families, Processors
from snake_env.envs.observations.bin_kernels import BIN_FEATURES, bin_scratch, describe_bins
from snake_env.envs.observations.characterization_kernels import (
    CHARACTERIZATION,
    describe_middle_bins,
)
from snake_env.envs.observations.raw_kernels import describe_raw_gates, raw_table
from snake_env.envs.observations.table import COST_UNIT, LIMIT, ObservationTable
from snake_env.envs.walking.env import Outcome, WalkEnv
from snake_env.envs.walking.episodes import RouteEpisode
from snake_env.envs.walking.state import assign_boxed, write_context
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.processor.weights import Weights
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError, require_choice, require_integer
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Bools, Floats, Ints
from snake_env.walk.heuristics import Heuristic
from snake_env.walk.scopes import lattice_scope_size, scope_of
from snake_env.walk.traversal import Traversal

ACTIONS = ("continuous", "discrete", "scalar")


class AssignEpisode(RouteEpisode):
    def __init__(self, env: "AssignEnv", chip: Chip, rng: np.random.Generator) -> None:
        super().__init__(chip, env.passes, env.traversal, rng)
        self.choices = np.zeros((env.slots, env.bins), np.int64)  # the option of each bin
        self.scratch = bin_scratch(env.bins)
        if env.features == "raw":
            self.data = chip.chip_data.unmodelled()


class AssignEnv(WalkEnv[AssignEpisode]):
    """Snake's traversal picks each scope, and the agent gives each of its gates a frequency.

    Action: one entry for each *slot*, where slot i is the scope's i-th gate. It is a bin of the
    gate's options, in `MultiDiscrete([bins] * slots)` or with `actions="scalar"` in
    `Discrete(bins)`. With `actions="continuous"` it is a place among them, in `Box(-1, 1)`.

    Observation: a flat `Box`, with a row of features for each bin of each slot, and then the
    context. Raw features add strips along frequency. `observation="graph"` makes it a `Dict`.

    Reward: minus the error of the terms that the step completes, or in a later pass how much they
    fall. With `shaping`, the first pass also pays for the harm done to the free gates.

    End: when the last pass has assigned every gate.

    docs/assign.md has the details. The defaults here are v0's, and each ID registers its own in
    `snake_env.envs`.
    """

    def __init__(
        self,
        processor: Processors = "surface:5",
        circuit: CircuitLike = None,
        scope: int = 1,
        *,
        bins: int = 64,
        actions: str = "continuous",
        features: str = "estimator",
        observation: str = "table",
        hops: int | None = None,
        passes: int = 1,
        rule: str = "arb",
        heuristic: str | Heuristic = "bfs",
        start: str | None = None,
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
        self._configure(
            version=version,
            traversal=Traversal(scope, rule, heuristic, start),
            passes=passes,
            features=features,
            shaping=shaping,
            reward_noise=reward_noise,
        )
        self.bins = require_integer("bins", bins, 1, limits.OBSERVED_ROWS)
        self.discrete = require_choice("actions", actions, ACTIONS) != "continuous"
        self.scalar = actions == "scalar"
        self.slots = self._count_slots()
        if self.scalar and self.slots > 1:
            raise InputError('actions="scalar" needs scope 1, as a wider scope has several gates')
        self._set_observation_space(self._make_table(), observation, hops)
        if not self.discrete:
            self.action_space = spaces.Box(-1.0, 1.0, (self.slots,), np.float32)
        elif self.scalar:
            self.action_space = spaces.Discrete(self.bins)
        else:
            self.action_space = spaces.MultiDiscrete([self.bins] * self.slots)

    def action_masks(self) -> Bools:
        """Continuous: the slots that matter. Discrete: the distinct bins of each slot."""
        members = self.members
        if not self.discrete:
            return np.arange(self.slots) < max(len(members), 1)
        counts = np.ones(self.slots, int)
        counts[: len(members)] = self.episode.walk.sizes[members]
        return (np.arange(self.bins) < counts[:, None]).ravel()

    def action_for(self, options: Ints) -> Floats | Ints:
        """The action that gives the scope's gates these options, or the nearest bins."""
        options = np.asarray(options)
        sizes = self.episode.walk.sizes[self.members]
        share = (options + 0.5) / sizes  # of the way from each gate's first option to its last
        action = np.zeros(self.slots, self.action_space.dtype)
        if not self.discrete:
            action[: len(sizes)] = 2 * share - 1
        elif self.dynamics.best_bins:
            choices = self.episode.choices[: len(sizes)]
            action[: len(sizes)] = np.abs(choices.T - options).argmin(axis=0)
        else:
            action[: len(sizes)] = share * np.minimum(self.bins, sizes)
        return action[0] if self.scalar else action

    def _count_slots(self) -> int:
        """At least a square lattice's, so that the spaces are the same on a small chip."""
        slots = lattice_scope_size(self.scope)
        for layout in self.source.layouts:
            for qubit in range(len(layout.qubits)):
                slots = max(slots, len(scope_of(layout, qubit, self.scope)))
        return slots

    def _make_table(self) -> ObservationTable:
        columns: tuple[str, ...]
        if self.dynamics.best_bins:
            columns = BIN_FEATURES
            context = self._context_names("progress", "is_coupler", "sublattice")
        else:
            columns = CHARACTERIZATION
            context = self._context_names("progress")
        if self.features == "raw":
            return raw_table(self.slots, self.bins, context)
        if self.features == "estimator":
            columns += ("cost",)
        return ObservationTable(self.slots * self.bins, columns, context)

    def _widest_focus(self) -> int:
        return self.slots

    def _episode_on(self, chip: Chip, rng: np.random.Generator) -> AssignEpisode:
        return AssignEpisode(self, chip, rng)

    def _observe(self, episode: AssignEpisode, observation: Floats) -> None:
        members = episode.members
        if len(members) > self.slots:
            raise InputError(
                f"this step has {len(members)} gates, but the action has {self.slots} slots; "
                "make the environment on this processor, and start it on a qubit"
            )
        walk = episode.walk
        dynamics = self.dynamics
        rows, context = self.table.split(observation)
        write_context(episode.state.status, dynamics.best_bins, dynamics.shows_passes, context)
        if self.features == "raw":
            known = episode.data, walk.options, episode.state.previous
            describe_raw_gates(*known, members, episode.scratch, episode.choices, observation)
            return
        for slot, gate in enumerate(members.tolist()):
            choices = episode.choices[slot]
            count = min(self.bins, walk.sizes[gate])
            out = rows[slot * self.bins :][:count]
            if dynamics.best_bins:
                known = episode.data, walk.options, episode.state.previous
                describe_bins(*known, gate, episode.scratch, choices, out)
            else:
                describe_middle_bins(walk, gate, choices, out)
            if self.features == "estimator":
                excess = walk.landscapes[gate, choices[:count]] - walk.best[gate]
                out[:, -1] = np.minimum(np.log1p(excess / COST_UNIT), LIMIT)

    def _assign(self, episode: AssignEpisode, action: Any) -> Outcome:
        members = episode.members
        if self.scalar:
            picked_bin = single_action(action, self.bins)
            chosen = episode.choices[:, picked_bin].copy()
        elif self.discrete:
            picked_bins = whole_action(action, (self.slots,), self.bins)[: len(members)]
            chosen = episode.choices[np.arange(len(members)), picked_bins]
        else:
            places = real_action(action, (self.slots,))[: len(members)]
            share = (places.clip(-1, 1) + 1) / 2
            sizes = episode.walk.sizes[members]
            chosen = np.minimum((share * sizes).astype(int), sizes - 1)
        return assign_boxed(episode.packed.box, chosen)
