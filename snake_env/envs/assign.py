"""Assign: the action is a frequency for every free gate in the scope."""

from typing import Any

import numpy as np
from gymnasium import spaces

from snake_env.circuits.catalog import CircuitLike
from snake_env.envs.common.actions import real_action, single_action, whole_action
from snake_env.envs.common.source import Chip, Families, Processors
from snake_env.envs.observations.bin_kernels import BIN_FEATURES, bin_scratch, describe_bins
from snake_env.envs.observations.characterization_kernels import CHARACTERIZATION
from snake_env.envs.observations.middle_bins import describe_middle_bins
from snake_env.envs.observations.raw_kernels import describe_raw_gates, raw_table
from snake_env.envs.observations.table import COST_UNIT, LIMIT, ObservationTable
from snake_env.envs.walking.env import Outcome, WalkEnv
from snake_env.envs.walking.episodes import TourEpisode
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


class AssignEpisode(TourEpisode):
    def __init__(self, env: "AssignEnv", chip: Chip, rng: np.random.Generator) -> None:
        super().__init__(chip, env.passes, env.traversal, rng)
        self.choices = np.zeros((env.slots, env.bins), np.int64)  # the option of each bin
        self.scratch = bin_scratch(env.bins)
        if env.features == "raw":
            self.chart = chip.chart.unmodelled()


class AssignEnv(WalkEnv[AssignEpisode]):
    """See docs/assign.md. Slot i of the action and of the observation is the scope's i-th gate.

    The defaults are v0's. Each ID registers its own in `snake_env.envs`.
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
        traversal = Traversal(scope, rule, heuristic, start)
        self._configure(version, traversal, passes, features, shaping, reward_noise)
        self.bins = bins = require_integer("bins", bins, 1, limits.OBSERVED_ROWS)
        self.discrete = require_choice("actions", actions, ACTIONS) != "continuous"
        self.scalar, self.slots = actions == "scalar", self._count_slots()
        if self.scalar and self.slots > 1:
            raise InputError('actions="scalar" needs scope 1, as a wider scope has several gates')
        columns = BIN_FEATURES if self.dynamics.best_bins else CHARACTERIZATION
        columns += ("cost",) if features == "estimator" else ()
        centre = ("is_coupler", "sublattice") if self.dynamics.best_bins else ()
        context = self._context_names("progress", *centre)
        table = ObservationTable(self.slots * bins, columns, context)
        table = raw_table(self.slots, bins, context) if features == "raw" else table
        self._declare(table, observation, hops)
        if not self.discrete:
            self.action_space = spaces.Box(-1.0, 1.0, (self.slots,), np.float32)
        elif self.scalar:
            self.action_space = spaces.Discrete(bins)
        else:
            self.action_space = spaces.MultiDiscrete([bins] * self.slots)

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
        sizes, options = self.episode.walk.sizes[self.members], np.asarray(options)
        action, share = np.zeros(self.slots, self.action_space.dtype), (options + 0.5) / sizes
        if not self.discrete:
            action[: len(sizes)] = 2 * share - 1
        elif self.dynamics.best_bins:
            choices = self.episode.choices[: len(sizes)]
            action[: len(sizes)] = np.abs(choices.T - options).argmin(axis=0)
        else:
            action[: len(sizes)] = share * np.minimum(self.bins, sizes)
        return action[0] if self.scalar else action

    def _count_slots(self) -> int:
        centres = ((x, q) for x in self.source.layouts for q in range(len(x.qubits)))
        widest = max(len(scope_of(layout, q, self.scope)) for layout, q in centres)
        return max(widest, lattice_scope_size(self.scope))

    def _widest_focus(self) -> int:
        return self.slots

    def _episode_on(self, chip: Chip, rng: np.random.Generator) -> AssignEpisode:
        return AssignEpisode(self, chip, rng)

    def _observe(self, episode: AssignEpisode, observation: Floats) -> None:
        members, walk, dynamics = episode.members.tolist(), episode.walk, self.dynamics
        if len(members) > self.slots:
            raise InputError(
                f"this step has {len(members)} gates, but the action has {self.slots} slots; "
                "make the environment on this processor, and start it on a qubit"
            )
        rows, context = self.table.split(observation)
        write_context(episode.state.tally, dynamics.best_bins, dynamics.shows_passes, context)
        if self.features == "raw":
            known = episode.chart, walk.options, episode.state.previous
            describe_raw_gates(
                *known, episode.members, episode.scratch, episode.choices, observation
            )
            return
        for slot, gate in enumerate(members):
            choices = episode.choices[slot]
            out = rows[slot * self.bins :][: min(self.bins, walk.sizes[gate])]
            if dynamics.best_bins:
                known = episode.chart, walk.options, episode.state.previous
                describe_bins(*known, gate, episode.scratch, choices, out)
            else:
                describe_middle_bins(walk, gate, choices, out)
            if self.features == "estimator":
                costs = walk.landscapes[gate, choices[: len(out)]]
                out[:, -1] = np.minimum(np.log1p((costs - walk.best[gate]) / COST_UNIT), LIMIT)

    def _assign(self, episode: AssignEpisode, action: Any) -> Outcome:
        members, box = episode.members, episode.packed.box
        if self.scalar:
            return assign_boxed(box, episode.choices[:, single_action(action, self.bins)].copy())
        if self.discrete:
            picked = whole_action(action, (self.slots,), self.bins)[: len(members)]
            return assign_boxed(box, episode.choices[np.arange(len(members)), picked])
        sizes = episode.walk.sizes[members]
        share = (real_action(action, (self.slots,))[: len(members)].clip(-1, 1) + 1) / 2
        return assign_boxed(box, np.minimum((share * sizes).astype(int), sizes - 1))
