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

BLOCK = 32  # options whose weights are summed at once, in the search for the one that was drawn
LEAST_BASE = f32(0.05)  # its 16th power is negligible, and is still no denormal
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
    floor = costs[likeliest]
    slope = f32(1 / (16 * temperature))
    for i in range(len(costs)):
        # (1 − x/16)¹⁶ vectorizes, which exp does not.
        weight = max(f32(1) - (costs[i] - floor) * slope, LEAST_BASE)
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
def strongest_partners(tables: Tables, barrier: float) -> tuple[Ints, float]:
    """For each variable, the one it collides with hardest, or FREE if that is below `barrier`;
    and the height of the hardest collision of all."""
    overall = 0.0
    partners = np.full(len(tables.variables), FREE, np.int64)
    for v in range(len(partners)):
        highest = barrier
        for link in tables.links[tables.variables[v].first : tables.variables[v].last]:
            peak = max(link.w_01_01, link.w_01_12) / link.width2
            if link.kind in (STRAY, CURVE) and peak > highest:
                partners[v] = link.other
                highest = peak
                overall = max(overall, peak)
    return partners, overall


@kernel
def _move_pair(
    tables: Tables,
    options: Ints,
    v: int,
    u: int,
    temperature: float,
    uniforms: Floats,
    scratch: Floats,
) -> None:
    """Move two gates that collide hard. Together they can trade places, which neither can alone.

    `u` is offered an option that is drawn as if `v` were not there. The Metropolis rule accepts it
    or not, by the least cost that it leaves for `v`. Then `v` is drawn again.
    """
    old = options[u]
    options[u] = options[v] = FREE
    new = sample(landscape(tables, u, options, scratch[0]), temperature, uniforms[1])
    if_old = landscape(tables, v, options, scratch[0])
    if_new = scratch[1, : len(if_old)]
    copy(if_old, if_new)
    add_pair(tables, v, u, old, if_old)
    add_pair(tables, v, u, new, if_new)
    accept = least(if_new) - least(if_old) < -temperature * np.log(1 - uniforms[2])
    options[u] = new if accept else old
    options[v] = sample(if_new if accept else if_old, temperature, uniforms[0])


@kernel
def heat_bath(
    tables: Tables, options: Ints, partners: Ints, temperatures: Floats, uniforms: Floats
) -> None:
    """One sweep per temperature, in which each variable is drawn again given all the others.

    `uniforms` is indexed [sweep, variable, draw]. The three draws choose the variable's option,
    choose its partner's, and accept or refuse that.
    """
    scratch = np.empty((2, tables.unary.shape[1]), f32)
    for sweep in range(len(temperatures)):
        for v in range(len(options)):
            if partners[v] == FREE:
                costs = landscape(tables, v, options, scratch[0])
                options[v] = sample(costs, temperatures[sweep], uniforms[sweep, v, 0])
            else:
                _move_pair(
                    tables,
                    options,
                    v,
                    partners[v],
                    temperatures[sweep],
                    uniforms[sweep, v],
                    scratch,
                )


@kernel
def descend(tables: Tables, options: Ints, first: int) -> None:
    """Give each variable from `first` on its best option, until none moves."""
    scratch = np.empty(tables.unary.shape[1], f32)
    stale = np.ones(len(options), np.bool_)  # whose landscape may have changed
    moved = True
    while moved:
        moved = False
        for v in range(first, len(options)):
            if not stale[v]:
                continue
            stale[v] = False
            costs = landscape(tables, v, options, scratch)
            if least(costs) < costs[options[v]] * (1 - RELATIVE_GAIN):
                options[v] = cheapest(costs)
                moved = True
                for k in range(tables.variables[v].first, tables.variables[v].last):
                    stale[tables.links[k].other] = True


@kernel
def _improve_star(tables: Tables, options: Ints, v: int) -> bool:
    """Solve a qubit and its couplers exactly, with everything else held."""
    links = tables.links[tables.variables[v].first : tables.variables[v].last]
    # A coupler has one ramp to each of its first two places, and may have more to further ones.
    couplers = [i64(link.other) for link in links if link.kind == RAMP and link.other_place < 2]
    members = np.array([v] + couplers)  # noqa: RUF005 (Numba cannot unpack into a list)
    before = options[members]
    star = conditioned(tables, options, members)
    after = before.copy()
    solve_star(star, star.unary, np.arange(len(members)), after)
    improved = total(star, after) < total(star, before) * (1 - RELATIVE_GAIN)
    for i in range(len(members)):
        options[members[i]] = after[i] if improved else before[i]
    return improved


@kernel
def descend_stars(tables: Tables, options: Ints, iterations: int) -> None:
    """Descend over stars, each a qubit with its couplers. This moves an idle that those couplers
    would otherwise pin."""
    for _ in range(iterations):
        moved = False
        for v in range(len(options)):
            is_qubit = tables.variables[v].ends == 1
            if is_qubit and _improve_star(tables, options, v):
                moved = True
        descend(tables, options, i64(0))
        if not moved:
            return
