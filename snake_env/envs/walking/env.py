"""The one `reset` and `step` of the environments that walk a chip."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from snake_env.envs.common.base import NO_GATES, ChipEnv, Transition
from snake_env.envs.common.rewards import REWARD_UNIT, noise_factors
from snake_env.envs.common.source import Chip
from snake_env.envs.observations.graph import GraphView
from snake_env.envs.observations.table import ObservationTable
from snake_env.envs.walking.episodes import WalkEpisode
from snake_env.envs.walking.state import book_boxed
from snake_env.envs.walking.versions import dynamics_of
from snake_env.estimator.problem import Problem
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import (
    InputError,
    require_choice,
    require_flag,
    require_integer,
    require_number,
)
from snake_env.support.numerics.arrays import Floats, Ints
from snake_env.walk.traversal import Traversal

MAX_SCOPE = 32  # an observation grows with the scope
FEATURES = ("estimator", "characterization", "raw")
BLIND_HEURISTICS = ("bfs", "dfs", "random")
PASS_CONTEXT = ("revisit", "elapsed")
NO_NOISE = (1.0, 1.0)

E = TypeVar("E", bound=WalkEpisode)
Outcome = tuple[float, float, int]  # what `Walk.assign` returns, and the inner optimizer's work


class WalkEnv(ChipEnv[E]):
    """Each step assigns the gates of one scope. Subclasses say what an episode holds, what is
    seen, and what an action does, in `_episode_on`, `_observe` and `_assign`."""

    meter: Callable[[int], None] | None = None  # as a chip's; copies keep it
    # On a budgeted walk: what is told each episode's chip and its final error.
    on_end: Callable[[Chip, float], None] | None = None
    compute_price = 0.0

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        return self.begin(self.draw(self.np_random, options))

    def step(self, action: Any) -> Transition:
        episode = self._running_episode()
        meter = self.meter or episode.chip.meter
        if meter:
            meter(1)  # so that a spent budget stops a step before it changes anything
        outcome = self._assign(episode, action)
        if meter:  # only now is it known how many gates the action took up
            meter(episode.state.tally["members"].item() - 1)
        noise = self.draw_noise() if self.reward_noise else NO_NOISE
        reward, running = book_boxed(episode.packed.box, *outcome, *self.charges, *noise)
        if running and not episode.in_order:
            episode.advance()
        observation, info = self._observation(episode, running), self._info(episode, running)
        return observation, reward, not running, False, info

    def draw(self, rng: np.random.Generator, options: dict[str, Any] | None = None) -> E:
        """The slow half of `reset`. It changes nothing here, so a batch can call it ahead."""
        return self._episode_on(self.source.draw(rng, options), rng)

    def begin(self, episode: E) -> tuple[Any, dict[str, Any]]:
        """The other half."""
        self._episode = episode
        episode.advance()
        return self._observation(episode, True), self._info(episode, True)

    def observation(self) -> Any:
        """The latest one again."""
        return self._observation(self.episode, self.running)

    def draw_noise(self) -> tuple[float, float]:
        return noise_factors(self.reward_noise, self.lap > 0, self.np_random)

    @property
    def draws_noise(self) -> bool:
        """Whether each step draws its noise from the environment's stream."""
        return self.reward_noise > 0

    @property
    def reports_progress(self) -> bool:
        """Whether every step's info has the error and the pass, and not only the last."""
        return self.dynamics.shows_passes

    @property
    def usual_steps(self) -> float:
        """Roughly, of the present episode."""
        return len(self.options) * self.passes / self.scope**2

    @property
    def charges(self) -> tuple[float, float, float]:
        """As `book` takes them."""
        unit = REWARD_UNIT if self.dynamics.unit_scale else self.episode.couplers
        return unit, float(self.shaping), float(self.compute_price)

    @property
    def judge(self) -> Problem:
        """What the rewards come from: the problem, or with unknown mechanisms its hidden truth."""
        return self.episode.chip.judge

    @property
    def lap(self) -> int:
        """The pass, from 0."""
        return self.episode.lap

    @property
    def progress(self) -> float:
        """The share of the gates that have an option."""
        return min(self.episode.state.tally["assigned"].item() / len(self.options), 1.0)

    @property
    def error(self) -> float:
        """The mean cycle error of the terms that are complete."""
        return self.episode.state.tally["error"].item()

    def _configure(
        self,
        version: int,
        traversal: Traversal,
        passes: int,
        features: str,
        shaping: bool,
        reward_noise: float,
    ) -> None:
        self.dynamics, self.traversal = dynamics_of(version), traversal
        self.scope = require_integer("scope", traversal.scope, 1, MAX_SCOPE)
        self.passes = require_integer("passes", passes, 1, limits.PASSES)
        self.features = require_choice("features", features, FEATURES)
        self.shaping = require_flag("shaping", shaping)
        self.reward_noise = require_number("reward_noise", reward_noise, 0, 1)
        for layout in self.source.layouts if traversal.start is not None else ():
            layout.gate_index(traversal.start or "")
        blind = self.dynamics.strictly_blind and features != "estimator"
        sees_costs = features == "estimator" or shaping
        self.source.is_blind = not sees_costs and traversal.heuristic in BLIND_HEURISTICS
        if features == "raw" and not blind:
            raise InputError("raw features need Assign-v1 or Traverse-v1")
        if not blind and self.source.hides_mechanisms:
            raise InputError(
                "a family with unknown mechanisms needs Assign-v1 or Traverse-v1, with raw or "
                "characterization features; estimator features would show its hidden truth"
            )
        if blind and traversal.heuristic not in BLIND_HEURISTICS:
            raise InputError(
                f"heuristic {traversal.heuristic!r} can read the estimator; with "
                f"{features} features, choose from {', '.join(BLIND_HEURISTICS)}"
            )

    def _takes_guide(self, beliefs: object) -> bool:
        """The argument `beliefs` asks for `propagate` as a guide."""
        guided = require_flag("beliefs", beliefs)
        if guided and not (self.dynamics.takes_guide and self.features == "estimator"):
            raise InputError("beliefs need v1, with estimator features")
        return guided

    def _context_names(self, *names: str) -> tuple[str, ...]:
        return (*names, *PASS_CONTEXT) if self.dynamics.shows_passes else names

    def _declare(self, table: ObservationTable, observation: str, hops: int | None) -> None:
        self.table, self.graph = table, None
        if require_choice("observation", observation, ("table", "graph")) == "graph":
            self.graph = GraphView(self.source, table, hops, self._widest_focus())
        elif hops is not None:
            raise InputError('hops needs observation="graph"')
        self.observation_space = self.graph.space if self.graph else table.space()

    def _widest_focus(self) -> int:
        """The most gates that an observation's rows describe."""
        raise NotImplementedError

    def _focus(self, episode: E) -> Ints:
        """The gates that the rows describe now."""
        return episode.members

    def _episode_on(self, chip: Chip, rng: np.random.Generator) -> E:
        raise NotImplementedError

    def _observe(self, episode: E, observation: Floats) -> None:
        """Fill a zeroed table."""
        raise NotImplementedError

    def _assign(self, episode: E, action: Any) -> Outcome:
        """Assign the step's gates as `action` says."""
        raise NotImplementedError

    def _observation(self, episode: E, running: bool) -> Any:
        table = np.zeros(self.table.size, np.float32)
        if running:
            self._observe(episode, table)
        self._show()
        if self.graph is None:
            return table
        focus, state = self._focus(episode) if running else NO_GATES, episode.state
        return self.graph.observe(episode.chart, state.options, state.previous, focus, table)

    def _info(self, episode: E, running: bool) -> dict[str, Any]:
        if self.reports_progress:
            tally = episode.state.tally
            info = {"cycle_error": tally["error"].item(), "pass": tally["lap"].item() + 1}
        else:
            info = {} if running else {"cycle_error": self.error}
        return self._with_mask(info)

    def _unchanging(self) -> list[Any]:
        return [*super()._unchanging(), self.traversal, self.graph, self.dynamics]
