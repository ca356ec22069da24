"""AssignCandidates: the action picks one of several low-cost assignments of the scope."""

from typing import Any

import numpy as np
from gymnasium import spaces

from snake_env.circuits.catalog import CircuitLike
from snake_env.envs.common.actions import single_action
from snake_env.envs.common.rewards import REWARD_UNIT
from snake_env.envs.common.source import Chip, Families, Processors
from snake_env.envs.observations import candidate_kernels as kernels
from snake_env.envs.observations.candidate_kernels import (
    CONTEXT,
    ESTIMATOR,
    FORESEEN_FEATURES,
    PLANNED,
    Board,
)
from snake_env.envs.observations.characterization_kernels import CHARACTERIZATION, characterize
from snake_env.envs.observations.guides import guide_for
from snake_env.envs.observations.outlook_kernels import absorb
from snake_env.envs.observations.table import COST_UNIT, ObservationTable
from snake_env.envs.walking.env import Outcome, WalkEnv
from snake_env.envs.walking.episodes import TourEpisode
from snake_env.envs.walking.proposals import propose
from snake_env.envs.walking.state import write_context
from snake_env.processor.family import DEFAULT_FAMILY
from snake_env.processor.weights import Weights
from snake_env.support.compiled.packing import Packed
from snake_env.support.compiled.simd import WIDTH
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError, require_integer
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Bools, Floats, Ints
from snake_env.walk.heuristics import Heuristic
from snake_env.walk.traversal import Traversal


class CandidatesEpisode(TourEpisode):
    def __init__(self, env: "AssignCandidatesEnv", chip: Chip, rng: np.random.Generator) -> None:
        super().__init__(chip, env.passes, env.traversal, rng)
        walk, padded = self.walk, -(-env.count // WIDTH) * WIDTH
        board = Board(
            walk.tables,
            walk.options,
            walk.landscapes,
            walk.best,
            self.first_outlook(env.foresight),
            guide_for(walk.cost, env.guided),
            np.zeros((1, padded), np.float32),
            np.zeros((kernels.COLUMNS, padded), np.float32),
            np.ones(1, np.int64),
            # Costs of up to 10 saturate the tanh layers of a stock policy.
            np.float32(COST_UNIT / REWARD_UNIT if env.dynamics.unit_scale else 1),
        )
        self.board = Packed(board)
        if self.scope > 1:
            # The stream that Snake's inner optimizer has at seed 0, so that both choose alike.
            self.inner_rng = np.random.default_rng([0, 0])

    @property
    def offered(self) -> int:
        return self.board.value.offered.item()

    @property
    def candidates(self) -> Ints:
        """The options on offer, indexed [member of the scope, candidate]."""
        return self.board.value.candidates[: len(self.members), : self.offered].astype(np.int64)

    def propose_jointly(self, count: int) -> None:
        """Find the candidates of a scope with several gates."""
        board, members = self.board.value, self.members
        step = self.walk.step_cost(members)
        held = self.state.previous[members] if self.lap else None
        options, costs = propose(step, count, self.inner_rng, held)
        if len(board.guide.plan) and len(costs) > 1:
            planned = board.guide.plan[members]
            if not (planned == options.T).all(axis=1).any():
                options[:, -1], costs[-1] = planned, step.total(planned)
        padded = np.zeros((len(options), board.columns.shape[1]), np.float32)
        board.offered[0] = offered = len(costs)
        padded[:, :offered], board.columns[1, :offered] = options, costs
        self.board = Packed(board._replace(candidates=padded))


class AssignCandidatesEnv(WalkEnv[CandidatesEpisode]):
    """See docs/assign-candidates.md. Always choosing 0 is Snake.

    The defaults are v0's. Each ID registers its own in `snake_env.envs`.
    """

    def __init__(
        self,
        processor: Processors = "surface:5",
        circuit: CircuitLike = None,
        scope: int = 1,
        *,
        candidates: int = 16,
        foresight: int = 0,
        beliefs: bool = False,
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
        self.count = candidates = require_integer("candidates", candidates, 1, limits.OBSERVED_ROWS)
        self.foresight = require_integer("foresight", foresight, 0, limits.ITERATIONS)
        self.guided = self._takes_guide(beliefs)
        if features == "estimator":
            columns = ESTIMATOR + (FORESEEN_FEATURES if foresight else ())
            columns += PLANNED if self.guided else ()
            table = ObservationTable(candidates, columns, self._context_names(*CONTEXT))
        elif self.dynamics.strictly_blind:
            raise InputError(
                "the estimator proposes the candidates; to do without it, use Assign-v1"
            )
        elif foresight:
            raise InputError("foresight needs estimator features")
        else:
            table = ObservationTable(candidates, CHARACTERIZATION, CONTEXT[:3])
        self._declare(table, observation, hops)
        self.action_space = spaces.Discrete(candidates)

    def action_masks(self) -> Bools:
        return np.arange(self.count) < (self._episode.offered if self._episode else 1)

    def _widest_focus(self) -> int:
        return 1

    def _focus(self, episode: CandidatesEpisode) -> Ints:
        return episode.members[:1]

    def _episode_on(self, chip: Chip, rng: np.random.Generator) -> CandidatesEpisode:
        return CandidatesEpisode(self, chip, rng)

    def _assign(self, episode: CandidatesEpisode, action: Any) -> Outcome:
        """A masked action counts as action 0."""
        choice, walk, members = single_action(action, self.count), episode.walk, episode.members
        if len(members) == 1:
            return *kernels.take_boxed(episode.board.box, members, choice), 0
        chosen = episode.candidates[:, choice if choice < episode.offered else 0].copy()
        completed, foreseen = walk.assign(members, chosen)
        absorb(walk.tables, episode.board.value.outlook, walk.options, walk.landscapes, members)
        return completed, foreseen, 0

    def _observe(self, episode: CandidatesEpisode, observation: Floats) -> None:
        members, count, estimator = episode.members, self.count, self.features == "estimator"
        if len(members) == 1:
            box, revisit = episode.board.box, self.passes > 1 and episode.lap > 0
            kernels.offer_boxed(box, members, count, revisit, estimator, observation)
        else:
            episode.propose_jointly(count)
            if estimator:
                board = episode.board.value
                kernels.describe_scope(board, members, episode.offered, count, observation)
        if self.guided:
            board, width = episode.board.value, len(self.table.features)
            kernels.describe_plan(board, members, episode.offered, width, observation)
        if not estimator:
            spectra, rows = episode.problem.spectra, self.table.split(observation)[0]
            known = episode.walk.tables, spectra.relaxation_per_us, spectra.flux_sensitivity
            characterize(*known, episode.options, members.item(0), episode.candidates[0], rows)
        context = observation[-len(self.table.context) :]
        write_context(episode.state.tally, True, self.dynamics.shows_passes, context)
