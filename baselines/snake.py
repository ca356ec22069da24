"""Google's Snake optimizer: Algorithm 1 of the 2020 paper, with the settings of SI V (2024)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import ClassVar

import numpy as np

from snake_env.engines.inner import INNER_OPTIMIZERS, InnerOptimizer
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.kernels import conditioned, total
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import require_choice, require_flag, whole_fields
from snake_env.support.numerics.arrays import Bools, Floats, Ints
from snake_env.support.numerics.parallel import map_tasks
from snake_env.walk.heuristics import Heuristic
from snake_env.walk.plateaus import hide_plateaus, plateau_costs
from snake_env.walk.scopes import distances, scope_of
from snake_env.walk.state import Walk
from snake_env.walk.steps import solve_step
from snake_env.walk.traversal import Scope, Traversal, middle_qubit


@dataclass(frozen=True)
class Snake:
    """Walk the chip, and solve one scope at a time. Call it with (problem, seed).

    Attributes:
        scope: A step assigns the free gates within S − 1 steps of its centre; or "global".
        rule: Which gates join the frontier: "arb", "nn", "nnn" or "hinged".
        heuristic: Which of them is next: "bfs", "dfs", "random", "fail-first" or a function.
        inner: What solves a step: "auto", another name in docs/solvers.md, or a function.
        start: The first centre's name. The default is the middle qubit.
        seeds: How many starts to take the best of.
        passes: How many times to go over the chip.
        traversal_distance: Overrides the rule's reach.
        constraint_distance: Terms between gates further apart are ignored.
        workers: How many processes to use.
        scheduler: The address of a Dask scheduler to use in their place.
        published: Whether a coupler is blind to a qubit whose idle is free and out of scope, as in
            the paper.
    """

    kinds = ("solver",)
    scope: Scope = 2
    rule: str = "arb"
    heuristic: str | Heuristic = "bfs"
    inner: str | InnerOptimizer = "auto"
    start: str | None = None
    seeds: int = 1
    passes: int = 1
    traversal_distance: int | None = None
    constraint_distance: int | None = None
    workers: int = 1
    scheduler: str | None = None
    published: bool = False
    added_later: ClassVar = ("published",)

    def __post_init__(self) -> None:
        traversal = self._traversal()
        for name in ("scope", "traversal_distance"):  # it has checked them, and made them ints
            object.__setattr__(self, name, getattr(traversal, name))
        if not callable(self.inner):
            require_choice("inner optimizer", self.inner, INNER_OPTIMIZERS)
        require_flag("published", self.published)
        whole_fields(self, seeds=(1, limits.RESTARTS), passes=(1, limits.PASSES))
        whole_fields(self, workers=(1, limits.WORKERS), constraint_distance=(0, limits.STEPS_APART))

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        return problem.configuration(self.complete(problem, None, seed))

    def complete(
        self,
        problem: Problem,
        options: Ints | None,
        seed: int = 0,
        goal: Bools | None = None,
        *,
        cost: PairwiseCost | None = None,
    ) -> Ints:
        """Assign the variables whose option is -1, or those of them in `goal`, and no others.

        `cost` replaces the problem's own.
        """
        cost = problem.cost if cost is None else cost
        visible = self._visible_cost(problem, cost)
        plateaus = plateau_costs(problem) if self.published else None
        run = partial(self._run, problem, visible, plateaus, options, goal, seed)
        numbered_starts = enumerate(self._starts(problem, seed))
        results = map_tasks(run, numbered_starts, self.workers, self.scheduler)
        return results[0] if len(results) == 1 else min(results, key=cost.total)

    def revisit(
        self, problem: Problem, options: Ints, centres: Sequence[int], seed: int = 0
    ) -> Ints:
        """Solve these centres' scopes again with all around them assigned. It never gets worse."""
        options = problem.cost.checked(options, least=0)
        movable = np.ones(len(options), bool)
        rng = np.random.default_rng(seed)
        self._revisit(problem, problem.cost, options, centres, movable, rng)
        return options

    def _traversal(self) -> Traversal:
        return Traversal(self.scope, self.rule, self.heuristic, self.start, self.traversal_distance)

    def _starts(self, problem: Problem, seed: int) -> list[str | None]:
        """The chosen start, then other gates in random order: couplers if it is one and the walk
        is as published, and otherwise qubits."""
        if self.seeds == 1:
            return [self.start]
        layout = problem.layout
        first = layout.qubits[middle_qubit(layout)] if self.start is None else self.start
        if self.published and first not in layout.qubits:
            names = layout.gates[len(layout.qubits) :]
        else:
            names = layout.qubits
        order = np.random.default_rng(seed).permutation(len(names))
        others = [names[i] for i in order if names[i] != first]
        return [self.start, *others[: self.seeds - 1]]

    def _visible_cost(self, problem: Problem, cost: PairwiseCost) -> PairwiseCost:
        """The cost without its terms between gates beyond the constraint distance."""
        limit = self.constraint_distance
        if limit is None:
            return cost
        near = cache(lambda v: distances(problem.layout, [v], limit))
        return cost.keeping(lambda v, other: other in near(v))

    def _run(
        self,
        problem: Problem,
        cost: PairwiseCost,
        plateaus: Floats | None,
        options: Ints | None,
        goal: Bools | None,
        seed: int,
        numbered_start: tuple[int, str | None],
    ) -> Ints:
        """Walk the chip from one start, and then make the later passes."""
        number, start = numbered_start
        rng = np.random.default_rng([seed, number])
        walk = Walk(problem, options, cost)
        movable = walk.free if goal is None else walk.free & goal
        traversal = replace(self._traversal(), start=start)
        centres = []
        for members in traversal.route(walk, rng, goal):
            if plateaus is not None:
                hide_plateaus(walk, members, plateaus)
            if self.inner == "auto":
                chosen, _ = solve_step(walk, members, rng)
            else:
                chosen = self._solve(walk.step_cost(members), rng)
            walk.assign(members, chosen)
            centres.append(int(members[0]))
        for _ in range(self.passes - 1):
            self._revisit(problem, cost, walk.options, centres, movable, rng)
        return walk.options

    def _revisit(
        self,
        problem: Problem,
        cost: PairwiseCost,
        options: Ints,
        centres: Sequence[int],
        movable: Bools,
        rng: np.random.Generator,
    ) -> None:
        scope = len(cost) if self.scope == "global" else self.scope
        for centre in centres:
            members = np.array(scope_of(problem.layout, centre, scope))
            members = members[movable[members]]
            step = PairwiseCost(conditioned(cost.tables, options, members))
            held = options[members]
            found = self._solve(step, rng)
            if total(step.tables, found) < total(step.tables, held):
                options[members] = found

    def _solve(self, step: PairwiseCost, rng: np.random.Generator) -> Ints:
        if callable(self.inner):
            return step.checked(self.inner(step, rng), least=0)
        return INNER_OPTIMIZERS[self.inner](step, rng)
