"""The order of a walk: Algorithm 1 of the 2020 paper, with a frontier in place of recursion."""

from collections import OrderedDict
from collections.abc import Container, Iterator
from copy import copy, deepcopy
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from snake_env.circuits.circuit import Circuit
from snake_env.processor.layout import Layout
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError, require_choice, whole_fields
from snake_env.support.numerics.arrays import Bools, Ints
from snake_env.walk.heuristics import HEURISTICS, Heuristic
from snake_env.walk.scopes import distances, nearby, scope_of
from snake_env.walk.state import Walk

RULES = ("arb", "nn", "nnn", "hinged")
# Steps on the incidence graph to a qubit's couplers, nearest neighbours and next-nearest ones.
_REACH = {"hinged": 1, "nn": 2, "nnn": 4}
Scope = int | Literal["global"]


class FixedSteps(NamedTuple):
    """The variables that each step assigns, and the first of each."""

    scopes: list[Ints]
    centres: Ints


@dataclass(frozen=True)
class Traversal:
    """`rule` offers the next centres, `heuristic` picks one, and `scope` is what it assigns.

    `start` names the first centre; the default is the qubit nearest the middle of the chip.
    `traversal_distance` overrides the rule's reach, in steps on the incidence graph.
    """

    scope: Scope = 2
    rule: str = "arb"
    heuristic: str | Heuristic = "bfs"
    start: str | None = None
    traversal_distance: int | None = None

    def __post_init__(self) -> None:
        if self.scope != "global":
            whole_fields(self, scope=(1, limits.STEPS_APART))
        require_choice("rule", self.rule, RULES)
        if not callable(self.heuristic):
            require_choice("heuristic", self.heuristic, HEURISTICS)
        whole_fields(self, traversal_distance=(1, limits.STEPS_APART))

    @property
    def reach(self) -> int:
        """The traversal distance. ARB's reaches the first ring of qubits outside the scope."""
        if self.traversal_distance is not None:
            return self.traversal_distance
        if self.rule != "arb":
            return _REACH[self.rule]
        if self.scope == "global":
            return 0
        return 2 * ((self.scope + 1) // 2)

    @property
    def is_fixed(self) -> bool:
        """Whether the order depends on no cost, so that all processors on a circuit share it."""
        return self.heuristic in ("bfs", "dfs")

    def route(
        self, walk: Walk, rng: np.random.Generator, goal: Bools | None = None
    ) -> Iterator[Ints]:
        """The steps that assign what is still free in `walk`, or only that part of `goal`."""
        if self.is_fixed and goal is None and walk.free.all():
            return iter(self.fixed_steps(walk).scopes)
        return Route(self, walk, rng, goal)

    def fixed_steps(self, walk: Walk) -> FixedSteps:
        """Those of a fixed traversal over a walk that has not begun."""
        remembered = _remembered(self, walk.problem.circuit)
        if not remembered:
            scopes = list(Route(self, walk, np.random.default_rng(0)))
            remembered.append(FixedSteps(scopes, np.array([scope[0] for scope in scopes])))
        return remembered[0]

    def seed_order(self, layout: Layout) -> tuple[int, ...]:
        """The gates at which traversal threads are seeded, in turn."""
        first = middle_qubit(layout) if self.start is None else layout.gate_index(self.start)
        return _seed_order(layout, first)


@lru_cache(maxsize=64)
def _remembered(traversal: Traversal, circuit: Circuit) -> list[FixedSteps]:
    """A slot for `fixed_steps` to fill. The steps take a walk to find, but do not depend on it."""
    return []


@lru_cache(maxsize=32)
def middle_qubit(layout: Layout) -> int:
    positions = layout.gate_positions[: len(layout.qubits)]
    squared_distances = ((positions - positions.mean(axis=0)) ** 2).sum(axis=1)
    return int(np.round(squared_distances, 6).argmin())  # rounded, so that ties go to the first


@lru_cache(maxsize=8)
def _seed_order(layout: Layout, start: int) -> tuple[int, ...]:
    """Where threads are seeded: gates of the start's kind first, each kind nearest first."""
    qubits = len(layout.qubits)
    reached = distances(layout, [start], np.inf)
    cut_off = [gate for gate in range(len(layout.gates)) if gate not in reached]

    def is_other_kind(gate: int) -> bool:
        return (gate < qubits) != (start < qubits)

    return tuple(sorted([*reached, *cut_off], key=is_other_kind))


def traversal_options(
    traversal: Traversal, circuit: Circuit, centre: int, free: Container[int]
) -> list[int]:
    """Free gates in reach that are of the centre's kind and can run together with it."""
    layout = circuit.layout
    qubits = len(layout.qubits)
    reach = traversal.reach
    if traversal.rule == "hinged":
        return [gate for gate in nearby(layout, centre, reach) if gate in free]
    if centre < qubits:
        return [gate for gate in nearby(layout, centre, reach) if gate in free and gate < qubits]
    # Couplers that share a qubit never run together, so reach is counted between their qubits.
    near = nearby(layout, centre, reach + 2)
    return [
        gate
        for gate in near
        if gate in free and gate >= qubits and circuit.run_together(centre, gate)
    ]


class Route:
    """Yields the free variables of each step, centre first. Assign them before asking again.

    When the frontier runs dry, its traversal thread is complete and the next one is seeded.
    """

    def __init__(
        self, traversal: Traversal, walk: Walk, rng: np.random.Generator, goal: Bools | None = None
    ) -> None:
        self.traversal = traversal
        self.walk = walk
        self.rng = rng
        self.layout = walk.problem.layout
        to_assign = walk.free if goal is None else walk.free & goal
        self.free = set(np.flatnonzero(to_assign).tolist())
        seed_order = traversal.seed_order(self.layout)
        self.seeds = [gate for gate in reversed(seed_order) if gate in self.free]  # a stack
        self.frontier: OrderedDict[int, None] = OrderedDict()  # an ordered set

    def __iter__(self) -> "Route":
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> "Route":
        """Faster than the default, which would copy the gates' numbers one by one."""
        twin = copy(self)
        twin.walk, twin.rng = deepcopy((self.walk, self.rng), memo)
        twin.free = self.free.copy()
        twin.seeds = self.seeds.copy()
        twin.frontier = self.frontier.copy()
        return twin

    def __next__(self) -> Ints:
        if not self.offer():
            raise StopIteration
        heuristic = self.traversal.heuristic
        choose = heuristic if callable(heuristic) else HEURISTICS[heuristic]
        centre = choose(self.walk, self.frontier.keys(), self.rng)
        if centre not in self.frontier:
            raise InputError(f"the heuristic chose {centre!r}, which is not in the frontier")
        return self.visit(int(centre), self.traversal.scope)

    def offer(self) -> bool:
        """Make sure that the frontier holds a gate. False when none is free."""
        while self.seeds and not self.frontier:
            seed = self.seeds.pop()
            if seed in self.free:
                self.frontier[seed] = None
        return bool(self.frontier)

    def visit(self, centre: int, scope: Scope) -> Ints:
        """Take the free gates in scope, and add the centre's traversal options to the frontier."""
        if scope == "global":
            members = [centre, *sorted(self.free - {centre})]
        else:
            members = [gate for gate in scope_of(self.layout, centre, scope) if gate in self.free]
        self.free.difference_update(members)
        for gate in members:
            self.frontier.pop(gate, None)
        for gate in traversal_options(self.traversal, self.walk.problem.circuit, centre, self.free):
            self.frontier[gate] = None
            if self.traversal.heuristic == "dfs":
                self.frontier.move_to_end(gate)
        return np.array(members, np.int64)
