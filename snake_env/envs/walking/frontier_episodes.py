"""An episode of Traverse, in each of the ways in which it can visit a gate of its frontier."""

from functools import cached_property, lru_cache

import numpy as np

from snake_env.circuits.circuit import Circuit
from snake_env.envs.common.source import Chip
from snake_env.envs.observations.bin_kernels import bin_scratch
from snake_env.envs.observations.chip_data import ChipData
from snake_env.envs.observations.lookahead_kernels import update_neighbours
from snake_env.envs.observations.plan_kernels import NO_PLAN, plan_for
from snake_env.envs.observations.raw_kernels import describe_raw_gates
from snake_env.envs.observations.traverse_kernels import (
    describe_frontier,
    describe_frontier_bins,
    refresh_costs,
)
from snake_env.envs.walking.env import Outcome
from snake_env.envs.walking.episodes import INNER_SEED, WalkEpisode
from snake_env.envs.walking.frontier_kernels import fill_slots_boxed, first_frontier, visit_boxed
from snake_env.envs.walking.state import assign_boxed
from snake_env.support.compiled.packing import Packed
from snake_env.support.numerics.arrays import Floats, Ints
from snake_env.walk.scopes import whole_scope
from snake_env.walk.steps import solve_step
from snake_env.walk.traversal import Traversal, traversal_options

STAR_SCOPE = 2  # a qubit with its couplers: the widest scope that is always solved exactly


@lru_cache(maxsize=1 << 14)
def reach_of(traversal: Traversal, circuit: Circuit, centre: int) -> Ints:
    """The gates that a visit adds to the frontier, if they are free."""
    all_gates = range(len(circuit.layout.gates))
    return np.array(traversal_options(traversal, circuit, centre, all_gates), np.int64)


class FrontierEpisode(WalkEpisode):
    def __init__(
        self, chip: Chip, passes: int, traversal: Traversal, slots: int, ways: int
    ) -> None:
        super().__init__(chip, passes)
        self.traversal = traversal
        seeds = traversal.seed_order(self.problem.layout)
        self.frontier = first_frontier(self.state, seeds, slots, ways)
        self.packed_frontier = Packed(self.frontier)

    @property
    def shown(self) -> Ints:
        """The gate of each slot that has one."""
        return self.frontier.shown[: self.frontier.counts["shown"].item()]

    def advance(self) -> None:
        fill_slots_boxed(self.packed_frontier.box)

    def describe(self, rows: Floats, observation: Floats) -> None:
        """Fill the observation's table, of which `rows` is a view indexed [slot, way, feature]."""
        raise NotImplementedError

    def assign(self, slot: int, way: int) -> Outcome:
        raise NotImplementedError

    def unchanging(self) -> list[object]:
        return [*super().unchanging(), self.frontier.seeds]

    def _visit(self, slot: int, scope: int) -> Ints:
        """Begin a step round the slot's gate. Returns the step's gates."""
        circuit = self.problem.circuit
        centre = self.frontier.shown.item(slot)
        gates = whole_scope(circuit.layout, centre, scope)
        visit_boxed(self.packed_frontier.box, gates, reach_of(self.traversal, circuit, centre))
        return self.members


class ScopeEpisode(FrontierEpisode):
    """Each way is a scope, which Snake's inner optimizer assigns."""

    def __init__(
        self,
        chip: Chip,
        passes: int,
        traversal: Traversal,
        slots: int,
        *,
        foresight: int,
        with_plan: bool,
    ) -> None:
        super().__init__(chip, passes, traversal, slots, ways=int(traversal.scope))
        self.lookahead = self.first_lookahead(foresight)
        self.plan = plan_for(self.walk.cost) if with_plan else NO_PLAN
        self.inner_rng = np.random.default_rng(INNER_SEED)

    def describe(self, rows: Floats, observation: Floats) -> None:
        walk = self.walk
        gates = self.shown
        arrays = walk.tables, self.lookahead, walk.options, walk.landscapes, walk.best
        if self.pass_index > 0:
            refresh_costs(*arrays, gates)
        describe_frontier(*arrays, self.plan, gates, rows)

    def assign(self, slot: int, way: int) -> Outcome:
        walk = self.walk
        scope = way + 1
        members = self._visit(slot, scope)
        chosen, work = solve_step(walk, members, self.inner_rng)
        if scope > STAR_SCOPE and self.pass_index > 0:
            # An annealed step can be worse than what was there.
            held = self.state.previous[members]
            chosen = min(held, chosen, key=walk.step_cost(members).total)
        completed, foreseen, _ = assign_boxed(self.packed.box, chosen)
        update_neighbours(walk.tables, self.lookahead, walk.options, walk.landscapes, members)
        return completed, foreseen, work


class BinEpisode(FrontierEpisode):
    """Each way is one of Assign-v1's bins, so no estimator takes part."""

    def __init__(
        self, chip: Chip, passes: int, traversal: Traversal, slots: int, bins: int
    ) -> None:
        super().__init__(chip, passes, traversal, slots, ways=bins)
        self.scratch = bin_scratch(bins)
        self.choices = np.zeros((slots, bins), np.int64)  # the option of each bin

    def describe(self, rows: Floats, observation: Floats) -> None:
        known = self.data, self.options, self.state.previous
        describe_frontier_bins(*known, self.shown, self.scratch, self.choices, rows)

    def assign(self, slot: int, way: int) -> Outcome:
        self._visit(slot, scope=1)
        return assign_boxed(self.packed.box, self.choices[slot, way : way + 1])


class RawBinEpisode(BinEpisode):
    """The same with raw features."""

    @cached_property
    def data(self) -> ChipData:
        return self.chip.chip_data.unmodelled()

    def describe(self, rows: Floats, observation: Floats) -> None:
        known = self.data, self.options, self.state.previous
        describe_raw_gates(*known, self.shown, self.scratch, self.choices, observation)
