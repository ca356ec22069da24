"""A walk in progress: what has been assigned, and what the rest would cost."""

import numpy as np

from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.kernels import FREE, restrict
from snake_env.estimator.problem import Problem
from snake_env.support.numerics.arrays import Bools, Floats, Ints
from snake_env.walk import kernels


class Walk:
    """The options chosen so far (-1 where free), and what each free option would cost now."""

    def __init__(
        self, problem: Problem, options: Ints | None = None, cost: PairwiseCost | None = None
    ) -> None:
        """`cost` replaces the problem's own, for a walk that sees only some of the terms."""
        self.problem = problem
        self.cost = problem.cost if cost is None else cost
        self.tables = self.cost.tables
        self.sizes = self.cost.sizes
        self.landscapes = self.tables.unary.copy()
        self.best = np.zeros(len(self.cost), np.float32)  # the least of each free landscape
        if options is None:
            self.options: Ints = np.full(len(self.cost), FREE, np.int64)
            kernels.find_best(self.tables.variables, self.landscapes, self.best)
        else:
            self.options = self.cost.checked(options)
            kernels.refresh(self.tables, self.options, self.landscapes, self.best)

    @property
    def free(self) -> Bools:
        return self.options == FREE

    def landscape(self, v: int) -> Floats:
        """The cost of each option of a free variable, given what is assigned."""
        return self.landscapes[v, : self.sizes[v]]

    def step_cost(self, members: Ints) -> PairwiseCost:
        """The Snake estimator E_S: the terms that assigning these free variables completes."""
        return PairwiseCost(restrict(self.tables, members, self.landscapes[members]))

    def assign(self, members: Ints, chosen: Ints) -> tuple[float, float]:
        """Returns the cost completed, and the change in the sum of free variables' best costs.

        Nothing is checked here: the members must be free, and the options theirs.
        """
        return kernels.assign(
            self.tables, self.options, self.landscapes, self.best, members, chosen
        )

    def release(self, members: Ints) -> float:
        """Free some variables of a finished walk. Returns the cost that is no longer completed."""
        return kernels.release(self.tables, self.options, self.landscapes, self.best, members)
