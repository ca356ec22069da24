"""The exact optimum of a qubit and its couplers, by branch and bound on the qubit's option.

This is the step of Snake at scope 2. It gives what exact_kernels.py gives, and skips most of the
qubit's options: a cheap bound on each coupler's best response rules them out. The qubit is the
star's *root*, and the couplers are its *leaves*.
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
def _is_star(tables: Tables, members: Ints) -> bool:
    """Whether the first member is a qubit, and each other shares terms with it alone."""
    for leaf in members[1:]:
        hinged = False
        for link in tables.links[tables.variables[leaf].first : tables.variables[leaf].last]:
            hinged |= link.other == members[0] and link.kind == RAMP
            for other in members[1:]:
                if link.other == other:
                    return False
        if not hinged:
            return False
    return tables.variables[members[0]].ends == 1


@inline
def _mildest_cell(prefix: Floats) -> Any:
    """The least error of any cell of a qubit's spectrum, from their running sums."""
    mildest = splat(HUGE)
    for i in range(0, len(prefix) - 1, WIDTH):
        left = len(prefix) - 1 - i
        errors = load(prefix, i + 1, left, HUGE) - load(prefix, i, left, 0)
        mildest = minimum(mildest, errors)
    return least_lane(mildest)


@lean
def _add_bound(
    tables: Tables,
    root: int,
    leaf: int,
    mildest: Any,
    costs: Floats,
    scratch: Floats,
    bounds: Floats,
) -> None:
    """Add to `bounds` a lower bound on the leaf's cost, for each of the root's options.

    The leaf's options are taken in blocks of WIDTH. None in a block costs less than the block's
    least cost, plus the excursion to its nearer edge, plus the mildest ramp there can be.
    """
    qubit, coupler = tables.variables[root], tables.variables[leaf]
    k = i64(coupler.first)
    while tables.links[k].other != root or tables.links[k].kind != RAMP:
        k += 1
    link = tables.links[k]
    mildest_ramp = link.w_ramp * mildest
    w_excursion = link.w_excursion

    # `scratch` gets two numbers for each block: its least cost, and its lowest frequency.
    blocks = 0
    for branch in range(2):
        first, last = (coupler.split, coupler.size) if branch else (0, coupler.split)
        for start in range(first, last, WIDTH):
            scratch[2 * blocks] = least(costs[start : min(start + WIDTH, last)]) + mildest_ramp
            scratch[2 * blocks + 1] = coupler.origin[branch, link.place] + STEP * (start - first)
            blocks += 1

    for i in range(0, len(bounds), WIDTH):
        idle = qubit.origin[0, 0] + STEP * count_from(i)
        low = splat(HUGE)
        for block in range(blocks):
            above = idle - scratch[2 * block + 1]
            gap = maximum(maximum(above - STEP * (WIDTH - 1), 0 - above), 0)
            low = minimum(low, scratch[2 * block] + w_excursion * gap * gap)
        store(bounds, i, len(bounds) - i, load(bounds, i, len(bounds) - i, 0) + low)


@inline
def _only_link(tables: Tables, leaf: int, root: int) -> int:
    """The one link from the leaf to the root, which is then a ramp; or -1 if there are several."""
    found = count = i64(0)
    for k in range(tables.variables[leaf].first, tables.variables[leaf].last):
        if tables.links[k].other == root:
            found = i64(k)
            count += 1
    return found if count == 1 else i64(-1)


@lean
def _least_with_ramp(tables: Tables, leaf: int, link: Record, option: int, costs: Floats) -> Any:
    """The least of the leaf's costs once `add_link` has added a ramp, without storing them."""
    coupler = tables.variables[leaf]
    idle_mhz, idle_cell = locate(tables.variables[link.other], link.other_place, option)
    prefix = tables.prefix[coupler.qubit[link.place]]
    weights = link.w_ramp, link.w_excursion
    below, above = prefix[idle_cell], prefix[idle_cell + 1]
    low = splat(HUGE)
    for branch in range(2):
        first, last = (coupler.split, coupler.size) if branch else (0, coupler.split)
        cell = coupler.cell[branch, link.place]
        cells = count_from(cell - idle_cell)
        excursion = (coupler.origin[branch, link.place] - idle_mhz) + STEP * count_from(0)
        for i in range(0, last - first, WIDTH):
            left = last - first - i
            rise = load(prefix, cell + i + 1, left, 0) - below
            fall = above - load(prefix, cell + i, left, 0)
            ramp = ramp_cost(weights, rise, fall, cells, excursion)
            low = minimum(low, load(costs, first + i, left, HUGE) + ramp)
            cells += WIDTH
            excursion += STEP * WIDTH
    return least_lane(low)


@inline
def _sort_descending(values: Ints) -> None:
    for i in range(1, len(values)):
        for j in range(i, 0, -1):
            if values[j] > values[j - 1]:
                values[j], values[j - 1] = values[j - 1], values[j]


@lean
def _search(
    tables: Tables,
    landscapes: Floats,
    members: Ints,
    leaves: Ints,
    ramps: Ints,
    bounds: Floats,
    scratch: Floats,
    out: Ints,
) -> int:
    """`solve_star`, on arrays that it has made. `leaves` comes as a copy of the members after the
    root, and `bounds` as a copy of the root's landscape. `ramps` and `scratch` hold anything."""
    if not _is_star(tables, members):
        return 0
    root = members[0]
    own = landscapes[root, : len(bounds)]
    work = len(bounds)
    _sort_descending(leaves)  # the order in which subtree_costs adds them, so sums round alike

    # Bound the star's cost from below at each of the root's options.
    mildest = _mildest_cell(tables.prefix[tables.variables[root].qubit[0]])
    leaf_options = 0
    for i in range(len(leaves)):
        leaf = leaves[i]
        ramps[i] = _only_link(tables, leaf, root)
        _add_bound(tables, root, leaf, mildest, landscapes[leaf], scratch, bounds)
        work += len(own) * tables.variables[leaf].size // WIDTH
        leaf_options += tables.variables[leaf].size

    # Try those options, lowest bound first, until no bound is below the best cost.
    best = HUGE
    out[0] = 0
    while True:
        option = cheapest(bounds)
        if bounds[option] * SLACK > best or bounds[option] >= HUGE:
            break
        bounds[option] = HUGE  # marks it as tried
        work += leaf_options
        total = own[option]
        for i in range(len(leaves)):
            leaf = leaves[i]
            given = scratch[: tables.variables[leaf].size]
            if ramps[i] >= 0:
                total += _least_with_ramp(
                    tables, leaf, tables.links[ramps[i]], option, landscapes[leaf]
                )
            else:
                copy(landscapes[leaf], given)
                add_pair(tables, leaf, root, option, given)
                total += least(given)
        if total < best or (total == best and option < out[0]):
            best = total
            out[0] = option

    # Give each leaf its best response to the root's option.
    for i in range(1, len(members)):
        given = scratch[: tables.variables[members[i]].size]
        copy(landscapes[members[i]], given)
        add_pair(tables, members[i], root, out[0], given)
        out[i] = cheapest(given)
    return work


@kernel
def solve_star(tables: Tables, landscapes: Floats, members: Ints, out: Ints) -> int:
    """Write the best options to `out`. Returns the evaluations made, or 0 if this is no star."""
    bounds = landscapes[members[0], : tables.variables[members[0]].size].copy()
    scratch = np.empty(landscapes.shape[1] + 2 * WIDTH, f32)
    leaves = members[1:].copy()
    ramps = np.empty(len(members), np.int64)
    return _search(tables, landscapes, members, leaves, ramps, bounds, scratch, out)
