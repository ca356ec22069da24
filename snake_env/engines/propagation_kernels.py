"""Reinforced message passing over a shortlist of each variable's options, compiled.

A variable's *field* is its own cost plus all the messages to it, for each option on its shortlist.
Fields and messages are costs over the temperature, in bits. A pair's table holds 2^−cost, so a
message is one small matrix product. A row of SHORTLIST values is handled as two vectors, its
`first` and `second` halves.
"""

from typing import Any, NamedTuple

import numpy as np

from snake_env.engines.anneal_kernels import RELATIVE_GAIN
from snake_env.estimator.kernels import (
    HUGE,
    cheapest,
    cheapest_between,
    curve_origin,
    f32,
    landscape,
    least,
    locate,
    ramp_cost,
    stray_cost,
    stray_terms,
)
from snake_env.estimator.tables import CURVE, DENSE, RAMP, STRAY, Tables
from snake_env.support.compiled.jit import i64, inline, kernel, lean
from snake_env.support.compiled.simd import (
    WIDTH,
    Lanes,
    bits_of,
    floor,
    from_bits,
    gather,
    if_less,
    least_lane,
    load,
    minimum,
    paired,
    second_of,
    splat,
    store,
)
from snake_env.support.numerics.arrays import Bools, Floats, Ints

SHORTLIST = 2 * WIDTH  # so that a row of a table, at 16 bits a value, is one cache line
# The planes of `places`: a frequency, its cell, and the running sums of error on either side of it.
PLANES = 4
MHZ, CELL, BELOW, ABOVE = range(PLANES)

# Caps, in bits.
DEEPEST = 40.0  # on a weight's exponent, which keeps products clear of denormals
OUT_OF_PLAY = 200.0  # on a field
MOST_OWN_COST = 1e4  # on a variable's own cost, which is HUGE where a shortlist is padded

# A float32's bit pattern, read as a number, is nearly linear in its logarithm. A parabola in the
# fractional part corrects the rest, with a fitted height for each direction.
_MANTISSA = 2.0**23
_EXPONENT_BIAS = 127
_EXP_CORRECTION = 0.3431
_LOG_CORRECTION = 0.3466


class Shortlists(NamedTuple):
    options: Ints  # [variable, SHORTLIST]: the cheapest of each equal window of options
    costs: Floats  # their own costs, less the least
    places: Floats  # [variable, place, plane, SHORTLIST]: where they put each qubit


class Network(NamedTuple):
    """An edge is all the terms between two variables, seen from its owner."""

    spans: Ints  # [variable]: its first edge, and one past its last
    links: Ints  # [edge]: its first link
    twins: Ints  # [edge]: the same pair, seen from the other
    tables: Floats  # [edge, owner's option, WIDTH]: the other's options, in pairs
    inbox: Floats  # [edge, SHORTLIST]: the message to the owner
    fields: Floats  # [variable, SHORTLIST]


@inline
def _halves(array: Floats, row: int) -> tuple[Lanes, Lanes]:
    at = row * SHORTLIST
    return load(array, at, WIDTH, 0), load(array, at + WIDTH, WIDTH, 0)


@inline
def _set_halves(array: Floats, row: int, first: Lanes, second: Lanes) -> None:
    store(array, row * SHORTLIST, WIDTH, first)
    store(array, row * SHORTLIST + WIDTH, WIDTH, second)


@inline
def _weight(bits: Lanes) -> Lanes:
    """2^−bits, to 0.3%."""
    x = _EXPONENT_BIAS - minimum(bits, DEEPEST)
    part = x - floor(x)
    return from_bits((x - _EXP_CORRECTION * part * (1 - part)) * _MANTISSA)


@inline
def _bits(weight: Lanes) -> Lanes:
    """−log₂(weight), the inverse of `_weight`."""
    x = bits_of(weight) * (1 / _MANTISSA)
    part = x - floor(x)
    return _EXPONENT_BIAS - x - _LOG_CORRECTION * part * (1 - part)


@kernel
def breadth_first(tables: Tables) -> tuple[Ints, Ints]:
    """The variables by distance from an edge of the chip, and where each distance starts. Only
    variables at the same distance or at neighbouring ones share a term."""
    count = len(tables.variables)
    order = np.empty(count, np.int64)
    starts = np.empty(count + 1, np.int64)
    seen = np.zeros(count, np.bool_)
    found = done = levels = 0
    for root in range(count):
        if seen[root]:
            continue
        order[found] = root
        seen[root] = True
        found += 1
        while done < found:
            starts[levels] = done
            levels += 1
            ring = order[done:found]
            done = found
            for v in ring:
                for k in range(tables.variables[v].first, tables.variables[v].last):
                    other = tables.links[k].other
                    if not seen[other]:
                        order[found] = other
                        seen[other] = True
                        found += 1
    starts[levels] = count
    return order, starts[: levels + 1]


