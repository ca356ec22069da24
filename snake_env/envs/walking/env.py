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
from snake_env.envs.walking.state import end_step_boxed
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
BLIND_HEURISTICS = ("bfs", "dfs", "random")  # those that read no cost
PASS_CONTEXT = ("revisit", "elapsed")
NO_NOISE = (1.0, 1.0)

E = TypeVar("E", bound=WalkEpisode)
# Of a step: the cost of the terms that it completed, how much it raised the free gates' best costs,
# and the inner optimizer's work.
Outcome = tuple[float, float, int]


class WalkEnv(ChipEnv[E]):
    """Each step assigns the gates of one scope. Subclasses say what an episode holds, what is
    seen, and what an action does, in `_episode_on`, `_observe` and `_assign`."""

    # What is told how many gates each step assigns. It overrides a chip's, and copies keep it.
    meter: Callable[[int], None] | None = None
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
        if meter:  # only now is it known how many gates the action assigned
            meter(episode.state.status["member_count"].item() - 1)
        noise = self.draw_noise() if self.reward_noise else NO_NOISE
        box = episode.packed.box
        reward, running = end_step_boxed(box, *outcome, *self.reward_settings, *noise)
        if running and not episode.in_order:
            episode.advance()
        observation = self._observation(episode, running)
        return observation, reward, not running, False, self._info(episode, running)

    def draw(self, rng: np.random.Generator, options: dict[str, Any] | None = None) -> E:
        """The slow half of `reset`. It changes nothing here, so a batch can call it ahead."""
        return self._episode_on(self.source.draw(rng, options), rng)

    def begin(self, episode: E) -> tuple[Any, dict[str, Any]]:
        """The quick half of `reset`: make a drawn episode the present one."""
        self._episode = episode
        episode.advance()
        return self._observation(episode, running=True), self._info(episode, running=True)

    def observation(self) -> Any:
        """The latest one again."""
        return self._observation(self.episode, self.running)

    def draw_noise(self) -> tuple[float, float]:
        return noise_factors(self.reward_noise, self.np_random, revisit=self.pass_index > 0)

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
        """Roughly how many steps the present episode takes."""
        return len(self.options) * self.passes / self.scope**2

    @property
    def reward_settings(self) -> tuple[float, float, float]:
        """The reward's unit, the weight of the shaping, and the price of a unit of work."""
        unit = REWARD_UNIT if self.dynamics.unit_scale else self.episode.couplers
        return unit, float(self.shaping), float(self.compute_price)

    @property
    def judge(self) -> Problem:
        """What the rewards come from: the problem, or with unknown mechanisms its hidden truth."""
        return self.episode.chip.true_problem

    @property
    def pass_index(self) -> int:
        """The pass, from 0."""
        return self.episode.pass_index

    @property
    def progress(self) -> float:
        """The share of the gates that have an option."""
        assigned = self.episode.state.status["assigned"].item()
        return min(assigned / len(self.options), 1.0)

    @property
    def error(self) -> float:
        """The mean cycle error of the terms that are complete."""
        return self.episode.state.status["error"].item()

    def _configure(
        self,
        *,
        version: int,
        traversal: Traversal,
        passes: int,
        features: str,
        shaping: bool,
        reward_noise: float,
    ) -> None:
        """Check and keep the arguments that all walks have."""
        self.dynamics = dynamics_of(version)
        self.traversal = traversal
        self.scope = require_integer("scope", traversal.scope, 1, MAX_SCOPE)
        self.passes = require_integer("passes", passes, 1, limits.PASSES)
        self.features = require_choice("features", features, FEATURES)
        self.shaping = require_flag("shaping", shaping)
        self.reward_noise = require_number("reward_noise", reward_noise, 0, 1)
        if traversal.start is not None:
            for layout in self.source.layouts:
                layout.gate_index(traversal.start)  # raises if there is no such gate
        sees_costs = features == "estimator" or shaping
        self.source.is_blind = not sees_costs and traversal.heuristic in BLIND_HEURISTICS
        self._check_blindness()

    def _check_blindness(self) -> None:
        """Refuse settings that would show the estimator or the hidden truth where they must not."""
        heuristic = self.traversal.heuristic
        blind = self.dynamics.strictly_blind and self.features != "estimator"
        if self.features == "raw" and not blind:
            raise InputError("raw features need Assign-v1 or Traverse-v1")
        if not blind and self.source.hides_mechanisms:
            raise InputError(
                "a family with unknown mechanisms needs Assign-v1 or Traverse-v1, with raw or "
                "characterization features; estimator features would show its hidden truth"
            )
        if blind and heuristic not in BLIND_HEURISTICS:
            raise InputError(
                f"heuristic {heuristic!r} can read the estimator; with "
                f"{self.features} features, choose from {', '.join(BLIND_HEURISTICS)}"
            )

    def _checked_beliefs(self, beliefs: object) -> bool:
        """The argument `beliefs` asks to be shown the plan that `propagate` finds."""
        wanted = require_flag("beliefs", beliefs)
        if wanted and not (self.dynamics.takes_beliefs and self.features == "estimator"):
            raise InputError("beliefs need v1, with estimator features")
        return wanted

    def _context_names(self, *names: str) -> tuple[str, ...]:
        return (*names, *PASS_CONTEXT) if self.dynamics.shows_passes else names

    def _set_observation_space(
        self, table: ObservationTable, observation: str = "table", hops: int | None = None
    ) -> None:
        self.table = table
        self.graph = None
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
        focus = self._focus(episode) if running else NO_GATES
        state = episode.state
        return self.graph.observe(episode.data, state.options, state.previous, focus, table)

    def _info(self, episode: E, running: bool) -> dict[str, Any]:
        if self.reports_progress:
            status = episode.state.status
            info = {"cycle_error": status["error"].item(), "pass": status["pass_index"].item() + 1}
        else:
            info = {} if running else {"cycle_error": self.error}
        return self._with_mask(info)

    def _unchanging(self) -> list[Any]:
        return [*super()._unchanging(), self.traversal, self.graph, self.dynamics]
