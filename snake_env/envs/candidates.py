"""AssignCandidates-v0: the action picks one of several low-cost assignments of the scope."""

from typing import Any, cast

import numpy as np
from gymnasium import spaces

from snake_env import limits
from snake_env.arrays import Bools, Floats, Ints
from snake_env.envs import candidate_kernels as kernels
from snake_env.envs.actions import single_action
from snake_env.envs.base import NO_GATES, Transition
from snake_env.envs.batch_kernels import Episodes, advance_one, repeated
from snake_env.envs.candidate_kernels import BELIEFS, CONTEXT, ESTIMATOR, Board
from snake_env.envs.characterization_kernels import CHARACTERIZATION, characterize
from snake_env.envs.outlook_kernels import Outlook, absorb, look_ahead
from snake_env.envs.proposals import propose
from snake_env.envs.table import ObservationTable
from snake_env.envs.walking import AssignmentEnv
from snake_env.errors import InputError, require_integer
from snake_env.simd import WIDTH
from snake_env.walk.traversal import Replay


class AssignCandidatesEnv(AssignmentEnv):
    """See docs/assign-candidates.md. Always choosing 0 is Snake."""

    def __init__(self, *args: Any, candidates: int = 16, foresight: int = 0, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.count = require_integer("candidates", candidates, 1, limits.OBSERVED_ROWS)
        self.foresight = require_integer("foresight", foresight, 0)
        if self.features == "estimator":
            self.table = ObservationTable(
                self.count, ESTIMATOR + BELIEFS * bool(foresight), CONTEXT
            )
        elif foresight:
            raise InputError("foresight needs estimator features")
        else:
            self.table = ObservationTable(self.count, CHARACTERIZATION, CONTEXT[:3])
        self.observation_space = self.table.space()
        self.action_space = spaces.Discrete(self.count)
        self.offered = 1
        self.packed: Episodes = None
        # One gate at a time in an order known beforehand: then a whole step is one compiled call.
        self.fused = self.scope == 1 and self.traversal.is_fixed and self.features == "estimator"

    @property
    def candidates(self) -> Ints:
        """The options on offer, indexed [member of the scope, candidate]."""
        return self.board.candidates[: len(self.members), : self.offered].astype(np.int64)

    def action_masks(self) -> Bools:
        return np.arange(self.count) < self.offered

    def step(self, action: Any) -> Transition:
        if not self.fused or not self.running:
            return super().step(action)
        choice, observation = (
            single_action(action, self.count),
            np.zeros(self.table.size, np.float32),
        )
        if self.packed is None:
            self.packed = repeated(self.episode, 1)
        costs = advance_one(self.packed, self.assigned, choice, self.count, observation)
        reward, self.members = self._reward(*costs), next(self.route, NO_GATES)
        if not len(self.members):
            return self._finish(reward, cycle_error=self.error)
        self.offered = min(self.count, self.walk.sizes[self.members[0]])
        return observation, reward, False, False, {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "packed": None}

    @property
    def episode(self) -> tuple[Board, Ints, Ints]:
        """What a fused step works on."""
        return self.board, cast(Replay, self.route).order, self.problem.layout.sublattice

    def _begin(self) -> None:
        walk, padded = self.walk, -(-self.count // WIDTH) * WIDTH
        self.board = Board(
            walk.tables,
            walk.options,
            walk.landscapes,
            walk.best,
            Outlook(*look_ahead(walk.tables, walk.options, walk.landscapes, self.foresight)),
            np.zeros((1, padded), np.float32),
            np.zeros((kernels.COLUMNS, padded), np.float32),
        )
        self.packed = None
        if self.scope > 1:
            # The stream that Snake's inner optimizer has at seed 0, so that both choose alike.
            self.inner_rng = np.random.default_rng([0, 0])

    def _assign(self, action: Any) -> tuple[float, float]:
        """A masked action counts as action 0."""
        choice, walk = single_action(action, self.count), self.walk
        costs = walk.assign(
            self.members, self.candidates[:, choice if choice < self.offered else 0].copy()
        )
        absorb(walk.tables, self.board.outlook, walk.options, walk.landscapes, self.members)
        return costs

    def _propose(self) -> None:
        if len(self.members) == 1:
            self.offered = kernels.propose_single(self.board, int(self.members[0]), self.count)
            return
        options, costs = propose(self.walk.step_cost(self.members), self.count, self.inner_rng)
        padded = np.zeros((len(options), self.board.columns.shape[1]), np.float32)
        self.offered = len(costs)
        padded[:, : self.offered], self.board.columns[1, : self.offered] = options, costs
        self.board = self.board._replace(candidates=padded)

    def _observe(self) -> Floats:
        self._propose()
        walk, centre, layout = self.walk, int(self.members[0]), self.problem.layout
        observation = np.zeros(self.table.size, np.float32)
        rows, context = self.table.split(observation)
        if self.features == "estimator":
            kernels.describe(self.board, self.members, self.offered, self.count, observation)
        else:
            data = self.problem.spectra.relaxation_per_us, self.problem.spectra.flux_sensitivity
            characterize(walk.tables, *data, walk.options, centre, self.candidates[0], rows)
        context[:3] = self.progress, centre >= len(layout.qubits), layout.sublattice[centre]
        return observation