@lean
def shortlist(tables: Tables, lists: Shortlists, variables: Ints) -> None:
    """Fill in these variables' shortlists. One with too few options is padded at a HUGE cost."""
    for v in variables:
        variable = tables.variables[v]
        own = tables.unary[v]
        windows = min(SHORTLIST, i64(variable.size))
        start = i64(0)
        for w in range(SHORTLIST):
            stop = (w + 1) * variable.size // windows
            option = cheapest_between(own, start, stop) if w < windows else i64(0)
            lists.options[v, w] = option
            lists.costs[v, w] = own[option] if w < windows else HUGE
            start = stop
            for place in range(variable.places):
                mhz, cell = locate(variable, place, option)
                sums = tables.prefix[variable.qubit[place]]
                planes = lists.places[v, place]
                planes[MHZ, w] = mhz
                planes[CELL, w] = cell
                planes[BELOW, w] = sums[cell]
                planes[ABOVE, w] = sums[cell + 1]
        first, second = _halves(lists.costs, v)
        low = least_lane(minimum(first, second))
        _set_halves(lists.costs, v, first - low, second - low)


@inline
def _pair_costs(tables: Tables, lists: Shortlists, v: int, k: int, out: Floats) -> int:
    """Write the terms from link `k` on that `v` shares with one other variable, a row for each of
    its options. Returns the next link."""
    u = i64(tables.links[k].other)
    first_link = k
    while k < tables.variables[v].last and tables.links[k].other == u:
        link = tables.links[k]
        mine, theirs = lists.places[v, link.place], lists.places[u, link.other_place]
        if k == first_link:
            for a in range(SHORTLIST):
                _set_halves(out, a, splat(0), splat(0))
        for half in range(0, SHORTLIST, WIDTH):
            if link.kind == DENSE:
                for b in range(half, half + WIDTH):
                    row = link.offset + lists.options[u, b] * tables.variables[v].size
                    for a in range(SHORTLIST):
                        out[a, b] += tables.dense[row + lists.options[v, a]]
                continue
            their_mhz = load(theirs[MHZ], half, WIDTH, 0)
            cells = load(theirs[CELL], half, WIDTH, 0)
            below = load(theirs[BELOW], half, WIDTH, 0)
            above = load(theirs[ABOVE], half, WIDTH, 0)
            terms = stray_terms(link)
            weights = link.w_ramp, link.w_excursion
            for a in range(SHORTLIST):
                gap = mine[MHZ, a] - their_mhz
                at = a * SHORTLIST + half
                if link.kind == STRAY:
                    cost = stray_cost(terms, gap)
                elif link.kind == CURVE:
                    origin = curve_origin(tables.links[link.twin], i64(mine[CELL, a]))
                    cost = link.w_curve * gather(tables.dense, origin, cells)
                else:
                    rise = mine[ABOVE, a] - below
                    fall = above - mine[BELOW, a]
                    cost = ramp_cost(weights, rise, fall, mine[CELL, a] - cells, gap)
                store(out, at, WIDTH, load(out, at, WIDTH, 0) + cost)
        k += 1
    return k


@inline
def _least_of(costs: Floats) -> Any:
    low = splat(HUGE)
    for a in range(SHORTLIST):
        first, second = _halves(costs, a)
        low = minimum(low, minimum(first, second))
    return least_lane(low)


@kernel
def frustration(tables: Tables, lists: Shortlists, variables: Ints) -> float:
    """How far a variable's shared terms lie above their least, on average over the shortlists and
    over these variables. Ramps are left out."""
    costs = np.empty((SHORTLIST, SHORTLIST), f32)
    total = 0.0
    for v in variables:
        k = i64(tables.variables[v].first)
        while k < tables.variables[v].last:
            kind = tables.links[k].kind
            k = _pair_costs(tables, lists, v, k, costs)
            low = _least_of(costs)
            excess = f32(0)
            for a in range(SHORTLIST):
                for b in range(SHORTLIST):
                    excess += costs[a, b] - low
            if kind != RAMP:
                total += float(excess)
    return total / SHORTLIST**2 / len(variables)


@lean
def mark_edges(tables: Tables, variables: Ints, weakest: float, marks: Bools, counts: Ints) -> None:
    """Mark the first link of each pair whose terms can reach `weakest`, and count them."""
    for v in variables:
        first, last = tables.variables[v].first, tables.variables[v].last
        peak = 0.0
        for k in range(first, last):
            link = tables.links[k]
            height = max(link.w_01_01 + link.w_12_12, link.w_01_12) / link.width2
            # The other kinds have no known height, so they are always kept.
            peak = max(peak, height if link.kind in (STRAY, CURVE) else np.float64(HUGE))
            pair_ends = k + 1 == last or tables.links[k + 1].other != link.other
            if pair_ends:
                marks[first] = peak > weakest
                counts[v] += peak > weakest
                first = k + 1
                peak = 0.0


