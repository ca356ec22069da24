"""The exact optimum of a qubit and its couplers, by branch and bound on the qubit's option.

This is the step of Snake at scope 2. It gives what exact_kernels.py gives, and skips most of the
qubit's options: a cheap bound on each coupler's best response rules them out.
"""

import numpy as np

from snake_env.arrays import Floats, Ints
from snake_env.estimator.kernels import HUGE, STEP, add_pair, cheapest, copy, f32, least
from snake_env.estimator.tables import RAMP, Tables
from snake_env.jit import i64, inline, kernel, lean
from snake_env.simd import WIDTH, count_from, load, maximum, minimum, splat, store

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


@lean
def _add_bound(
    t: Tables, root: int, leaf: int, costs: Floats, scratch: Floats, bounds: Floats
) -> None:
    """For each of the root's options: the least over blocks of the leaf's options of the block's
    least cost, plus the excursion to its nearer edge, plus the mildest ramp there can be."""
    qubit, coupler = t.variables[root], t.variables[leaf]
    k = i64(coupler.first)
    while t.links[k].other != root or t.links[k].kind != RAMP:
        k += 1
    link, prefix, mildest = t.links[k], t.prefix[qubit.qubit[0]], splat(HUGE)
    for i in range(0, len(prefix) - 1, WIDTH):
        left = len(prefix) - 1 - i
        mildest = minimum(mildest, load(prefix, i + 1, left, HUGE) - load(prefix, i, left, 0))
    store(scratch, 0, WIDTH, mildest)
    ramp, spring, blocks = link.w_ramp * least(scratch[:WIDTH]), link.w_excursion, 0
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


@kernel
def solve_star(t: Tables, landscapes: Floats, members: Ints, out: Ints) -> int:
    """Write the best options to `out`. Returns the evaluations made, or 0 if this is no star."""
    root = members[0]
    if not _is_star(t, members):
        return 0
    own = landscapes[root, : t.variables[root].size]
    bounds, scratch, work = own.copy(), np.empty(landscapes.shape[1] + 2 * WIDTH, f32), len(own)
    leaves = members[1:].copy()
    for i in range(1, len(leaves)):  # descending: the order in which subtree_costs adds them
        for j in range(i, 0, -1):
            if leaves[j] > leaves[j - 1]:
                leaves[j], leaves[j - 1] = leaves[j - 1], leaves[j]
    for leaf in leaves:
        _add_bound(t, root, leaf, landscapes[leaf], scratch, bounds)
        work += len(own) * t.variables[leaf].size // WIDTH
    best, out[0] = HUGE, 0
    while True:
        option = cheapest(bounds)
        if bounds[option] * SLACK > best or bounds[option] >= HUGE:
            break
        total, bounds[option] = own[option], HUGE
        for leaf in leaves:
            given = scratch[: t.variables[leaf].size]
            copy(landscapes[leaf], given)
            add_pair(t, leaf, root, option, given)
            total += least(given)
            work += len(given)
        if total < best or (total == best and option < out[0]):
            best, out[0] = total, option
    for i in range(1, len(members)):
        given = scratch[: t.variables[members[i]].size]
        copy(landscapes[members[i]], given)
        add_pair(t, members[i], root, out[0], given)
        out[i] = cheapest(given)
    return work
