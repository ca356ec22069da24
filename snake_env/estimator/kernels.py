"""The pairwise cost, compiled. mechanisms.py is the plain version that these are tested against.

Costs are float32, and inner loops take sixteen options at a time.
"""

from typing import Any

import numpy as np

from snake_env.estimator.tables import CURVE, DENSE, STRAY, Tables
from snake_env.processor.processor import GRID_MHZ
from snake_env.support.compiled.jit import i64, inline, kernel, lean
from snake_env.support.compiled.simd import (
    WIDTH,
    Lanes,
    count_from,
    if_less,
    least_lane,
    load,
    maximum,
    minimum,
    splat,
    store,
)
from snake_env.support.numerics.arrays import Floats, Ints

Record = Any  # one element of a structured array
f32 = np.float32
STEP = f32(GRID_MHZ)
HUGE = f32(1e30)
FREE = -1  # the option of a variable that is not assigned yet


@inline
def locate(variable: Record, place: int, option: int) -> tuple[Any, int]:
    """Where one of a variable's qubits sits at this option: frequency and cell."""
    branch = 1 if option >= variable.split else 0
    step = option - branch * variable.split
    frequency = variable.origin[branch, place] + STEP * f32(step)
    return frequency, variable.cell[branch, place] + step


@inline
def stray_terms(link: Record) -> tuple[Any, ...]:
    """A link's constants, read once so that a loop can keep them in registers."""
    return link.eta, link.other_eta, link.width2, link.w_01_01, link.w_01_12, link.w_12_12


@inline
def stray_cost(terms: tuple[Any, ...], detuning: Any) -> Any:
    """Four Lorentzians over one common denominator: division is the slow instruction."""
    eta, other_eta, width2, w_01_01, w_01_12, w_12_12 = terms
    below = detuning - eta
    above = detuning + other_eta
    both = detuning + (other_eta - eta)
    a = width2 + detuning * detuning  # the denominator of 01-01,
    b = width2 + below * below  # of 12-01,
    c = width2 + above * above  # of 01-12,
    d = width2 + both * both  # and of 12-12
    ad, bc = a * d, b * c
    return ((w_01_01 * d + w_12_12 * a) * bc + w_01_12 * (b + c) * ad) / (ad * bc)


@inline
def ramp_cost(
    weights: tuple[Any, Any], rise: Lanes, fall: Lanes, cells: Lanes, excursion: Lanes
) -> Lanes:
    """`rise` and `fall` are the running sum's change over the ramp, were it to go up or down.
    Running sums only grow, so the larger is the true one."""
    mean = maximum(rise, fall) / (maximum(cells, 0 - cells) + 1)
    return weights[0] * mean + weights[1] * excursion * excursion


@inline
def add_stray(link: Record, detuning: Any, out: Floats) -> None:
    """Add a collision to a run of options, whose first has this detuning."""
    terms = stray_terms(link)
    here = detuning + STEP * count_from(0)
    for i in range(0, len(out), WIDTH):
        left = len(out) - i
        store(out, i, left, load(out, i, left, 0) + stray_cost(terms, here))
        here += STEP * WIDTH


@inline
def _add_ramp(
    link: Record, prefix: Floats, cell: int, other_cell: int, excursion: Any, out: Floats
) -> None:
    weights = link.w_ramp, link.w_excursion
    other_below, other_above = prefix[other_cell], prefix[other_cell + 1]
    cells = count_from(cell - other_cell)
    here = excursion + STEP * count_from(0)
    for i in range(0, len(out), WIDTH):
        left = len(out) - i
        rise = load(prefix, cell + i + 1, left, 0) - other_below
        fall = other_above - load(prefix, cell + i, left, 0)
        store(out, i, left, load(out, i, left, 0) + ramp_cost(weights, rise, fall, cells, here))
        cells += WIDTH
        here += STEP * WIDTH


@inline
def curve_origin(link: Record, other_cell: int) -> int:
    """Where a curve is read with the link's own side at cell 0."""
    return link.offset + other_cell if link.summed else link.offset - other_cell


@inline
def _add_curve(link: Record, curves: Floats, first: int, out: Floats) -> None:
    weight = link.w_curve
    for i in range(0, len(out), WIDTH):
        left = len(out) - i
        store(out, i, left, load(out, i, left, 0) + weight * load(curves, first + i, left, 0))


@inline
def add_link(t: Tables, v: int, link: Record, other_option: int, out: Floats) -> None:
    """Add one term to the cost of every option of `v`, given the other variable's option."""
    variable = t.variables[v]
    if link.kind == DENSE:
        row = t.dense[link.offset + other_option * variable.size :]
        for i in range(variable.size):
            out[i] += row[i]
        return
    there, other_cell = locate(t.variables[link.other], link.other_place, other_option)
    for branch in range(variable.ends):
        part = out[variable.split : variable.size] if branch else out[: variable.split]
        detuning = variable.origin[branch, link.place] - there
        if link.kind == STRAY:
            add_stray(link, detuning, part)
        elif link.kind == CURVE:
            first = curve_origin(link, other_cell) + variable.cell[branch, link.place]
            _add_curve(link, t.dense, first, part)
        else:
            prefix = t.prefix[variable.qubit[link.place]]
            _add_ramp(link, prefix, variable.cell[branch, link.place], other_cell, detuning, part)


