"""Reinforced message passing over a shortlist of each variable's options, compiled.

Fields and messages are costs over the temperature, in bits. A pair's table holds 2^−cost, so a
message is one small matrix product.
"""

from typing import Any, NamedTuple

import numpy as np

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
MHZ, CELL, BELOW, ABOVE = range(4)  # the planes of `places`
DEEPEST, OUT_OF_PLAY = 40.0, 200.0  # bits; the first keeps products clear of denormals
RELATIVE_GAIN = 1e-5  # smaller gains are float32 noise
_MANTISSA = 2.0**23


class Shortlists(NamedTuple):
    options: Ints  # [variable, SHORTLIST]: the cheapest of each window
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
    x = 127 - minimum(bits, DEEPEST)
    part = x - floor(x)
    return from_bits((x - 0.3431 * part * (1 - part)) * _MANTISSA)


@inline
def _bits(weight: Lanes) -> Lanes:
    x = bits_of(weight) * (1 / _MANTISSA)
    part = x - floor(x)
    return 127 - x - 0.3466 * part * (1 - part)


@kernel
def breadth_first(t: Tables) -> tuple[Ints, Ints]:
    """The variables by distance from an edge of the chip, and where each distance starts. Only
    variables at the same distance or at neighbouring ones share a term."""
    count = len(t.variables)
    order, starts = np.empty(count, np.int64), np.empty(count + 1, np.int64)
    seen, found, done, levels = np.zeros(count, np.bool_), 0, 0, 0
    for root in range(count):
        if seen[root]:
            continue
        order[found], seen[root] = root, True
        found += 1
        while done < found:
            starts[levels], ring, done = done, order[done:found], found
            levels += 1
            for v in ring:
                for k in range(t.variables[v].first, t.variables[v].last):
                    if not seen[t.links[k].other]:
                        order[found], seen[t.links[k].other] = t.links[k].other, True
                        found += 1
    starts[levels] = count
    return order, starts[: levels + 1]


@lean
def shortlist(t: Tables, s: Shortlists, variables: Ints) -> None:
    for v in variables:
        variable, own = t.variables[v], t.unary[v]
        count, start = min(SHORTLIST, i64(variable.size)), i64(0)
        for w in range(SHORTLIST):
            stop = (w + 1) * variable.size // count
            option = cheapest_between(own, start, stop) if w < count else i64(0)
            s.options[v, w], s.costs[v, w], start = option, own[option] if w < count else HUGE, stop
            for place in range(variable.places):
                mhz, cell = locate(variable, place, option)
                out, sums = s.places[v, place], t.prefix[variable.qubit[place]]
                out[MHZ, w], out[CELL, w] = mhz, cell
                out[BELOW, w], out[ABOVE, w] = sums[cell], sums[cell + 1]
        first, second = _halves(s.costs, v)
        low = least_lane(minimum(first, second))
        _set_halves(s.costs, v, first - low, second - low)


@inline
def _pair_costs(t: Tables, s: Shortlists, v: int, k: int, out: Floats) -> int:
    """Write the terms from link `k` on that `v` shares with one other variable, a row for each of
    its options. Returns the next link."""
    u, first = i64(t.links[k].other), k
    while k < t.variables[v].last and t.links[k].other == u:
        link = t.links[k]
        mine, theirs = s.places[v, link.place], s.places[u, link.other_place]
        if k == first:
            for a in range(SHORTLIST):
                _set_halves(out, a, splat(0), splat(0))
        for half in range(0, SHORTLIST, WIDTH):
            if link.kind == DENSE:
                for b in range(half, half + WIDTH):
                    row = link.offset + s.options[u, b] * t.variables[v].size
                    for a in range(SHORTLIST):
                        out[a, b] += t.dense[row + s.options[v, a]]
                continue
            there, terms = load(theirs[MHZ], half, WIDTH, 0), stray_terms(link)
            cells, weights = load(theirs[CELL], half, WIDTH, 0), (link.w_ramp, link.w_excursion)
            below, above = load(theirs[BELOW], half, WIDTH, 0), load(theirs[ABOVE], half, WIDTH, 0)
            for a in range(SHORTLIST):
                gap, at = mine[MHZ, a] - there, a * SHORTLIST + half
                if link.kind == STRAY:
                    cost = stray_cost(terms, gap)
                elif link.kind == CURVE:
                    origin = curve_origin(t.links[link.twin], i64(mine[CELL, a]))
                    cost = link.w_curve * gather(t.dense, origin, cells)
                else:
                    rise, fall = mine[ABOVE, a] - below, above - mine[BELOW, a]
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
def frustration(t: Tables, s: Shortlists, variables: Ints) -> float:
    """How much a variable's shared terms vary over the shortlists, on average. The square root
    keeps a few narrow peaks and defects from deciding it."""
    costs, total = np.empty((SHORTLIST, SHORTLIST), f32), 0.0
    for v in variables:
        k = i64(t.variables[v].first)
        while k < t.variables[v].last:
            kind = t.links[k].kind
            k = _pair_costs(t, s, v, k, costs)
            low, excess = _least_of(costs), f32(0)
            for a in range(SHORTLIST):
                for b in range(SHORTLIST):
                    excess += costs[a, b] - low
            total += excess * (kind != RAMP)
    return total / SHORTLIST**2 / len(variables)


