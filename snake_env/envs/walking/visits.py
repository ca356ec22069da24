"""An episode of Traverse, in each of the ways in which it can visit a gate of its frontier."""

from functools import cached_property, lru_cache

import numpy as np

from snake_env.circuits.circuit import Circuit
from snake_env.envs.common.source import Chip
from snake_env.envs.observations.bin_kernels import bin_scratch
from snake_env.envs.observations.chart import Chart
from snake_env.envs.observations.guides import guide_for
from snake_env.envs.observations.outlook_kernels import absorb
from snake_env.envs.observations.raw_kernels import describe_raw_gates
from snake_env.envs.observations.traverse_kernels import (
    describe_frontier,
    describe_frontier_bins,
    reconsider,
)
from snake_env.envs.walking.env import Outcome
from snake_env.envs.walking.episodes import WalkEpisode
from snake_env.envs.walking.frontier_kernels import first_frontier, show_boxed, visit_boxed
from snake_env.envs.walking.state import assign_boxed
from snake_env.support.compiled.packing import Packed
from snake_env.support.numerics.arrays import Floats, Ints
from snake_env.walk.scopes import whole_scope
from snake_env.walk.steps import solve_step
from snake_env.walk.traversal import Traversal, traversal_options


@lru_cache(maxsize=1 << 14)
def reach_of(traversal: Traversal, circuit: Circuit, centre: int) -> Ints:
    """The gates that a visit adds to the frontier, if they are free."""
    every = range(len(circuit.layout.gates))
    return np.array(traversal_options(traversal, circuit, centre, every), np.int64)


class FrontierEpisode(WalkEpisode):
    def __init__(
        self, chip: Chip, passes: int, traversal: Traversal, slots: int, ways: int
    ) -> None:
        super().__init__(chip, passes)
        self.traversal = traversal
        self.frontier = first_frontier(
            self.state, traversal.seed_order(self.problem.layout), slots, ways
        )
        self.packed_frontier = Packed(self.frontier)

    @property
    def shown(self) -> Ints:
        """The gate of each slot that has one."""
        return self.frontier.shown[: self.frontier.counts["shown"].item()]

    def advance(self) -> None:
        show_boxed(self.packed_frontier.box)

    def describe(self, rows: Floats, observation: Floats) -> None:
        """`rows` is the observation's table, indexed [slot, way, feature]."""
        raise NotImplementedError

    def assign(self, slot: int, way: int) -> Outcome:
        raise NotImplementedError

    def unchanging(self) -> list[object]:
        return [*super().unchanging(), self.frontier.seeds]

    def _visit(self, slot: int, scope: int) -> Ints:
        centre, circuit = self.frontier.shown.item(slot), self.problem.circuit
        gates = whole_scope(circuit.layout, centre, scope)
        visit_boxed(self.packed_frontier.box, gates, reach_of(self.traversal, circuit, centre))
        return self.members


class SolvedScopes(FrontierEpisode):
    """Each way is a scope, which Snake's inner optimizer assigns."""

    def __init__(
        self,
        chip: Chip,
        passes: int,
        traversal: Traversal,
        slots: int,
        foresight: int,
        guided: bool,
    ) -> None:
        super().__init__(chip, passes, traversal, slots, int(traversal.scope))
        walk = self.walk
        self.outlook = self.first_outlook(foresight)
        self.guide, self.inner_rng = guide_for(walk.cost, guided), np.random.default_rng([0, 0])

    def describe(self, rows: Floats, observation: Floats) -> None:
        walk, gates = self.walk, self.shown
        arrays = walk.tables, self.outlook, walk.options, walk.landscapes, walk.best
        if self.lap:
            reconsider(*arrays, gates)
        describe_frontier(*arrays, self.guide, gates, rows)

    def assign(self, slot: int, way: int) -> Outcome:
        walk, members = self.walk, self._visit(slot, way + 1)
        chosen, work = solve_step(walk, members, self.inner_rng)
        if way > 1 and self.lap:  # an annealed step can be worse than what was there
            chosen = min(self.state.previous[members], chosen, key=walk.step_cost(members).total)
        completed, foreseen, _ = assign_boxed(self.packed.box, chosen)
        absorb(walk.tables, self.outlook, walk.options, walk.landscapes, members)
        return completed, foreseen, work


class ChosenBins(FrontierEpisode):
    """Each way is one of Assign-v1's bins, so no estimator takes part."""

    def __init__(
        self, chip: Chip, passes: int, traversal: Traversal, slots: int, bins: int
    ) -> None:
        super().__init__(chip, passes, traversal, slots, bins)
        self.scratch, self.choices = bin_scratch(bins), np.zeros((slots, bins), np.int64)

    def describe(self, rows: Floats, observation: Floats) -> None:
        known = self.chart, self.options, self.state.previous
        describe_frontier_bins(*known, self.shown, self.scratch, self.choices, rows)

    def assign(self, slot: int, way: int) -> Outcome:
        self._visit(slot, 1)
        return assign_boxed(self.packed.box, self.choices[slot, way : way + 1])


class RawBins(ChosenBins):
    @cached_property
    def chart(self) -> Chart:
        return self.chip.chart.unmodelled()

    def describe(self, rows: Floats, observation: Floats) -> None:
        known = self.chart, self.options, self.state.previous
        describe_raw_gates(*known, self.shown, self.scratch, self.choices, observation)
