"""What the environments that walk a chip have in common."""

from typing import Any

from snake_env.arrays import Floats
from snake_env.circuits.catalog import CircuitLike
from snake_env.envs.base import NO_GATES, ChipEnv, Transition
from snake_env.errors import InputError, require_choice, require_integer
from snake_env.sources import ProcessorLike
from snake_env.walk.heuristics import Heuristic
from snake_env.walk.state import Walk
from snake_env.walk.traversal import Traversal

MAX_SCOPE = 32  # an observation grows with the scope
FEATURES = ("estimator", "characterization")


class WalkEnv(ChipEnv):
    """The reward is minus the estimator terms that a step completes."""

    def __init__(
        self,
        processor: ProcessorLike,
        circuit: CircuitLike,
        traversal: Traversal,
        shaping: bool,
        **settings: Any,
    ) -> None:
        super().__init__(processor, circuit, **settings)
        self.scope = require_integer("scope", traversal.scope, 1, MAX_SCOPE)
        if not isinstance(shaping, bool):
            raise InputError(f"shaping must be true or false, not {shaping!r}")
        self.traversal, self.shaping = traversal, shaping
        if traversal.start is not None:
            self.source.layout.gate_index(traversal.start)

    @property
    def progress(self) -> float:
        return self.assigned / len(self.options)

    def _start(self, seed: int | None, options: dict[str, Any] | None) -> None:
        super()._start(seed, options)
        self.walk = Walk(self.problem)
        self.options, self.couplers = self.walk.options, len(self.problem.layout.couplers)
        self.assigned, self.error = 0, 0.0

    def _reward(self, completed: float, foreseen: float) -> float:
        """Book the assignment of `members`, given what `Walk.assign` returned."""
        self.error += completed / self.couplers
        self.assigned += len(self.members)
        return -(completed + foreseen if self.shaping else completed) / self.couplers


class AssignmentEnv(WalkEnv):
    """Snake's traversal picks each scope. Subclasses say what is seen of it, and how it is set."""

    def __init__(
        self,
        processor: ProcessorLike = "surface:5",
        circuit: CircuitLike = None,
        scope: int = 1,
        *,
        rule: str = "arb",
        heuristic: str | Heuristic = "bfs",
        start: str | None = None,
        features: str = "estimator",
        shaping: bool = False,
        **settings: Any,
    ) -> None:
        super().__init__(
            processor, circuit, Traversal(scope, rule, heuristic, start), shaping, **settings
        )
        self.features = require_choice("features", features, FEATURES)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        self._start(seed, options)
        self.route = self.traversal.route(self.walk, self.np_random)
        self.members = next(self.route)
        self._begin()
        return self._observe(), {}

    def step(self, action: Any) -> Transition:
        self._require_running()
        reward = self._reward(*self._assign(action))
        self.members = next(self.route, NO_GATES)
        if not len(self.members):
            return self._finish(reward, cycle_error=self.error)
        return self._observe(), reward, False, False, {}

    def _begin(self) -> None:
        """Prepare whatever lasts for one episode."""

    def _observe(self) -> Floats:
        raise NotImplementedError

    def _assign(self, action: Any) -> tuple[float, float]:
        """Assign `members` as `action` says, and return what `Walk.assign` does."""
        raise NotImplementedError
