"""The exact optimum of a qubit and its couplers, by branch and bound on the qubit's option.

This is the step of Snake at scope 2. It gives what exact_kernels.py gives, and skips most of the
qubit's options: a cheap bound on each coupler's best response rules them out.
"""

from typing import Any

import numpy as np

from snake_env.estimator.kernels import (
    HUGE,
    STEP,
    Record,
    add_pair,
    cheapest,
    copy,
    f32,
    least,
    locate,
    ramp_cost,
)
from snake_env.estimator.tables import RAMP, Tables
from snake_env.support.compiled.jit import i64, inline, kernel, lean
from snake_env.support.compiled.simd import (
    WIDTH,
    count_from,
    least_lane,
    load,
    maximum,
    minimum,
    splat,
    store,
)
from snake_env.support.numerics.arrays import Floats, Ints

SLACK = f32(1 - 1e-4)  # keeps rounding from lifting a bound above the truth


@inline
def _is_star(t: Tables, members: Ints) -> bool:
    """Whether the first member is a qubit, and each other shares terms with it alone."""
    for leaf in members[1:]:
        hinged = False
        for link in t.links[t.variables[leaf].first : t.variables[leaf].last]:
            hinged |= link.other == members[0] and link.kind == RAMP
            for other in members[1:]:
                if link.other == other:
                    return False
        if not hinged:
            return False
    return t.variables[members[0]].ends == 1


@inline
def _mildest_cell(prefix: Floats) -> Any:
    mildest = splat(HUGE)
    for i in range(0, len(prefix) - 1, WIDTH):
        left = len(prefix) - 1 - i
        mildest = minimum(mildest, load(prefix, i + 1, left, HUGE) - load(prefix, i, left, 0))
    return least_lane(mildest)


@lean
def _add_bound(
    t: Tables, root: int, leaf: int, mildest: Any, costs: Floats, scratch: Floats, bounds: Floats
) -> None:
    """For each of the root's options: the least over blocks of the leaf's options of the block's
    least cost, plus the excursion to its nearer edge, plus the mildest ramp there can be."""
    qubit, coupler = t.variables[root], t.variables[leaf]
    k = i64(coupler.first)
    while t.links[k].other != root or t.links[k].kind != RAMP:
        k += 1
    link = t.links[k]
    ramp, spring, blocks = link.w_ramp * mildest, link.w_excursion, 0
    for branch in range(2):
        first, last = (coupler.split, coupler.size) if branch else (0, coupler.split)
        for start in range(first, last, WIDTH):
            scratch[2 * blocks] = least(costs[start : min(start + WIDTH, last)]) + ramp
            scratch[2 * blocks + 1] = coupler.origin[branch, link.place] + STEP * (start - first)
            blocks += 1
    for i in range(0, len(bounds), WIDTH):
        idle, low = qubit.origin[0, 0] + STEP * count_from(i), splat(HUGE)
        for block in range(blocks):
            above = idle - scratch[2 * block + 1]
            gap = maximum(maximum(above - STEP * (WIDTH - 1), 0 - above), 0)
            low = minimum(low, scratch[2 * block] + spring * gap * gap)
        store(bounds, i, len(bounds) - i, load(bounds, i, len(bounds) - i, 0) + low)


@inline
def _only_link(t: Tables, leaf: int, root: int) -> int:
    """The one link from the leaf to the root, which is then a ramp; or -1 if there are several."""
    found = count = i64(0)
    for k in range(t.variables[leaf].first, t.variables[leaf].last):
        if t.links[k].other == root:
            found, count = i64(k), count + 1
    return found if count == 1 else i64(-1)


@lean
def _least_with_ramp(t: Tables, leaf: int, link: Record, option: int, costs: Floats) -> Any:
    """The least of the leaf's costs once `add_link` has added a ramp, without storing them."""
    coupler, low = t.variables[leaf], splat(HUGE)
    there, idle = locate(t.variables[link.other], link.other_place, option)
    prefix, weights = t.prefix[coupler.qubit[link.place]], (link.w_ramp, link.w_excursion)
    below, above = prefix[idle], prefix[idle + 1]
    for branch in range(2):
        first, last = (coupler.split, coupler.size) if branch else (0, coupler.split)
        cell = coupler.cell[branch, link.place]
        cells = count_from(cell - idle)
        here = (coupler.origin[branch, link.place] - there) + STEP * count_from(0)
        for i in range(0, last - first, WIDTH):
            left = last - first - i
            rise = load(prefix, cell + i + 1, left, 0) - below
            fall = above - load(prefix, cell + i, left, 0)
            ramp = ramp_cost(weights, rise, fall, cells, here)
            low = minimum(low, load(costs, first + i, left, HUGE) + ramp)
            cells += WIDTH
            here += STEP * WIDTH
    return least_lane(low)


@lean
def _search(
    t: Tables,
    landscapes: Floats,
    members: Ints,
    leaves: Ints,
    ramps: Ints,
    bounds: Floats,
    scratch: Floats,
    out: Ints,
) -> int:
    """`leaves` and `bounds` come as copies of the other members and of the root's landscape."""
    if not _is_star(t, members):
        return 0
    root, work = members[0], len(bounds)
    own = landscapes[root, : len(bounds)]
    for i in range(1, len(leaves)):  # descending: the order in which subtree_costs adds them
        for j in range(i, 0, -1):
            if leaves[j] > leaves[j - 1]:
                leaves[j], leaves[j - 1] = leaves[j - 1], leaves[j]
    mildest, options = _mildest_cell(t.prefix[t.variables[root].qubit[0]]), 0
    for i in range(len(leaves)):
        leaf, ramps[i] = leaves[i], _only_link(t, leaves[i], root)
        _add_bound(t, root, leaf, mildest, landscapes[leaf], scratch, bounds)
        work += len(own) * t.variables[leaf].size // WIDTH
        options += t.variables[leaf].size
    best, out[0] = HUGE, 0
    while True:
        option = cheapest(bounds)
        if bounds[option] * SLACK > best or bounds[option] >= HUGE:
            break
        total, bounds[option], work = own[option], HUGE, work + options
        for i in range(len(leaves)):
            leaf = leaves[i]
            given = scratch[: t.variables[leaf].size]
            if ramps[i] >= 0:
                total += _least_with_ramp(t, leaf, t.links[ramps[i]], option, landscapes[leaf])
            else:
                copy(landscapes[leaf], given)
                add_pair(t, leaf, root, option, given)
                total += least(given)
        if total < best or (total == best and option < out[0]):
            best, out[0] = total, option
    for i in range(1, len(members)):
        given = scratch[: t.variables[members[i]].size]
        copy(landscapes[members[i]], given)
        add_pair(t, members[i], root, out[0], given)
        out[i] = cheapest(given)
    return work


@kernel
def solve_star(t: Tables, landscapes: Floats, members: Ints, out: Ints) -> int:
    """Write the best options to `out`. Returns the evaluations made, or 0 if this is no star."""
    bounds = landscapes[members[0], : t.variables[members[0]].size].copy()
    scratch = np.empty(landscapes.shape[1] + 2 * WIDTH, f32)
    leaves, ramps = members[1:].copy(), np.empty(len(members), np.int64)
    return _search(t, landscapes, members, leaves, ramps, bounds, scratch, out)