@inline
def link_cost(t: Tables, v: int, link: Record, option: int, other_option: int) -> Any:
    """One term's cost at one option of each of its two variables."""
    variable = t.variables[v]
    if link.kind == DENSE:
        return t.dense[link.offset + other_option * variable.size + option]
    here, cell = locate(variable, link.place, option)
    there, other_cell = locate(t.variables[link.other], link.other_place, other_option)
    if link.kind == STRAY:
        return stray_cost(stray_terms(link), here - there)
    if link.kind == CURVE:
        return link.w_curve * t.dense[curve_origin(link, other_cell) + cell]
    qubit = variable.qubit[link.place]
    low, high = min(cell, other_cell), max(cell, other_cell)
    mean = (t.prefix[qubit, high + 1] - t.prefix[qubit, low]) / f32(high - low + 1)
    return link.w_ramp * mean + link.w_excursion * (here - there) * (here - there)


@inline
def copy(source: Floats, out: Floats) -> None:
    for i in range(0, len(out), WIDTH):
        store(out, i, len(out) - i, load(source, i, len(out) - i, 0))


@inline
def least(costs: Floats) -> Any:
    low = other = splat(HUGE)  # two chains, since each minimum waits for the one before
    for i in range(0, len(costs), 2 * WIDTH):
        low = minimum(low, load(costs, i, len(costs) - i, HUGE))
        other = minimum(other, load(costs, i + WIDTH, len(costs) - i - WIDTH, HUGE))
    return least_lane(minimum(low, other))


@inline
def cheapest_between(costs: Floats, start: int, stop: int) -> int:
    """The first option in a range that has the range's least cost."""
    low = splat(HUGE)  # each lane's least cost so far,
    where = splat(start)  # and the option that has it
    here = count_from(start)
    for i in range(start, stop, WIDTH):
        values = load(costs, i, stop - i, HUGE)
        where = if_less(values, low, here, where)
        low = minimum(values, low)
        here += WIDTH
    return int(least_lane(if_less(least_lane(low), low, HUGE, where)))


@lean
def cheapest(costs: Floats) -> int:
    return cheapest_between(costs, i64(0), len(costs))


@lean
def fill_landscape(t: Tables, v: int, options: Ints, out: Floats) -> None:
    """The cost of each option of `v` given what is assigned."""
    variable = t.variables[v]
    costs = out[: variable.size]
    copy(t.unary[v], costs)
    for k in range(variable.first, variable.last):
        link = t.links[k]
        if options[link.other] != FREE:
            add_link(t, v, link, options[link.other], costs)


@kernel
def landscape(t: Tables, v: int, options: Ints, out: Floats) -> Floats:
    """The same. Returns the used part of `out`."""
    fill_landscape(t, v, options, out)
    return out[: t.variables[v].size]


@lean
def total(t: Tables, options: Ints) -> float:
    """The sum of every term whose variables are all assigned."""
    result = 0.0
    for v in range(len(options)):
        if options[v] == FREE:
            continue
        result += t.unary[v, options[v]]
        for k in range(t.variables[v].first, t.variables[v].last):
            link = t.links[k]
            if link.other < v and options[link.other] != FREE:
                result += link_cost(t, v, link, options[v], options[link.other])
    return result


@lean
def add_pair(t: Tables, v: int, other: int, other_option: int, out: Floats) -> None:
    """Add every term between `v` and `other`."""
    for k in range(t.variables[v].first, t.variables[v].last):
        if t.links[k].other == other:
            add_link(t, v, t.links[k], other_option, out)


@kernel
def pair_table(t: Tables, v: int, other: int) -> Floats:
    """The cost between two variables, indexed [v's option, other's option]."""
    table = np.zeros((t.variables[v].size, t.variables[other].size), f32)
    for option in range(len(table)):
        add_pair(t, other, v, option, table[option])
    return table


@kernel
def restrict(t: Tables, members: Ints, unary: Floats) -> Tables:
    """The cost among `members` alone, numbered in their order, on top of new unary costs."""
    by_index = np.argsort(members)
    ascending = members[by_index]
    variables = t.variables[members]
    room = 0
    for i in range(len(members)):
        room += variables[i].last - variables[i].first
    links = np.empty(room, t.links.dtype)
    count = 0
    for i in range(len(members)):
        first, last = variables[i].first, variables[i].last
        variables[i].first = count
        for k in range(first, last):
            at = np.searchsorted(ascending, t.links[k].other)
            if at < len(members) and ascending[at] == t.links[k].other:
                links[count] = t.links[k]
                links[count].other = by_index[at]
                links[count].twin = k  # for now, where it came from
                count += 1
        variables[i].last = count
    origins = np.array([links[k].twin for k in range(count)], np.int64)
    for k in range(count):
        wanted = t.links[origins[k]].twin
        other = variables[links[k].other]
        for j in range(other.first, other.last):
            if origins[j] == wanted:
                links[k].twin = j
    return Tables(variables, links[:count], unary, t.prefix, t.dense)


@kernel
def conditioned(t: Tables, options: Ints, members: Ints) -> Tables:
    """The cost of `members`, assigned or not, with every other variable held as it is."""
    before = options[members]
    unary = np.zeros((len(members), t.unary.shape[1]), f32)
    for member in members:
        options[member] = FREE
    for i in range(len(members)):
        landscape(t, members[i], options, unary[i])
    for i in range(len(members)):
        options[members[i]] = before[i]
    return restrict(t, members, unary)
