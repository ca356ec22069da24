"""What a choice would do to its free neighbours, compiled.

Each free gate is summed up by sixteen *fallbacks*: the cheapest option in each of sixteen equal
windows. With foresight, free gates also pass messages over those windows, as in belief propagation,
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
SOFTNESS = 5e-4
MESSAGE_SOFTNESS = 4e-4
UNUSED = f32(1e3)  # the cost of a window that holds no option
# Features count free neighbours in these units, chosen to bring the counts near 1.
HINGED_UNIT = 4
OTHERS_UNIT = 8

# The planes of `windows`. As a row of lanes, a gate's plane is number `PLANES * gate + plane`.
OPTION = 0  # each window's fallback
COST = 1  # its cost, given the gates that are assigned
INCOMING = 2  # the sum of the messages to it
PLANES = 3

# The first sixteen rows of `scratch` are the *grid*: the cost of the terms between two gates, with
# a row for each fallback of one, and a lane for each choice of the other. The rows after those
# hold lanes that are then read one by one.
THERE, BELOW, ABOVE, CELL, BASE = range(WIDTH, WIDTH + 5)
SCRATCH_ROWS = BASE + 1


class Lookahead(NamedTuple):
    windows: Floats  # [gate, plane, window]
    messages: Floats  # [the first link of a pair, window]: to its owner. Empty without foresight.
    scratch: Floats  # [SCRATCH_ROWS, lane]


@inline
def window_minima(costs: Floats, out: Any) -> int:
    """Cut the options into equal windows and take the cheapest of each. Returns how many.

    The cheapest few options overall would all sit in one dip, and offer no real choice.
    """
    count = min(len(out), len(costs))
    start = i64(0)
    for w in range(count):
        # Both sides are the same number, but dividing by a constant is much faster.
        stop = (w + 1) * len(costs) // WIDTH if count == WIDTH else (w + 1) * len(costs) // count
        out[w] = cheapest_between(costs, start, stop)
        start = stop
    return count


@lean
def find_window_minima(costs: Floats, out: Any) -> int:
    """`window_minima`, for Python to call."""
    return window_minima(costs, out)


@inline
def find_fallbacks(tables: Tables, lookahead: Lookahead, landscapes: Floats, gate: int) -> None:
    windows = lookahead.windows
    costs = landscapes[gate, : tables.variables[gate].size]
    count = window_minima(costs, windows[gate, OPTION])
    for w in range(WIDTH):
        windows[gate, COST, w] = costs[int(windows[gate, OPTION, w])] if w < count else UNUSED


@inline
def locate_lanes(origins: Any, split: int, place: int, options: Lanes, step: Any) -> Lanes:
    """Frequencies or cells, as `locate` gives them, for sixteen options at once."""
    second_branch = origins[1, place] - step * split
    return if_less(options, split, origins[0, place], second_branch) + step * options


@inline
def _gather_prefix(prefix: Floats, cells: Lanes, scratch: Floats) -> None:
    """Write the running sum before and after each of the cells to the rows BELOW and ABOVE."""
    set_row(scratch, CELL, cells)
    for lane in range(WIDTH):
        cell = int(scratch[CELL, lane])
        scratch[BELOW, lane] = prefix[cell]
        scratch[ABOVE, lane] = prefix[cell + 1]


@inline
def add_to_grid(
    tables: Tables, lookahead: Lookahead, gate: int, link: Any, choices: Floats, overwrite: bool
) -> None:
    """Add one term to the grid, for the gate's `choices` and the fallbacks across `link`."""
    scratch = lookahead.scratch
    if link.kind == DENSE:
        for w in range(WIDTH):
            fallback = int(lookahead.windows[link.other, OPTION, w])
            for lane in range(WIDTH):
                cost = link_cost(tables, gate, link, int(choices[lane]), fallback)
                scratch[w, lane] = cost if overwrite else scratch[w, lane] + cost
        return

    variable = tables.variables[gate]
    other = tables.variables[link.other]
    own_options = row(choices, 0)
    fallbacks = row(lookahead.windows, PLANES * link.other + OPTION)
    here = locate_lanes(variable.origin, variable.split, link.place, own_options, STEP)
    there = locate_lanes(other.origin, other.split, link.other_place, fallbacks, STEP)
    set_row(scratch, THERE, there)
    if link.kind == STRAY:
        terms = stray_terms(link)
        for w in range(WIDTH):
            costs = stray_cost(terms, here - scratch[THERE, w])
            set_row(scratch, w, costs if overwrite else costs + row(scratch, w))
        return

    cells = locate_lanes(variable.cell, variable.split, link.place, own_options, f32(1))
    other_cells = locate_lanes(other.cell, other.split, link.other_place, fallbacks, f32(1))
    if link.kind == CURVE:
        set_row(scratch, CELL, other_cells)
        for w in range(WIDTH):
            origin = curve_origin(link, i64(scratch[CELL, w]))
            costs = link.w_curve * gather(tables.dense, origin, cells)
            set_row(scratch, w, costs if overwrite else costs + row(scratch, w))
        return

    # What remains is a ramp.
    prefix = tables.prefix[variable.qubit[link.place]]
    weights = link.w_ramp, link.w_excursion
    _gather_prefix(prefix, cells, scratch)
    below, above = row(scratch, BELOW), row(scratch, ABOVE)
    _gather_prefix(prefix, other_cells, scratch)
    for w in range(WIDTH):
        rise = above - scratch[BELOW, w]
        fall = scratch[ABOVE, w] - below
        costs = ramp_cost(weights, rise, fall, cells - scratch[CELL, w], here - scratch[THERE, w])
        set_row(scratch, w, costs if overwrite else costs + row(scratch, w))


