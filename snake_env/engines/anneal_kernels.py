"""Heat-bath annealing and local descent, compiled."""

from typing import Any

import numpy as np

from snake_env.engines.star_kernels import solve_star
from snake_env.estimator.kernels import (
    FREE,
    add_pair,
    cheapest,
    conditioned,
    copy,
    f32,
    landscape,
    least,
    total,
)
from snake_env.estimator.tables import CURVE, RAMP, STRAY, Tables
from snake_env.support.compiled.jit import i64, kernel, lean
from snake_env.support.numerics.arrays import Floats, Ints

BLOCK = 32
RELATIVE_GAIN = 1e-5  # smaller gains are float32 noise


@lean
def _sum(weights: Floats) -> Any:
    result = f32(0)
    for i in range(len(weights)):
        result += weights[i]
    return result


@lean
def sample(costs: Floats, temperature: float, uniform: float) -> int:
    """Draw an option with probability close to exp(−cost / temperature). Overwrites `costs`."""
    likeliest = cheapest(costs)
    floor, slope = costs[likeliest], f32(1 / (16 * temperature))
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
    return likeliest  # rounding left a remainder


@kernel
def strongest_partners(t: Tables, barrier: float) -> tuple[Ints, float]:
    """For each variable, the one it collides with hardest, or FREE if that is below `barrier`;
    and the height of the hardest collision of all."""
    overall = 0.0
    partners = np.full(len(t.variables), FREE, np.int64)
    for v in range(len(partners)):
        highest = barrier
        for link in t.links[t.variables[v].first : t.variables[v].last]:
            peak = max(link.w_01_01, link.w_01_12) / link.width2
            if link.kind in (STRAY, CURVE) and peak > highest:
                partners[v], highest = link.other, peak
                overall = max(overall, peak)
    return partners, overall


@kernel
def _move_pair(
    t: Tables, options: Ints, v: int, u: int, temperature: float, uniforms: Floats, scratch: Floats
) -> None:
    """Offer `u` an option drawn as if `v` were not there, judge it by what is left for `v`, and
    then redraw `v`. Two gates that collide hard can trade places so, but not one at a time."""
    old = options[u]
    options[u] = options[v] = FREE
    new = sample(landscape(t, u, options, scratch[0]), temperature, uniforms[1])
    if_old = landscape(t, v, options, scratch[0])
    if_new = scratch[1, : len(if_old)]
    copy(if_old, if_new)
    add_pair(t, v, u, old, if_old)
    add_pair(t, v, u, new, if_new)
    accept = least(if_new) - least(if_old) < -temperature * np.log(1 - uniforms[2])
    options[u] = new if accept else old
    options[v] = sample(if_new if accept else if_old, temperature, uniforms[0])


@kernel
def heat_bath(
    t: Tables, options: Ints, partners: Ints, temperatures: Floats, uniforms: Floats
) -> None:
    """One sweep per temperature. `uniforms` is indexed [sweep, variable, 3]."""
    scratch = np.empty((2, t.unary.shape[1]), f32)
    for sweep in range(len(temperatures)):
        for v in range(len(options)):
            if partners[v] == FREE:
                costs = landscape(t, v, options, scratch[0])
                options[v] = sample(costs, temperatures[sweep], uniforms[sweep, v, 0])
            else:
                _move_pair(
                    t, options, v, partners[v], temperatures[sweep], uniforms[sweep, v], scratch
                )


@kernel
def descend(t: Tables, options: Ints, first: int) -> None:
    """Give each variable from `first` on its best option, until none moves."""
    scratch = np.empty(t.unary.shape[1], f32)
    stale = np.ones(len(options), np.bool_)  # whose landscape may have changed
    moved = True
    while moved:
        moved = False
        for v in range(first, len(options)):
            if not stale[v]:
                continue
            stale[v] = False
            costs = landscape(t, v, options, scratch)
            if least(costs) < costs[options[v]] * (1 - RELATIVE_GAIN):
                options[v], moved = cheapest(costs), True
                for k in range(t.variables[v].first, t.variables[v].last):
                    stale[t.links[k].other] = True


@kernel
def _improve_star(t: Tables, options: Ints, v: int) -> bool:
    """Solve a qubit and its couplers exactly, with everything else held."""
    links = t.links[t.variables[v].first : t.variables[v].last]
    members = np.array(
        [v] + [i64(link.other) for link in links if link.kind == RAMP and link.other_place < 2]
    )
    before = options[members]
    star = conditioned(t, options, members)
    after = before.copy()
    solve_star(star, star.unary, np.arange(len(members)), after)
    improved = total(star, after) < total(star, before) * (1 - RELATIVE_GAIN)
    for i in range(len(members)):
        options[members[i]] = after[i] if improved else before[i]
    return improved


@kernel
def descend_stars(t: Tables, options: Ints, iterations: int) -> None:
    """Descend over whole stars, which moves an idle that its couplers would otherwise pin."""
    for _ in range(iterations):
        moved = False
        for v in range(len(options)):
            if t.variables[v].ends == 1 and _improve_star(t, options, v):
                moved = True
        descend(t, options, i64(0))
        if not moved:
            return
