"""An episode of a walk: its state, and what finds its next step."""

from functools import cached_property

import numpy as np

from snake_env.envs.common.source import Chip
from snake_env.envs.observations.chip_data import ChipData
from snake_env.envs.observations.lookahead_kernels import Lookahead, look_ahead
from snake_env.envs.walking.state import begin_scope_boxed, first_state
from snake_env.support.compiled.packing import Packed
from snake_env.support.numerics.arrays import Ints
from snake_env.walk.scopes import whole_scope
from snake_env.walk.state import Walk
from snake_env.walk.traversal import Route, Traversal

# The stream that Snake's inner optimizer has at seed 0, so that an episode chooses as Snake does.
INNER_SEED = (0, 0)


class WalkEpisode:
    """Whatever a step changes is in `state`, or in a subclass's arrays, where kernels reach it."""

    in_order = False  # whether each step is one gate, and the kernels themselves begin the next

    def __init__(self, chip: Chip, passes: int) -> None:
        self.chip = chip
        self.problem = chip.problem
        self.couplers = float(len(self.problem.layout.couplers))
        self.walk = Walk(chip.true_problem)
        self.options = self.walk.options
        self.state = first_state(self.walk, passes)
        self.packed = Packed(self.state)

    @property
    def running(self) -> bool:
        return self.state.status["running"].item()

    @property
    def pass_index(self) -> int:
        """From 0."""
        return self.state.status["pass_index"].item()

    @property
    def members(self) -> Ints:
        """The present step's gates, centre first. The next step overwrites them."""
        count = 1 if self.in_order else self.state.status["member_count"].item()
        return self.state.members[:count]

    @cached_property
    def data(self) -> ChipData:
        """The characterization data, which is all that estimator-free features read."""
        return self.chip.chip_data

    def first_lookahead(self, foresight: int) -> Lookahead:
        """Call it before any step. It is worked out once for a chip, and copied."""
        known = self.chip.lookaheads
        if foresight not in known:
            walk = self.walk
            known[foresight] = look_ahead(walk.tables, walk.options, walk.landscapes, foresight)
        return Lookahead._make(part.copy() for part in known[foresight])

    def advance(self) -> None:
        """Get ready for the next step. It is called only while the episode runs."""
        raise NotImplementedError

    def unchanging(self) -> list[object]:
        walk = self.walk
        parts: list[object] = [self.chip, self.state.sublattice]
        parts += [walk.problem, walk.cost, walk.sizes, walk.tables, *walk.tables]
        if "data" in vars(self):  # it is made only when first read
            parts += [self.data, *self.data]
        return parts


class RouteEpisode(WalkEpisode):
    """An episode in which Snake's traversal gives the steps. As in Snake, each later pass takes
    the whole scopes of the same centres again."""

    def __init__(
        self, chip: Chip, passes: int, traversal: Traversal, rng: np.random.Generator
    ) -> None:
        super().__init__(chip, passes)
        self.scope = int(traversal.scope)
        # The steps are either known beforehand, or found one by one along a route.
        self.fixed = traversal.fixed_steps(self.walk) if traversal.is_fixed else None
        self.route = None if self.fixed else Route(traversal, self.walk, rng)
        if self.fixed:
            self.in_order = self.scope == 1
            self.state.status["in_order"] = self.in_order
            self.state.centres[: len(self.fixed.centres)] = self.fixed.centres

    def advance(self) -> None:
        step = self.state.status["steps_begun"].item()
        if self.pass_index > 0:
            scope = whole_scope(self.problem.layout, self.state.centres.item(step), self.scope)
        elif self.fixed:
            scope = self.fixed.scopes[step]
        else:
            assert self.route is not None
            scope = next(self.route)
        begin_scope_boxed(self.packed.box, scope)

    def unchanging(self) -> list[object]:
        return [*super().unchanging(), self.fixed]
