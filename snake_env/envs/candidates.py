"""AssignCandidates: the action picks one of several low-cost assignments of the scope."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces

from snake_env.circuits.catalog import CircuitLike
from snake_env.envs.common.actions import single_action
from snake_env.envs.common.rewards import REWARD_UNIT
from snake_env.envs.common.source import Chip, Families, Processors
from snake_env.envs.observations.candidate_kernels import (
    COLUMNS,
    CONTEXT,
    ESTIMATOR_FEATURES,
    FORESIGHT_FEATURES,
    OWN_COST,
    PLAN_FEATURES,
    WALK_CONTEXT,
    Offer,
    describe_candidates,
    describe_plan,
    make_offer_boxed,
    take_candidate_boxed,
)
from snake_env.envs.observations.characterization_kernels import CHARACTERIZATION, characterize
from snake_env.envs.observations.lookahead_kernels import update_neighbours
from snake_env.envs.observations.plan_kernels import NO_PLAN, plan_for
from snake_env.envs.observations.table import COST_UNIT, ObservationTable
from snake_env.envs.walking.env import Outcome, WalkEnv
from snake_env.envs.walking.episodes import INNER_SEED, RouteEpisode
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


class CandidatesEpisode(RouteEpisode):
    def __init__(self, env: "AssignCandidatesEnv", chip: Chip, rng: np.random.Generator) -> None:
        super().__init__(chip, env.passes, env.traversal, rng)
        walk = self.walk
        padded = math.ceil(env.count / WIDTH) * WIDTH
        # In COST_UNIT, costs go up to 10, which saturates the tanh layers of a stock policy.
        cost_scale = COST_UNIT / REWARD_UNIT if env.dynamics.unit_scale else 1
        offer = Offer(
            tables=walk.tables,
            options=walk.options,
            landscapes=walk.landscapes,
            best=walk.best,
            lookahead=self.first_lookahead(env.foresight),
            plan=plan_for(walk.cost) if env.shows_plan else NO_PLAN,
            candidates=np.zeros((1, padded), np.float32),
            columns=np.zeros((COLUMNS, padded), np.float32),
            offered=np.ones(1, np.int64),
            cost_scale=np.float32(cost_scale),
        )
        self.offer = Packed(offer)
        if self.scope > 1:
            self.inner_rng = np.random.default_rng(INNER_SEED)

    @property
    def offered(self) -> int:
        """How many candidates there are."""
        return self.offer.value.offered.item()

    @property
    def candidates(self) -> Ints:
        """The options on offer, indexed [member of the scope, candidate]."""
        return self.offer.value.candidates[: len(self.members), : self.offered].astype(np.int64)

    def propose_jointly(self, count: int) -> None:
        """Find the candidates of a scope with several gates."""
        offer = self.offer.value
        members = self.members
        step = self.walk.step_cost(members)
        held = self.state.previous[members] if self.pass_index > 0 else None
        options, costs = propose(step, count, self.inner_rng, held)
        offered = len(costs)
        if len(offer.plan.options) and offered > 1:
            planned = offer.plan.options[members]
            is_offered = (planned == options.T).all(axis=1).any()
            if not is_offered:  # it takes the place of the dearest
                options[:, -1] = planned
                costs[-1] = step.total(planned)
        offer.offered[0] = offered
        offer.columns[OWN_COST, :offered] = costs
        candidates = np.zeros((len(members), offer.columns.shape[1]), np.float32)
        candidates[:, :offered] = options
        self.offer = Packed(offer._replace(candidates=candidates))


class AssignCandidatesEnv(WalkEnv[CandidatesEpisode]):
    """Snake's traversal picks each scope, and the agent picks one of its low-cost assignments.

    Action: `Discrete(candidates)`. Candidate 0 is Snake's own choice, so always taking it gives
    Snake's configuration. A masked action counts as 0.

    Observation: a flat `Box`, with a row for each candidate, and then the context. A row has the
    candidate's cost, and the harm that it would do to its free neighbours. `observation="graph"`
    makes it a `Dict`.

    Reward: minus the error of the terms that the step completes, or in a later pass how much they
    fall. With `shaping`, the first pass also pays for the harm done to the free gates.

    End: when the last pass has assigned every gate.

    docs/assign-candidates.md has the details. The defaults here are v0's, and each ID registers its
    own in `snake_env.envs`.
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
        self._configure(
            version=version,
            traversal=Traversal(scope, rule, heuristic, start),
            passes=passes,
            features=features,
            shaping=shaping,
            reward_noise=reward_noise,
        )
        self.count = require_integer("candidates", candidates, 1, limits.OBSERVED_ROWS)
        self.foresight = require_integer("foresight", foresight, 0, limits.ITERATIONS)
        self.shows_plan = self._checked_beliefs(beliefs)
        if features != "estimator" and self.dynamics.strictly_blind:
            raise InputError(
                "the estimator proposes the candidates; to do without it, use Assign-v1"
            )
        if features != "estimator" and foresight:
            raise InputError("foresight needs estimator features")
        self._set_observation_space(self._make_table(), observation, hops)
        self.action_space = spaces.Discrete(self.count)

    def action_masks(self) -> Bools:
        offered = self._episode.offered if self._episode else 1
        return np.arange(self.count) < offered

    def _make_table(self) -> ObservationTable:
        if self.features != "estimator":
            return ObservationTable(self.count, CHARACTERIZATION, WALK_CONTEXT)
        columns: tuple[str, ...] = ESTIMATOR_FEATURES
        if self.foresight:
            columns += FORESIGHT_FEATURES
        if self.shows_plan:
            columns += PLAN_FEATURES
        return ObservationTable(self.count, columns, self._context_names(*CONTEXT))

    def _widest_focus(self) -> int:
        return 1

    def _focus(self, episode: CandidatesEpisode) -> Ints:
        return episode.members[:1]

    def _episode_on(self, chip: Chip, rng: np.random.Generator) -> CandidatesEpisode:
        return CandidatesEpisode(self, chip, rng)

    def _observe(self, episode: CandidatesEpisode, observation: Floats) -> None:
        members = episode.members
        rows = self.count
        shows_costs = self.features == "estimator"
        if len(members) == 1:
            revisit = self.passes > 1 and episode.pass_index > 0
            make_offer_boxed(episode.offer.box, members, rows, revisit, shows_costs, observation)
        else:
            episode.propose_jointly(rows)
            if shows_costs:
                offer = episode.offer.value
                describe_candidates(offer, members, episode.offered, rows, observation)
        if self.shows_plan:
            width = len(self.table.features)
            describe_plan(episode.offer.value, members, episode.offered, width, observation)
        if not shows_costs:
            self._characterize_centre(episode, observation)
        context = observation[-len(self.table.context) :]
        shows_centre = True
        write_context(episode.state.status, shows_centre, self.dynamics.shows_passes, context)

    def _characterize_centre(self, episode: CandidatesEpisode, observation: Floats) -> None:
        spectra = episode.problem.spectra
        rows, _ = self.table.split(observation)
        characterize(
            episode.walk.tables,
            spectra.relaxation_per_us,
            spectra.flux_sensitivity,
            episode.options,
            episode.members.item(0),
            episode.candidates[0],
            rows,
        )

    def _assign(self, episode: CandidatesEpisode, action: Any) -> Outcome:
        choice = single_action(action, self.count)
        members = episode.members
        if len(members) == 1:
            completed, foreseen = take_candidate_boxed(episode.offer.box, members, choice)
        else:
            if choice >= episode.offered:
                choice = 0
            walk = episode.walk
            completed, foreseen = walk.assign(members, episode.candidates[:, choice].copy())
            lookahead = episode.offer.value.lookahead
            update_neighbours(walk.tables, lookahead, walk.options, walk.landscapes, members)
        return completed, foreseen, 0
