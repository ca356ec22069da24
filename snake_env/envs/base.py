"""What the environments that walk a chip have in common."""

from typing import Any

import gymnasium
import numpy as np

from snake_env.arrays import Floats, Ints
from snake_env.circuits.circuit import Circuit
from snake_env.envs.source import ProblemSource
from snake_env.envs.table import ObservationTable
from snake_env.errors import InputError, require_choice, require_integer
from snake_env.estimator.problem import Problem
from snake_env.estimator.weights import Weights
from snake_env.processor.configuration import Configuration
from snake_env.processor.family import DEFAULT_FAMILY, Family
from snake_env.processor.source import ProcessorLike
from snake_env.storage import PathLike
from snake_env.walk.heuristics import Heuristic
from snake_env.walk.state import Walk
from snake_env.walk.traversal import Traversal

FEATURES = ("estimator", "characterization")
NO_GATES: Ints = np.zeros(0, np.int64)


class WalkEnv(gymnasium.Env[Any, Any]):
    """Each step assigns the free gates of one scope. Subclasses say what is seen and chosen."""

    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 8}  # noqa: RUF012
    table: ObservationTable

    def __init__(
        self,
        processor: ProcessorLike | Problem = "surface:5",
        circuit: Circuit | str = "xeb",
        scope: int = 1,
        *,
        rule: str = "arb",
        heuristic: str | Heuristic = "bfs",
        start: str | None = None,
        features: str = "estimator",
        shaping: bool = False,
        family: Family | PathLike = DEFAULT_FAMILY,
        weights: Weights | PathLike | None = None,
        render_mode: str | None = None,
    ) -> None:
        self.scope = require_integer("scope", scope, 1)
        self.traversal = Traversal(scope, rule, heuristic, start)
        self.features = require_choice("features", features, FEATURES)
        if not isinstance(shaping, bool):
            raise InputError(f"shaping must be true or false, not {shaping!r}")
        self.shaping = shaping
        if render_mode is not None:
            require_choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.source = ProblemSource(processor, circuit, family, weights)
        if start is not None:
            self.source.layout.gate_index(start)
        self.members = NO_GATES  # the gates that the next action assigns, centre first

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        super().reset(seed=seed)
        self.walk = Walk(self.source.draw(self.np_random, options))
        self.route = self.traversal.route(self.walk, self.np_random)
        self.members = next(self.route)
        self.assigned, self.error = 0, 0.0
        self._begin()
        return self._observe(), {}

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, dict[str, Any]]:
        if not len(self.members):
            raise gymnasium.error.ResetNeeded("no episode is running; call reset()")
        completed, foreseen = self.walk.assign(self.members, self._decode(action))
        couplers = len(self.problem.layout.couplers)
        self.error += completed / couplers
        self.assigned += len(self.members)
        reward = -(completed + foreseen if self.shaping else completed) / couplers
        self.members = next(self.route, NO_GATES)
        if len(self.members):
            return self._observe(), reward, False, False, {}
        return (
            np.zeros(self.table.size, np.float32),
            reward,
            True,
            False,
            {"cycle_error": self.error},
        )

    def render(self) -> Any:
        from snake_env.envs import rendering

        if self.render_mode is None:
            return None
        draw = rendering.as_text if self.render_mode == "ansi" else rendering.as_image
        return draw(self.problem, self.walk.options, self.members)

    @property
    def problem(self) -> Problem:
        """The problem of the current episode."""
        return self.walk.problem

    def configuration(self) -> Configuration:
        """The frequencies of a finished episode."""
        return self.walk.configuration()

    @property
    def progress(self) -> float:
        return self.assigned / len(self.walk.options)

    def _begin(self) -> None:
        """Prepare whatever lasts for one episode."""

    def _observe(self) -> Floats:
        raise NotImplementedError

    def _decode(self, action: Any) -> Ints:
        """The option that `action` gives each of `members`."""
        raise NotImplementedError
