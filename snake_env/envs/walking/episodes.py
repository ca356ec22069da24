"""An episode of a walk: its state, and what finds its next step."""

from functools import cached_property

import numpy as np

from snake_env.envs.common.source import Chip
from snake_env.envs.observations.chart import Chart
from snake_env.envs.observations.outlook_kernels import Outlook, look_ahead
from snake_env.envs.walking.state import first_state, take_up_boxed
from snake_env.support.compiled.packing import Packed
from snake_env.support.numerics.arrays import Ints
from snake_env.walk.scopes import whole_scope
from snake_env.walk.state import Walk
from snake_env.walk.traversal import Route, Traversal


class WalkEpisode:
    """Whatever a step changes is in `state`, or in a subclass's arrays, where kernels reach it."""

    in_order = False  # whether `book` itself takes up the next step, which is one gate

    def __init__(self, chip: Chip, passes: int) -> None:
        self.chip, self.problem, self.walk = chip, chip.problem, Walk(chip.judge)
        self.options, self.state = self.walk.options, first_state(self.walk, passes)
        self.packed, self.couplers = Packed(self.state), float(len(self.problem.layout.couplers))

    @property
    def running(self) -> bool:
        return self.state.tally["running"].item()

    @property
    def lap(self) -> int:
        """The pass, from 0."""
        return self.state.tally["lap"].item()

    @property
    def members(self) -> Ints:
        """The present step's gates, centre first. The next step overwrites them."""
        return self.state.members[: 1 if self.in_order else self.state.tally["members"].item()]

    @cached_property
    def chart(self) -> Chart:
        """The characterization data, which is all that estimator-free features read."""
        return self.chip.chart

    def first_outlook(self, foresight: int) -> Outlook:
        """Call it before any step. It is worked out once for a chip."""
        known, walk = self.chip.outlooks, self.walk
        if foresight not in known:
            known[foresight] = look_ahead(walk.tables, walk.options, walk.landscapes, foresight)
        return Outlook._make(part.copy() for part in known[foresight])

    def advance(self) -> None:
        """Get ready for the next step, of which there is one."""
        raise NotImplementedError

    def unchanging(self) -> list[object]:
        walk, chart = self.walk, vars(self).get("chart", ())
        judge = walk.problem, walk.cost, walk.tables, *walk.tables
        return [self.chip, *judge, walk.sizes, self.state.sublattice, chart, *chart]


class TourEpisode(WalkEpisode):
    """The steps of a traversal, and then their centres' whole scopes again, as Snake's passes."""

    def __init__(
        self, chip: Chip, passes: int, traversal: Traversal, rng: np.random.Generator
    ) -> None:
        super().__init__(chip, passes)
        self.scope = int(traversal.scope)
        self.fixed = traversal.fixed_steps(self.walk) if traversal.is_fixed else None
        self.route = None if self.fixed else Route(traversal, self.walk, rng)
        if self.fixed:
            self.state.centres[: len(self.fixed.centres)] = self.fixed.centres
            self.state.tally["in_order"] = self.in_order = self.scope == 1

    def advance(self) -> None:
        taken = self.state.tally["taken"].item()
        if self.lap:
            scope = whole_scope(self.problem.layout, self.state.centres.item(taken), self.scope)
        elif self.fixed:
            scope = self.fixed.scopes[taken]
        else:
            assert self.route is not None
            scope = next(self.route)
        take_up_boxed(self.packed.box, scope)

    def unchanging(self) -> list[object]:
        return [*super().unchanging(), self.fixed]