@lean
def list_edges(tables: Tables, network: Network, marks: Bools, variables: Ints) -> None:
    """Give each marked link an edge of the network."""
    for v in variables:
        edge = network.spans[v, 0]
        for k in range(tables.variables[v].first, tables.variables[v].last):
            if marks[k]:
                network.links[edge] = k
                edge += 1


@kernel
def tabulate(
    tables: Tables, lists: Shortlists, network: Network, bits_per_cost: Any, variables: Ints
) -> None:
    """Find each edge's twin, fill in its table, and clear the messages and the fields."""
    costs = np.empty((SHORTLIST, SHORTLIST), f32)
    for v in variables:
        _set_halves(network.fields, v, splat(0), splat(0))
        for edge in range(network.spans[v, 0], network.spans[v, 1]):
            other = tables.links[network.links[edge]].other
            twin = network.spans[other, 0]
            while tables.links[network.links[twin]].other != v:
                twin += 1
            network.twins[edge] = twin
            _set_halves(network.inbox, edge, splat(0), splat(0))
            _pair_costs(tables, lists, v, network.links[edge], costs)
            low = _least_of(costs)
            for a in range(SHORTLIST):
                first, second = _halves(costs, a)
                first = _weight((first - low) * bits_per_cost)
                second = _weight((second - low) * bits_per_cost)
                both = paired(first, second)
                store(network.tables, (edge * SHORTLIST + a) * WIDTH, WIDTH, both)


@kernel
def exchange(
    lists: Shortlists,
    network: Network,
    bits_per_cost: Any,
    memory: Any,
    cutoff: Any,
    variables: Ints,
) -> None:
    """Each variable in turn sums its inbox and `memory` times its last field, and writes to its
    neighbours. Options more than `cutoff` bits above the best are left out, so an iteration gets
    cheaper as the marginals sharpen."""
    weights = np.empty(SHORTLIST, f32)
    in_play = np.empty(SHORTLIST + 1, np.uint64)
    for v in variables:
        # The new field, with its least value at zero.
        first, second = _halves(lists.costs, v)
        old_first, old_second = _halves(network.fields, v)
        first = minimum(first * bits_per_cost, MOST_OWN_COST) + memory * old_first
        second = minimum(second * bits_per_cost, MOST_OWN_COST) + memory * old_second
        for edge in range(network.spans[v, 0], network.spans[v, 1]):
            in_first, in_second = _halves(network.inbox, edge)
            first = first + in_first
            second = second + in_second
        low = least_lane(minimum(first, second))
        first = minimum(first - low, OUT_OF_PLAY)
        second = minimum(second - low, OUT_OF_PLAY)
        _set_halves(network.fields, v, first, second)

        # List the options in play. Adding the comparison avoids a branch that is hard to predict.
        count = 0
        for w in range(SHORTLIST):
            in_play[count] = w
            count += network.fields[v, w] < cutoff
        first = if_less(first, cutoff, first, OUT_OF_PLAY)
        second = if_less(second, cutoff, second, OUT_OF_PLAY)

        for edge in range(network.spans[v, 0], network.spans[v, 1]):
            # The cavity field leaves out what this neighbour itself has sent.
            in_first, in_second = _halves(network.inbox, edge)
            cavity_first = first - in_first
            cavity_second = second - in_second
            low = least_lane(minimum(cavity_first, cavity_second))
            _set_halves(weights, i64(0), _weight(cavity_first - low), _weight(cavity_second - low))

            # The message is the product of those weights and the edge's table.
            out_first = out_second = splat(0)
            for i in range(count):
                row = edge * SHORTLIST + i64(in_play[i])
                both = load(network.tables, row * WIDTH, WIDTH, 0)
                out_first = out_first + weights[in_play[i]] * both
                out_second = out_second + weights[in_play[i]] * second_of(both)
            _set_halves(network.inbox, network.twins[edge], _bits(out_first), _bits(out_second))


@kernel
def settle(tables: Tables, options: Ints, stale: Bools, nudge: int, variables: Ints) -> None:
    """Give each stale variable its best option of all. If it moves by more than `nudge` options,
    its neighbours are stale."""
    scratch = np.empty(tables.unary.shape[1], f32)
    for v in variables:
        if not stale[v]:
            continue
        stale[v] = False
        costs = landscape(tables, v, options, scratch)
        old = options[v]
        if least(costs) < costs[old] * (1 - RELATIVE_GAIN):
            options[v] = cheapest(costs)
            if abs(options[v] - old) > nudge:
                for k in range(tables.variables[v].first, tables.variables[v].last):
                    stale[tables.links[k].other] = True
