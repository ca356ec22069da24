"""What a choice would do to its free neighbours, compiled.

Each free variable is summed up by sixteen fallbacks: the cheapest option in each of sixteen equal
windows. With foresight, free variables also pass messages over those windows,
so that a fallback which would hurt gates further on counts as dearer.
"""

from typing import Any, NamedTuple

import numpy as np

from snake_env.estimator.kernels import (
    FREE,
    HUGE,
    STEP,
    cheapest_between,
    curve_origin,
    f32,
    link_cost,
    ramp_cost,
    stray_cost,
    stray_terms,
)
from snake_env.estimator.tables import CURVE, DENSE, STRAY, Tables
from snake_env.support.compiled.jit import i64, inline, lean
from snake_env.support.compiled.simd import (
    WIDTH,
    Lanes,
    gather,
    if_less,
    least_lane,
    maximum,
    minimum,
    row,
    set_row,
    splat,
    sqrt,
)
from snake_env.support.numerics.arrays import Floats, Ints

# Temperatures of the soft minimum, in summed cycle error, tuned on validation processors.
SOFTNESS, MESSAGE_SOFTNESS = 5e-4, 4e-4
UNUSED = f32(1e3)  # the cost of a window that holds no option
# The planes of `windows`, and the rows of `scratch` after the sixteen of the grid.
OPTION, COST, FIELD = 0, 1, 2
THERE, BELOW, ABOVE, CELL, BASE = range(WIDTH, WIDTH + 5)
SCRATCH_ROWS = WIDTH + 5


class Outlook(NamedTuple):
    windows: Floats  # [variable, OPTION or COST or FIELD, window]; FIELD sums the messages in
    messages: Floats  # [the first link of a pair, window]: to its owner. Empty without foresight.
    scratch: Floats  # [SCRATCH_ROWS, lane]


@inline
def window_minima(costs: Floats, out: Any) -> int:
    """Cut the options into equal windows and take the cheapest of each. Returns how many.

    The cheapest few options overall would all sit in one dip, and offer no real choice.
    """
    count, start = min(len(out), len(costs)), i64(0)
    for w in range(count):
        stop = (w + 1) * len(costs) // WIDTH if count == WIDTH else (w + 1) * len(costs) // count
        out[w] = cheapest_between(costs, start, stop)
        start = stop
    return count


@lean
def find_window_minima(costs: Floats, out: Any) -> int:
    return window_minima(costs, out)


@inline
def find_fallbacks(t: Tables, o: Outlook, landscapes: Floats, v: int) -> None:
    costs = landscapes[v, : t.variables[v].size]
    count = window_minima(costs, o.windows[v, OPTION])
    for w in range(WIDTH):
        o.windows[v, COST, w] = costs[int(o.windows[v, OPTION, w])] if w < count else UNUSED


@inline
def along(origins: Any, split: int, end: int, options: Lanes, step: Any) -> Lanes:
    """Frequencies or cells, as `locate` gives them, for sixteen options at once."""
    second = origins[1, end] - step * split
    return if_less(options, split, origins[0, end], second) + step * options


@inline
def _gather_prefix(prefix: Floats, cells: Lanes, scratch: Floats) -> None:
    set_row(scratch, CELL, cells)
    for lane in range(WIDTH):
        cell = int(scratch[CELL, lane])
        scratch[BELOW, lane], scratch[ABOVE, lane] = prefix[cell], prefix[cell + 1]


@inline
def add_to_grid(t: Tables, o: Outlook, v: int, link: Any, choices: Floats, fresh: bool) -> None:
    """Add one term to the scratch grid: a row per fallback of the neighbour, a lane per choice."""
    variable, other, scratch = t.variables[v], t.variables[link.other], o.scratch
    mine, theirs = row(choices, 0), row(o.windows, 3 * link.other + OPTION)
    if link.kind == DENSE:
        for w in range(WIDTH):
            for c in range(WIDTH):
                cost = link_cost(t, v, link, int(choices[c]), int(o.windows[link.other, OPTION, w]))
                scratch[w, c] = cost if fresh else scratch[w, c] + cost
        return
    here = along(variable.origin, variable.split, link.place, mine, STEP)
    set_row(scratch, THERE, along(other.origin, other.split, link.other_place, theirs, STEP))
    if link.kind == STRAY:
        terms = stray_terms(link)
        for w in range(WIDTH):
            lanes = stray_cost(terms, here - scratch[THERE, w])
            set_row(scratch, w, lanes if fresh else lanes + row(scratch, w))
        return
    cells = along(variable.cell, variable.split, link.place, mine, f32(1))
    other_cells = along(other.cell, other.split, link.other_place, theirs, f32(1))
    if link.kind == CURVE:
        set_row(scratch, CELL, other_cells)
        for w in range(WIDTH):
            origin = curve_origin(link, i64(scratch[CELL, w]))
            lanes = link.w_curve * gather(t.dense, origin, cells)
            set_row(scratch, w, lanes if fresh else lanes + row(scratch, w))
        return
    prefix, weights = t.prefix[variable.qubit[link.place]], (link.w_ramp, link.w_excursion)
    _gather_prefix(prefix, cells, scratch)
    below, above = row(scratch, BELOW), row(scratch, ABOVE)
    _gather_prefix(prefix, other_cells, scratch)
    for w in range(WIDTH):
        rise, fall = above - scratch[BELOW, w], scratch[ABOVE, w] - below
        lanes = ramp_cost(weights, rise, fall, cells - scratch[CELL, w], here - scratch[THERE, w])
        set_row(scratch, w, lanes if fresh else lanes + row(scratch, w))


