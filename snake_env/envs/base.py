"""What every environment has: a source of problems, an observation table, and rendering."""

from typing import Any

import gymnasium
import numpy as np

from snake_env.arrays import Floats, Ints
from snake_env.circuits.catalog import CircuitLike
from snake_env.envs import rendering
from snake_env.envs.source import ProblemSource
from snake_env.envs.table import ObservationTable
from snake_env.errors import require_choice
from snake_env.estimator.problem import Problem
from snake_env.estimator.weights import Weights
from snake_env.processor.configuration import Configuration
from snake_env.processor.family import DEFAULT_FAMILY, Family
from snake_env.sources import ProcessorLike
from snake_env.storage import PathLike

NO_GATES: Ints = np.zeros(0, np.int64)
Transition = tuple[Floats, float, bool, bool, dict[str, Any]]


class ChipEnv(gymnasium.Env[Any, Any]):
    metadata = {"render_modes": ["rgb_array", "ansi"], "render_fps": 8}  # noqa: RUF012
    table: ObservationTable
    problem: Problem  # that of the current episode
    options: Ints  # each gate's option so far, or -1

    def __init__(
        self,
        processor: ProcessorLike | Problem = "surface:5",
        circuit: CircuitLike = None,
        *,
        family: Family | PathLike = DEFAULT_FAMILY,
        weights: Weights | PathLike | None = None,
        render_mode: str | None = None,
    ) -> None:
        if render_mode is not None:
            require_choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.source = ProblemSource(processor, circuit, family, weights)
        self.running = False
        self.members = NO_GATES  # the gates in play, which rendering marks

    def configuration(self) -> Configuration:
        """The frequencies of a finished episode."""
        if (self.options < 0).any():
            raise gymnasium.error.ResetNeeded("the episode has not assigned every gate yet")
        return self.problem.configuration(self.options)

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        draw = rendering.as_text if self.render_mode == "ansi" else rendering.as_image
        return draw(self.problem, self.options, self.members)

    def _start(self, seed: int | None, options: dict[str, Any] | None) -> None:
        super().reset(seed=seed)
        self.problem, self.running = self.source.draw(self.np_random, options), True

    def _require_running(self) -> None:
        if not self.running:
            raise gymnasium.error.ResetNeeded("no episode is running; call reset()")

    def _finish(self, reward: float, **info: Any) -> Transition:
        self.running, self.members = False, NO_GATES
        return np.zeros(self.table.size, np.float32), reward, True, False, info
