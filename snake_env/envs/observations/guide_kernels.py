"""What `propagate` plans for the chip, as features of a walk, compiled."""

from typing import Any, NamedTuple

from snake_env.estimator.kernels import FREE, f32, link_cost
from snake_env.estimator.tables import Tables
from snake_env.support.compiled.jit import inline
from snake_env.support.numerics.arrays import Floats, Ints


class Guide(NamedTuple):
    """Both are empty in a walk with no guide."""

    plan: Ints  # [gate]: its option in the propagated solution
    marginals: Floats  # [gate, window]: its cost there, once the others have adapted


@inline
def marginal_at(t: Tables, g: Guide, v: int, option: int) -> Any:
    size = t.variables[v].size
    return g.marginals[v, ((option + 1) * min(g.marginals.shape[1], size) - 1) // size]


@inline
def cost_to_plan(t: Tables, g: Guide, options: Ints, members: Ints, v: int, option: int) -> Any:
    """The terms with the free gates outside `members`, if those go where the plan has them."""
    cost = f32(0)
    for k in range(t.variables[v].first, t.variables[v].last):
        other = t.links[k].other
        outside = options[other] == FREE
        for m in range(len(members)):
            outside &= members[m] != other
        if outside:
            cost += link_cost(t, v, t.links[k], option, g.plan[other])
    return cost
