"""What `propagate` plans for the chip, as features of a walk. `beliefs=True` asks for them."""

from typing import Any, NamedTuple

import numpy as np

from snake_env.engines.propagation import propagate
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.kernels import FREE, f32, link_cost
from snake_env.estimator.tables import Tables
from snake_env.support.compiled.jit import inline
from snake_env.support.numerics.arrays import Floats, Ints


class PropagatedPlan(NamedTuple):
    """Both arrays are empty in a walk that has no plan."""

    options: Ints  # [gate]: its option in the propagated solution
    marginals: Floats  # [gate, window]: its cost there, once the others have adapted


NO_PLAN = PropagatedPlan(np.zeros(0, np.int64), np.zeros((0, 0), np.float32))


def plan_for(cost: PairwiseCost) -> PropagatedPlan:
    return PropagatedPlan(*propagate(cost))


@inline
def marginal_at(tables: Tables, plan: PropagatedPlan, gate: int, option: int) -> Any:
    size = tables.variables[gate].size
    windows = min(plan.marginals.shape[1], size)
    return plan.marginals[gate, ((option + 1) * windows - 1) // size]


@inline
def cost_to_plan(
    tables: Tables, plan: PropagatedPlan, options: Ints, members: Ints, gate: int, option: int
) -> Any:
    """The terms with the free gates outside `members`, if those go where the plan has them."""
    cost = f32(0)
    for k in range(tables.variables[gate].first, tables.variables[gate].last):
        other = tables.links[k].other
        counts = options[other] == FREE
        for m in range(len(members)):
            counts &= members[m] != other
        if counts:
            cost += link_cost(tables, gate, tables.links[k], option, plan.options[other])
    return cost
