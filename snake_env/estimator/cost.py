"""A sum of one- and two-variable terms: a whole problem, or one step of a walk."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from snake_env.estimator import kernels
from snake_env.estimator.kernels import FREE
from snake_env.estimator.tables import Tables
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, repr=False)
class PairwiseCost:
    """Variable `v` takes an option from 0 to `sizes[v] - 1`, or -1 while it is free.

    Costs are summed cycle errors: the mean cycle error times the number of couplers.

    Attributes:
        tables: The kernels' arrays. Use the methods, since their layout may change.
    """

    tables: Tables

    def __len__(self) -> int:
        return len(self.tables.variables)

    @property
    def sizes(self) -> Ints:
        return self.tables.variables["size"].astype(int)

    @property
    def pairs(self) -> Ints:
        """The pairs of variables that share a term, shape (pairs, 2)."""
        both = np.column_stack([self._owners(), self.tables.links["other"]])
        return np.unique(both[both[:, 0] < both[:, 1]], axis=0)

    def neighbours(self, v: int) -> Ints:
        """The variables that share a term with `v`, once for each term."""
        variable = self.tables.variables[v]
        return self.tables.links["other"][variable["first"] : variable["last"]].copy()

    def unary(self, v: int) -> Floats:
        """The terms of `v` alone, for each of its options."""
        return self.tables.unary[v, : self.tables.variables[v]["size"]].copy()

    def pair(self, v: int, other: int) -> Floats:
        """The terms between two variables, indexed [v's option, other's option]."""
        variables = range(len(self))  # indexing it checks the index, which a kernel does not
        return kernels.pair_table(self.tables, variables[v], variables[other])

    def landscape(self, v: int, options: Ints) -> Floats:
        """The cost of each option of `v`, given the others' options."""
        out = np.empty(self.tables.unary.shape[1], np.float32)
        variables = range(len(self))
        return kernels.landscape(self.tables, variables[v], self.checked(options), out)

    def total(self, options: Ints) -> float:
        """The sum of the terms whose variables are all assigned."""
        return kernels.total(self.tables, self.checked(options))

    def checked(self, options: Ints, least: int = FREE) -> Ints:
        """A copy that is safe to hand to a kernel, which checks no index."""
        options = np.asarray(options)
        if options.shape != (len(self),) or options.dtype.kind not in "iu":
            raise InputError(f"expected {len(self)} integer options, got {options!r:.80}")
        bad = (options < least) | (options >= self.tables.variables["size"])
        if bad.any():
            raise InputError(f"variable {bad.argmax()} has no option {options[bad.argmax()]}")
        return options.astype(np.int64)

    def _owners(self) -> Ints:
        """Each link's own variable."""
        variables = self.tables.variables
        return np.repeat(np.arange(len(self)), variables["last"] - variables["first"])

    def keeping(self, keep: Callable[[int, int], bool]) -> "PairwiseCost":
        """This cost with only the two-variable terms that `keep`, a symmetric test, passes."""
        pairs = zip(self._owners().tolist(), self.tables.links["other"].tolist(), strict=True)
        kept = np.array([keep(v, other) for v, other in pairs], bool)
        new_index = np.concatenate([[0], np.cumsum(kept)])
        variables = self.tables.variables.copy()
        variables["first"] = new_index[variables["first"]]
        variables["last"] = new_index[variables["last"]]
        links = self.tables.links[kept]
        links["twin"] = new_index[links["twin"]]
        return PairwiseCost(self.tables._replace(variables=variables, links=links))
