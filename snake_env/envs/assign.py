"""Assign-v0: the action is a frequency for every free gate in the scope."""

from typing import Any

import numpy as np
from gymnasium import spaces

from snake_env import limits
from snake_env.arrays import Bools, Floats, Ints
from snake_env.envs.actions import real_action, whole_action
from snake_env.envs.characterization_kernels import CHARACTERIZATION, characterize
from snake_env.envs.table import COST_UNIT, LIMIT, ObservationTable
from snake_env.envs.walking import AssignmentEnv
from snake_env.errors import InputError, require_choice, require_integer
from snake_env.walk.scopes import lattice_scope_size, scope_of


class AssignEnv(AssignmentEnv):
    """See docs/assign.md. Slot i of the action and of the observation is the scope's i-th gate."""

    def __init__(
        self, *args: Any, bins: int = 64, actions: str = "continuous", **kwargs: Any
    ) -> None:
        super().__init__(*args, **kwargs)
        self.bins = require_integer("bins", bins, 1, limits.OBSERVED_ROWS)
        self.discrete = require_choice("actions", actions, ("continuous", "discrete")) == "discrete"
        self.slots = self._count_slots()
        extra = ("cost",) if self.features == "estimator" else ()
        self.table = ObservationTable(self.slots * bins, CHARACTERIZATION + extra, ("progress",))
        self.observation_space = self.table.space()
        self.action_space = (
            spaces.MultiDiscrete([bins] * self.slots)
            if self.discrete
            else spaces.Box(-1.0, 1.0, (self.slots,), np.float32)
        )

    def action_masks(self) -> Bools:
        """Continuous: the slots that matter. Discrete: the distinct bins of each slot."""
        if not self.discrete:
            return np.arange(self.slots) < max(len(self.members), 1)
        counts = np.ones(self.slots, int)
        counts[: len(self.members)] = self.walk.sizes[self.members]
        return (np.arange(self.bins) < counts[:, None]).ravel()

    def action_for(self, options: Ints) -> Floats | Ints:
        """The action that gives the scope's gates these options, or the nearest bins."""
        sizes = self.walk.sizes[self.members]
        share = (np.asarray(options) + 0.5) / sizes
        action = np.zeros(self.slots, self.action_space.dtype)
        action[: len(sizes)] = (
            share * np.minimum(self.bins, sizes) if self.discrete else 2 * share - 1
        )
        return action

    def _count_slots(self) -> int:
        layout = self.source.layout
        widest = max(len(scope_of(layout, q, self.scope)) for q in range(len(layout.qubits)))
        return max(widest, lattice_scope_size(self.scope))

    def _bin_options(self, size: Any, bins: Ints) -> Ints:
        """The option in the middle of each bin. Bins past the last option repeat it."""
        return np.minimum((2 * bins + 1) * size // (2 * np.minimum(self.bins, size)), size - 1)

    def _observe(self) -> Floats:
        if len(self.members) > self.slots:
            raise InputError(
                f"this step has {len(self.members)} gates, but the action has {self.slots} slots; "
                "make the environment on this processor, and start it on a qubit"
            )
        walk, spectra = self.walk, self.problem.spectra
        observation = np.zeros(self.table.size, np.float32)
        rows, context = self.table.split(observation)
        for slot, gate in enumerate(self.members.tolist()):
            size = walk.sizes[gate]
            choices = self._bin_options(size, np.arange(min(self.bins, size)))
            out = rows[slot * self.bins :][: len(choices)]
            data = spectra.relaxation_per_us, spectra.flux_sensitivity
            characterize(walk.tables, *data, walk.options, gate, choices, out)
            if self.features == "estimator":
                excess = (walk.landscapes[gate, choices] - walk.best[gate]) / COST_UNIT
                out[:, -1] = np.minimum(np.log1p(excess), LIMIT)
        context[0] = self.progress
        return observation

    def _assign(self, action: Any) -> tuple[float, float]:
        return self.walk.assign(self.members, self._decode(action))

    def _decode(self, action: Any) -> Ints:
        sizes = self.walk.sizes[self.members]
        if self.discrete:
            return self._bin_options(
                sizes, whole_action(action, (self.slots,), self.bins)[: len(sizes)]
            )
        share = (real_action(action, (self.slots,))[: len(sizes)].clip(-1, 1) + 1) / 2
        return np.minimum((share * sizes).astype(np.int64), sizes - 1)