@inline
def grid_minima(scratch: Floats, base: Lanes, softness: float) -> tuple[Lanes, Lanes]:
    """For each choice, the neighbour's least cost and its soft minimum, −T ln Σ exp(−cost / T).

    `base` is what each of the neighbour's fallbacks costs besides the grid.
    """
    set_row(scratch, BASE, base)
    lowest = splat(HUGE)
    for w in range(WIDTH):
        lowest = minimum(lowest, row(scratch, w) + scratch[BASE, w])
    mass = splat(0)
    for w in range(WIDTH):
        # (1 − x/8)⁸ stands in for exp(−x).
        excess = row(scratch, w) + scratch[BASE, w] - lowest
        weight = maximum(1 - excess * (1 / (8 * softness)), 0)
        weight *= weight
        weight *= weight
        mass += weight * weight
    # 6 (m − 1) / (m + 1 + 4 √m) stands in for ln m.
    return lowest, lowest - softness * 6 * (mass - 1) / (mass + 1 + 4 * sqrt(mass))


@inline
def first_link(tables: Tables, k: int) -> int:
    """The first of the links between the same two gates as link `k`."""
    links = tables.links
    owner = links[links[k].twin].other
    start = tables.variables[owner].first
    while k > start and links[k - 1].other == links[k].other:
        k -= 1
    return k


@inline
def _update_messages(tables: Tables, lookahead: Lookahead, options: Ints, gate: int) -> None:
    """Update every message to a gate: what each of its windows would cost a free neighbour."""
    links = tables.links
    windows = lookahead.windows
    incoming = splat(0)
    k = i64(tables.variables[gate].first)
    last = tables.variables[gate].last
    while k < last:
        # Links are sorted by their other gate, so this takes all those to one neighbour.
        other = i64(links[k].other)
        first = k
        while k < last and links[k].other == other:
            if options[other] == FREE:
                add_to_grid(tables, lookahead, gate, links[k], windows[gate, OPTION], k == first)
            k += 1
        message = splat(0)
        if options[other] == FREE:
            base = row(windows, PLANES * other + COST) + row(windows, PLANES * other + INCOMING)
            # The neighbour must not hand back what this gate told it.
            base -= row(lookahead.messages, first_link(tables, i64(links[first].twin)))
            message = grid_minima(lookahead.scratch, base, MESSAGE_SOFTNESS)[1]
            message -= least_lane(message)
        set_row(lookahead.messages, first, message)
        incoming += message
    set_row(windows, PLANES * gate + INCOMING, incoming)


@lean
def _find_all_fallbacks(tables: Tables, lookahead: Lookahead, landscapes: Floats) -> None:
    for gate in range(len(landscapes)):
        find_fallbacks(tables, lookahead, landscapes, gate)


@lean
def _pass_messages(tables: Tables, lookahead: Lookahead, options: Ints, iterations: int) -> None:
    for _ in range(iterations):
        for gate in range(len(options)):
            _update_messages(tables, lookahead, options, gate)


def look_ahead(tables: Tables, options: Ints, landscapes: Floats, iterations: int) -> Lookahead:
    """The fallbacks at the start of a walk, and the messages after so many iterations."""
    links = len(tables.links) if iterations else 0
    lookahead = Lookahead(
        windows=np.zeros((len(options), PLANES, WIDTH), f32),
        messages=np.zeros((links, WIDTH), f32),
        scratch=np.zeros((SCRATCH_ROWS, WIDTH), f32),
    )
    _find_all_fallbacks(tables, lookahead, landscapes)
    if iterations:
        _pass_messages(tables, lookahead, options, iterations)
    return lookahead


@lean
def update_neighbours(
    tables: Tables, lookahead: Lookahead, options: Ints, landscapes: Floats, members: Ints
) -> None:
    """Bring the free neighbours of `members` up to date, once those are assigned."""
    for gate in members:
        last_seen = i64(FREE)
        for k in range(tables.variables[gate].first, tables.variables[gate].last):
            other = i64(tables.links[k].other)
            if options[other] == FREE and other != last_seen:
                find_fallbacks(tables, lookahead, landscapes, other)
                if len(lookahead.messages):
                    _update_messages(tables, lookahead, options, other)
            last_seen = other