@lean
def mark_edges(t: Tables, variables: Ints, weakest: float, marks: Bools, counts: Ints) -> None:
    """Mark the first link of each pair whose terms can reach `weakest`, and count them."""
    for v in variables:
        first, last, peak = t.variables[v].first, t.variables[v].last, 0.0
        for k in range(first, last):
            link = t.links[k]
            height = max(link.w_01_01 + link.w_12_12, link.w_01_12) / link.width2
            peak = max(peak, height if link.kind in (STRAY, CURVE) else np.float64(HUGE))
            if k + 1 == last or t.links[k + 1].other != link.other:
                marks[first] = peak > weakest
                counts[v] += peak > weakest
                first, peak = k + 1, 0.0


@lean
def list_edges(t: Tables, n: Network, marks: Bools, variables: Ints) -> None:
    for v in variables:
        edge = n.spans[v, 0]
        for k in range(t.variables[v].first, t.variables[v].last):
            if marks[k]:
                n.links[edge] = k
                edge += 1


@kernel
def tabulate(t: Tables, s: Shortlists, n: Network, per_cost: Any, variables: Ints) -> None:
    """`per_cost` is bits per unit of cost."""
    costs = np.empty((SHORTLIST, SHORTLIST), f32)
    for v in variables:
        _set_halves(n.fields, v, splat(0), splat(0))
        for edge in range(n.spans[v, 0], n.spans[v, 1]):
            twin = n.spans[t.links[n.links[edge]].other, 0]
            while t.links[n.links[twin]].other != v:
                twin += 1
            n.twins[edge] = twin
            _set_halves(n.inbox, edge, splat(0), splat(0))
            _pair_costs(t, s, v, n.links[edge], costs)
            low = _least_of(costs)
            for a in range(SHORTLIST):
                first, second = _halves(costs, a)
                both = paired(_weight((first - low) * per_cost), _weight((second - low) * per_cost))
                store(n.tables, (edge * SHORTLIST + a) * WIDTH, WIDTH, both)


@kernel
def exchange(
    s: Shortlists, n: Network, per_cost: Any, memory: Any, cutoff: Any, variables: Ints
) -> None:
    """Each variable in turn sums its inbox and `memory` times its last field, and writes to its
    neighbours. Options more than `cutoff` bits above the best are left out, so an iteration gets
    cheaper as the marginals sharpen."""
    weights, alive = np.empty(SHORTLIST, f32), np.empty(SHORTLIST + 1, np.uint64)
    for v in variables:
        (first, second), (old_first, old_second) = _halves(s.costs, v), _halves(n.fields, v)
        first = minimum(first * per_cost, 1e4) + memory * old_first
        second = minimum(second * per_cost, 1e4) + memory * old_second
        for edge in range(n.spans[v, 0], n.spans[v, 1]):
            a, b = _halves(n.inbox, edge)
            first, second = first + a, second + b
        low = least_lane(minimum(first, second))
        first, second = minimum(first - low, OUT_OF_PLAY), minimum(second - low, OUT_OF_PLAY)
        _set_halves(n.fields, v, first, second)
        count = 0
        for w in range(SHORTLIST):
            alive[count] = w
            count += n.fields[v, w] < cutoff
        first = if_less(first, cutoff, first, OUT_OF_PLAY)
        second = if_less(second, cutoff, second, OUT_OF_PLAY)
        for edge in range(n.spans[v, 0], n.spans[v, 1]):
            a, b = _halves(n.inbox, edge)
            a, b = first - a, second - b
            low = least_lane(minimum(a, b))
            _set_halves(weights, i64(0), _weight(a - low), _weight(b - low))
            a = b = splat(0)
            for i in range(count):
                both = load(n.tables, (edge * SHORTLIST + i64(alive[i])) * WIDTH, WIDTH, 0)
                a, b = a + weights[alive[i]] * both, b + weights[alive[i]] * second_of(both)
            _set_halves(n.inbox, n.twins[edge], _bits(a), _bits(b))


@kernel
def settle(t: Tables, options: Ints, stale: Bools, nudge: int, variables: Ints) -> None:
    """Give each stale variable its best option of all. If it moves by more than `nudge` options,
    its neighbours are stale."""
    scratch = np.empty(t.unary.shape[1], f32)
    for v in variables:
        if stale[v]:
            stale[v], costs = False, landscape(t, v, options, scratch)
            if least(costs) < costs[options[v]] * (1 - RELATIVE_GAIN):
                old, options[v] = options[v], cheapest(costs)
                if abs(options[v] - old) > nudge:
                    for k in range(t.variables[v].first, t.variables[v].last):
                        stale[t.links[k].other] = True