@inline
def grid_minima(scratch: Floats, base: Lanes, softness: float) -> tuple[Lanes, Lanes]:
    """For each choice, the neighbour's least cost and its soft minimum. `base` is per row."""
    set_row(scratch, BASE, base)
    low, mass = splat(HUGE), splat(0)
    for w in range(WIDTH):
        low = minimum(low, row(scratch, w) + scratch[BASE, w])
    for w in range(WIDTH):
        # (1 − x/8)⁸ stands in for exp(−x), and below, a ratio for the logarithm.
        weight = maximum(1 - (row(scratch, w) + scratch[BASE, w] - low) * (1 / (8 * softness)), 0)
        weight *= weight
        weight *= weight
        mass += weight * weight
    return low, low - softness * 6 * (mass - 1) / (mass + 1 + 4 * sqrt(mass))


@inline
def first_link(t: Tables, k: int) -> int:
    """The first of the links between the same two variables as link `k`."""
    start = t.variables[t.links[t.links[k].twin].other].first
    while k > start and t.links[k - 1].other == t.links[k].other:
        k -= 1
    return k


@inline
def gather_messages(t: Tables, o: Outlook, options: Ints, v: int) -> None:
    """Update every message to `v`: what each of its windows would cost a free neighbour."""
    field, k, last = splat(0), i64(t.variables[v].first), t.variables[v].last
    while k < last:
        other, first, message = i64(t.links[k].other), k, splat(0)
        while k < last and t.links[k].other == other:
            if options[other] == FREE:
                add_to_grid(t, o, v, t.links[k], o.windows[v, OPTION], k == first)
            k += 1
        if options[other] == FREE:
            base = row(o.windows, 3 * other + COST) + row(o.windows, 3 * other + FIELD)
            base -= row(o.messages, first_link(t, i64(t.links[first].twin)))
            message = grid_minima(o.scratch, base, MESSAGE_SOFTNESS)[1]
            message -= least_lane(message)
        set_row(o.messages, first, message)
        field += message
    set_row(o.windows, 3 * v + FIELD, field)


@lean
def _find_all_fallbacks(t: Tables, o: Outlook, landscapes: Floats) -> None:
    for v in range(len(landscapes)):
        find_fallbacks(t, o, landscapes, v)


@lean
def _pass_messages(t: Tables, o: Outlook, options: Ints, iterations: int) -> None:
    for _ in range(iterations):
        for v in range(len(options)):
            gather_messages(t, o, options, v)


def look_ahead(t: Tables, options: Ints, landscapes: Floats, iterations: int) -> Outlook:
    """The outlook at the start of a walk, after `iterations` of message passing."""
    shapes = (
        (len(options), 3, WIDTH),
        (len(t.links) if iterations else 0, WIDTH),
        (SCRATCH_ROWS, WIDTH),
    )
    outlook = Outlook(*(np.zeros(shape, f32) for shape in shapes))
    _find_all_fallbacks(t, outlook, landscapes)
    if iterations:
        _pass_messages(t, outlook, options, iterations)
    return outlook


@lean
def absorb(t: Tables, o: Outlook, options: Ints, landscapes: Floats, members: Ints) -> None:
    """Bring the free neighbours of `members` up to date, once those are assigned."""
    for v in members:
        before = i64(FREE)
        for k in range(t.variables[v].first, t.variables[v].last):
            other = i64(t.links[k].other)
            if options[other] == FREE and other != before:
                find_fallbacks(t, o, landscapes, other)
                if len(o.messages):
                    gather_messages(t, o, options, other)
            before = other
