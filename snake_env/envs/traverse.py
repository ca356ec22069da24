"""Traverse-v0: the action is where Snake goes next, and at what scope."""

from itertools import islice
from typing import Any

import numpy as np
from gymnasium import spaces

from snake_env import limits
from snake_env.arrays import Bools, Floats, Ints
from snake_env.circuits.catalog import CircuitLike
from snake_env.envs.actions import single_action
from snake_env.envs.base import Transition
from snake_env.envs.outlook_kernels import Outlook, absorb, look_ahead
from snake_env.envs.table import LIMIT, ObservationTable
from snake_env.envs.traverse_kernels import CONTEXT, FEATURES, describe_frontier
from snake_env.envs.walking import WalkEnv
from snake_env.errors import require_integer, require_number
from snake_env.sources import ProcessorLike
from snake_env.walk.inner import solve_step
from snake_env.walk.traversal import Route, Traversal


class TraverseEnv(WalkEnv):
    """See docs/traverse.md. Action `slot * scope + s - 1` visits that slot's gate at scope `s`."""

    def __init__(
        self,
        processor: ProcessorLike = "surface:5",
        circuit: CircuitLike = None,
        scope: int = 2,
        *,
        frontier: int = 32,
        rule: str = "hinged",
        traversal_distance: int | None = None,
        start: str | None = None,
        foresight: int = 3,
        compute_price: float = 0.0,
        shaping: bool = False,
        **settings: Any,
    ) -> None:
        if traversal_distance is None and rule == "hinged":
            traversal_distance = require_integer("scope", scope, 1) + 1
        traversal = Traversal(scope, rule, "bfs", start, traversal_distance)
        super().__init__(processor, circuit, traversal, shaping, **settings)
        self.slots = require_integer("frontier", frontier, 1, limits.OBSERVED_ROWS)
        self.foresight = require_integer("foresight", foresight, 0)
        self.compute_price = require_number("compute_price", compute_price)
        self.table = ObservationTable(self.slots * scope, FEATURES, CONTEXT)
        self.observation_space = self.table.space()
        self.action_space = spaces.Discrete(self.table.rows)
        self.mask = np.ones(self.table.rows, bool)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats, dict[str, Any]]:
        self._start(seed, options)
        walk = self.walk
        self.route = Route(self.traversal, walk, self.np_random)
        self.outlook = Outlook(
            *look_ahead(walk.tables, walk.options, walk.landscapes, self.foresight)
        )
        self.inner_rng, self.compute = np.random.default_rng([0, 0]), 0
        self.route.offer()
        return self._observe(), {}

    def step(self, action: Any) -> Transition:
        """A masked action visits its gate at scope 1, or the first gate if its slot is empty."""
        self._require_running()
        choice, walk = single_action(action, self.table.rows), self.walk
        slot, wider = divmod(choice, self.scope)
        centre = self.gates[slot if slot < len(self.gates) else 0]
        self.members = self.route.visit(int(centre), wider + 1 if self.mask[choice] else 1)
        chosen, work = solve_step(walk, self.members, self.inner_rng)
        reward = self._reward(*walk.assign(self.members, chosen))
        reward -= self.compute_price * work / self.couplers
        self.compute += work
        if not self.route.offer():
            return self._finish(reward, cycle_error=self.error, compute=self.compute)
        absorb(walk.tables, self.outlook, walk.options, walk.landscapes, self.members)
        return self._observe(), reward, False, False, {}

    def action_masks(self) -> Bools:
        return self.mask.copy()

    def _shown(self) -> Ints:
        """The frontier, oldest first. Of one too long, the newest gate and the oldest."""
        frontier = self.route.frontier
        gates = list(islice(frontier, self.slots))
        if len(frontier) > self.slots > 1:
            gates[-1] = next(reversed(frontier))
        return np.array(gates)

    def _observe(self) -> Floats:
        walk, self.gates = self.walk, self._shown()
        observation = np.zeros(self.table.size, np.float32)
        rows, context = self.table.split(observation)
        state = walk.tables, self.outlook, walk.options, walk.landscapes, walk.best
        describe_frontier(*state, self.gates, rows.reshape(self.slots, self.scope, -1))
        context[:] = self.progress, min(len(self.gates) / self.slots, LIMIT)
        self.mask = rows[:, 0] > 0
        return observation
