"""What every environment has: a source of problems, an observation table, cloning and rendering."""

from copy import deepcopy
from typing import Any, Generic, Protocol, Self, TypeVar

import gymnasium
import numpy as np

from snake_env.circuits.catalog import CircuitLike
from snake_env.envs.common import rendering
from snake_env.envs.common.source import Families, ProblemSource, Processors
from snake_env.envs.observations.table import ObservationTable
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.weights import Weights
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import (
    InputError,
    require_choice,
    require_flag,
    require_integer,
)
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Bools, Ints, frozen
from snake_env.support.numerics.seeds import derived_seed

NO_GATES: Ints = frozen([], int)
Transition = tuple[Any, float, bool, bool, dict[str, Any]]


class Episode(Protocol):
    """All that a reset makes anew. The environment itself holds only its settings."""

    @property
    def problem(self) -> Problem: ...

    @property
    def options(self) -> Ints:
        """Each gate's option so far, or -1."""

    @property
    def members(self) -> Ints:
        """The gates in play, which rendering marks."""

    @property
    def running(self) -> bool: ...

    def unchanging(self) -> list[object]:
        """The parts that a clone may share, besides the problem."""


E = TypeVar("E", bound=Episode)


class NoEpisode(gymnasium.error.ResetNeeded, AttributeError):
    """Also an AttributeError, for the libraries that look over a new environment's attributes."""


class ChipEnv(gymnasium.Env[Any, Any], Generic[E]):
    """The base of all our environments. It holds their settings, and each reset makes a new
    `episode`. A subclass gives the spaces, `reset`, `step` and `action_masks`."""

    metadata = {"render_modes": ["rgb_array", "ansi", "human"], "render_fps": 8}  # noqa: RUF012
    table: ObservationTable
    device: Any = None  # a user's own, in the environments that take one

    def __init__(
        self,
        processor: Processors,
        circuit: CircuitLike,
        family: Families,
        weights: Weights | PathLike | None,
        render_mode: str | None,
        pool: int | None = None,
        mask_info: bool = False,
    ) -> None:
        if render_mode is not None:
            require_choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.window = rendering.Window(self.metadata["render_fps"])
        self.source = ProblemSource(processor, circuit, family, weights, pool)
        self.mask_info = require_flag("mask_info", mask_info)
        self._episode: E | None = None

    @property
    def episode(self) -> E:
        if self._episode is None:
            raise NoEpisode("no episode has begun; call reset()")
        return self._episode

    @property
    def problem(self) -> Problem:
        return self.episode.problem

    @property
    def options(self) -> Ints:
        return self.episode.options

    @property
    def members(self) -> Ints:
        return self.episode.members.copy() if self.running else NO_GATES

    @property
    def running(self) -> bool:
        return self._episode is not None and self._episode.running

    def configuration(self) -> Configuration:
        """The frequencies of a finished episode."""
        if self._episode is None or (self.options < 0).any():
            raise gymnasium.error.ResetNeeded("the episode has not assigned every gate yet")
        return self.problem.configuration(self.options)

    def action_masks(self) -> Bools:
        raise NotImplementedError

    def clone(self, seed: int | None = None) -> Self:
        """A copy that continues independently, and shares what never changes. It meets the very
        same drift and noise, unless a `seed` draws it another future."""
        if self.device is not None:
            raise InputError("an episode on your own device cannot be cloned")
        # `deepcopy` takes whatever is in its memo as copied already.
        shared = {id(part): part for part in self._unchanging()}
        if seed is None:
            return deepcopy(self, shared)
        future = derived_seed("clone", require_integer("seed", seed, 0, limits.SEED))
        twin = deepcopy(self, shared | self._redrawn(future))
        twin.np_random = np.random.default_rng(future)
        return twin

    def _redrawn(self, seed: int) -> dict[int, Any]:
        """What takes the place of each part of the episode that holds its future, by the part's
        id."""
        return {}

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        if self.render_mode == "ansi":
            return rendering.as_text(self.problem, self.options, self.members)
        if self.render_mode == "rgb_array":
            return rendering.as_image(self.problem, self.options, self.members)
        self.window.show(self.problem, self.options, self.members)
        return None

    def close(self) -> None:
        self.window.close()

    def _unchanging(self) -> list[Any]:
        """The parts that a clone shares."""
        parts = [self.source, self.table, self.observation_space, self.spec]
        if self._episode is not None:
            problem = self.problem
            tables = problem.cost.tables
            parts += [problem, problem.layout, problem.cost, tables, *tables]
            parts += self._episode.unchanging()
        return parts

    def _with_mask(self, info: dict[str, Any]) -> dict[str, Any]:
        if self.mask_info:
            info["action_mask"] = self.action_masks().astype(np.int8)
        return info

    def _running_episode(self) -> E:
        if self._episode is None or not self._episode.running:
            raise gymnasium.error.ResetNeeded("no episode is running; call reset()")
        return self._episode

    def _show(self) -> None:
        """In human mode, Gymnasium has `reset` and `step` draw."""
        if self.render_mode == "human":
            self.render()
