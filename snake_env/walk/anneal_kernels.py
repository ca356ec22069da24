"""Heat-bath annealing and local descent, compiled."""

from typing import Any

import numpy as np

from snake_env.arrays import Floats, Index, Ints
from snake_env.estimator.kernels import FREE, cheapest, conditioned, f32, landscape, least, total
from snake_env.estimator.tables import RAMP, Tables
from snake_env.jit import kernel
from snake_env.walk.exact_kernels import read_forest, span_forest, subtree_costs

BLOCK = 32
RELATIVE_GAIN = 1e-5  # smaller gains are float32 noise


@kernel
def _sum(weights: Floats) -> Any:
    result = f32(0)
    for i in range(len(weights)):
        result += weights[i]
    return result


@kernel
def sample(costs: Floats, temperature: float, uniform: float) -> int:
    """Draw an option with probability close to exp(−cost / temperature). Overwrites `costs`."""
    floor, slope = least(costs), f32(1 / (16 * temperature))
    for i in range(len(costs)):
        # (1 − x/16)¹⁶ vectorizes, which exp does not. The cut-off keeps clear of denormals.
        weight = max(f32(1) - (costs[i] - floor) * slope, f32(0.05))
        weight *= weight
        weight *= weight
        weight *= weight
        costs[i] = weight * weight
    left = uniform * _sum(costs)
    for start in range(0, len(costs), BLOCK):
        block = costs[start : start + BLOCK]
        mass = _sum(block)
        if left >= mass:
            left -= mass
            continue
        for i in range(len(block)):
            left -= block[i]
            if left < 0:
                return start + i
    return int(np.argmax(costs))  # rounding left a remainder


@kernel
def heat_bath(t: Tables, options: Ints, temperatures: Floats, uniforms: Floats) -> None:
    """One sweep per temperature. `uniforms` is indexed [sweep, variable]."""
    scratch = np.empty(t.unary.shape[1], f32)
    for sweep in range(len(temperatures)):
        for v in range(len(options)):
            costs = landscape(t, v, options, scratch)
            options[v] = sample(costs, temperatures[sweep], uniforms[sweep, v])


@kernel
def descend(t: Tables, options: Ints, first: Index) -> None:
    """Give each variable from `first` on its best option, until none moves."""
    scratch = np.empty(t.unary.shape[1], f32)
    moved = True
    while moved:
        moved = False
        for v in range(first, len(options)):
            costs = landscape(t, v, options, scratch)
            if least(costs) < costs[options[v]] * (1 - RELATIVE_GAIN):
                options[v] = cheapest(costs)
                moved = True


@kernel
def _improve_star(t: Tables, options: Ints, v: int) -> bool:
    """Solve a qubit and its couplers exactly, with everything else held."""
    links = t.links[t.variables[v].first : t.variables[v].last]
    members = np.array([v] + [np.int64(link.other) for link in links if link.kind == RAMP])
    before = options[members]
    star = conditioned(t, options, members)
    is_forest, order, parent = span_forest(star)
    after = before
    if is_forest:
        after = read_forest(star, order, parent, subtree_costs(star, order, parent), np.int64(FREE))
    improved = total(star, after) < total(star, before) * (1 - RELATIVE_GAIN)
    for i in range(len(members)):
        options[members[i]] = after[i] if improved else before[i]
    return improved


@kernel
def descend_stars(t: Tables, options: Ints, rounds: int) -> None:
    """Descend over whole stars, which moves an idle that its couplers would otherwise pin."""
    for _ in range(rounds):
        moved = False
        for v in range(len(options)):
            if t.variables[v].ends == 1 and _improve_star(t, options, v):
                moved = True
        descend(t, options, np.int64(0))
        if not moved:
            return
