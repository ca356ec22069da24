"""AssignCandidates-v0: the action picks one of several low-cost assignments of the scope."""

from typing import Any

import numpy as np
from gymnasium import spaces

from snake_env.arrays import Bools, Floats, Ints
from snake_env.envs.actions import single_action
from snake_env.envs.base import WalkEnv
from snake_env.envs.candidate_kernels import CONTEXT, ESTIMATOR, describe
from snake_env.envs.characterization_kernels import CHARACTERIZATION, characterize
from snake_env.envs.proposals import propose
from snake_env.envs.table import ObservationTable
from snake_env.errors import require_integer


class AssignCandidatesEnv(WalkEnv):
    """See docs/assign-candidates.md. Always choosing 0 is Snake."""

    def __init__(self, *args: Any, candidates: int = 16, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.count = require_integer("candidates", candidates, 1)
        if self.features == "estimator":
            self.table = ObservationTable(self.count, ESTIMATOR, CONTEXT)
        else:
            self.table = ObservationTable(self.count, CHARACTERIZATION, CONTEXT[:3])
        self.observation_space = self.table.space()
        self.action_space = spaces.Discrete(self.count)
        self.candidates: Ints = np.zeros((1, 1), np.int64)  # [member, candidate]

    def action_masks(self) -> Bools:
        return np.arange(self.count) < self.candidates.shape[1]

    def _begin(self) -> None:
        # The stream that Snake's inner optimizer has at seed 0, so that both choose alike.
        self.inner_rng = np.random.default_rng([0, 0]) if self.scope > 1 else self.np_random

    def _observe(self) -> Floats:
        walk, centre = self.walk, self.members[0]
        self.candidates, costs = propose(walk, self.members, self.count, self.inner_rng)
        observation = np.zeros(self.table.size, np.float32)
        rows, context = self.table.split(observation)
        if self.features == "estimator":
            state = walk.tables, walk.options, walk.landscapes, walk.best
            describe(*state, self.members, self.candidates, costs, rows, context)
        else:
            data = self.problem.spectra.relaxation_per_us, self.problem.spectra.flux_sensitivity
            characterize(walk.tables, *data, walk.options, centre, self.candidates[0], rows)
        layout = self.problem.layout
        context[:3] = self.progress, centre >= len(layout.qubits), layout.sublattice[centre]
        return observation

    def _decode(self, action: Any) -> Ints:
        """A masked action counts as action 0."""
        choice = single_action(action, self.count)
        return self.candidates[:, choice if choice < self.candidates.shape[1] else 0].copy()
