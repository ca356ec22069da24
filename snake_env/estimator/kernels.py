"""The pairwise cost, compiled. mechanisms.py is the plain version that these are tested against.

Inner loops are float32, free of branches, and run over slices from zero, so that they vectorize.
"""

from typing import Any

import numpy as np

from snake_env.arrays import Floats, Ints
from snake_env.estimator.tables import RAMP, STRAY, Tables
from snake_env.jit import kernel
from snake_env.processor.processor import GRID_MHZ

Record = Any  # one element of a structured array
f32 = np.float32
STEP = f32(GRID_MHZ)
FREE = -1  # the option of a variable that is not assigned yet


@kernel
def place(variable: Record, end: int, option: int) -> tuple[Any, int]:
    """Where one of a variable's qubits sits at this option: frequency and cell."""
    branch = 1 if option >= variable.split else 0
    step = option - branch * variable.split
    return variable.origin[branch, end] + STEP * f32(step), variable.cell[branch, end] + step


@kernel
def collisions(
    detuning: Any, eta: Any, other_eta: Any, width2: Any, w_01_01: Any, w_01_12: Any, w_12_12: Any
) -> Any:
    """Four Lorentzians over one common denominator: division is the slow instruction."""
    a = width2 + detuning * detuning
    b = width2 + (detuning - eta) * (detuning - eta)
    c = width2 + (detuning + other_eta) * (detuning + other_eta)
    d = width2 + (detuning + other_eta - eta) * (detuning + other_eta - eta)
    ad, bc = a * d, b * c
    return ((w_01_01 * d + w_12_12 * a) * bc + w_01_12 * (b + c) * ad) / (ad * bc)


@kernel
def stray_cost(link: Record, detuning: Any) -> Any:
    return collisions(
        detuning, link.eta, link.other_eta, link.width2, link.w_01_01, link.w_01_12, link.w_12_12
    )


@kernel
def add_stray(link: Record, detuning: Any, out: Floats) -> None:
    eta, other_eta, width2 = link.eta, link.other_eta, link.width2
    w_01_01, w_01_12, w_12_12 = link.w_01_01, link.w_01_12, link.w_12_12
    for i in range(len(out)):
        here = detuning + STEP * f32(np.int32(i))
        out[i] += collisions(here, eta, other_eta, width2, w_01_01, w_01_12, w_12_12)


@kernel
def _add_ramp(
    link: Record, prefix: Floats, cell: int, other_cell: int, excursion: Any, out: Floats
) -> None:
    w_ramp, w_excursion = link.w_ramp, link.w_excursion
    below, above = prefix[cell:], prefix[cell + 1 :]
    other_below, other_above = prefix[other_cell], prefix[other_cell + 1]
    start = f32(cell - other_cell)
    for i in range(len(out)):
        step = f32(np.int32(i))
        # Running sums only rise, so the larger difference is the one that spans the ramp.
        total = max(above[i] - other_below, other_above - below[i])
        here = excursion + STEP * step
        out[i] += w_ramp * total / (abs(start + step) + f32(1)) + w_excursion * here * here


@kernel
def add_link(t: Tables, v: int, link: Record, other_option: int, out: Floats) -> None:
    """Add one term to the cost of every option of `v`, given the other variable's option."""
    variable = t.variables[v]
    if link.kind != STRAY and link.kind != RAMP:
        row = t.dense[link.offset + other_option * variable.size :]
        for i in range(variable.size):
            out[i] += row[i]
        return
    there, other_cell = place(t.variables[link.other], link.other_end, other_option)
    for branch in range(variable.ends):
        part = out[variable.split : variable.size] if branch else out[: variable.split]
        detuning = variable.origin[branch, link.end] - there
        if link.kind == STRAY:
            add_stray(link, detuning, part)
        else:
            prefix = t.prefix[variable.qubit[link.end]]
            _add_ramp(link, prefix, variable.cell[branch, link.end], other_cell, detuning, part)


@kernel
def link_cost(t: Tables, v: int, link: Record, option: int, other_option: int) -> Any:
    variable = t.variables[v]
    if link.kind != STRAY and link.kind != RAMP:
        return t.dense[link.offset + other_option * variable.size + option]
    here, cell = place(variable, link.end, option)
    there, other_cell = place(t.variables[link.other], link.other_end, other_option)
    if link.kind == STRAY:
        return stray_cost(link, here - there)
    qubit, low, high = variable.qubit[link.end], min(cell, other_cell), max(cell, other_cell)
    mean = (t.prefix[qubit, high + 1] - t.prefix[qubit, low]) / f32(high - low + 1)
    return link.w_ramp * mean + link.w_excursion * (here - there) * (here - there)


@kernel
def copy(source: Floats, out: Floats) -> None:
    """A plain loop: slice assignment is slow to compile and to run."""
    for i in range(len(out)):
        out[i] = source[i]


@kernel
def least(costs: Floats) -> Any:
    """The least cost. None is negative, so their bits sort as integers, which vectorize."""
    bits = costs.view(np.int32)
    best = np.int32(0x7F800000)
    for i in range(len(bits)):
        best = min(best, bits[i])
    return np.int32(best).view(np.float32)


@kernel
def cheapest(costs: Floats) -> int:
    best = least(costs)
    for i in range(len(costs)):
        if costs[i] == best:
            return i
    return 0


@kernel
def landscape(t: Tables, v: int, options: Ints, out: Floats) -> Floats:
    """The cost of each option of `v` given what is assigned. Returns the used part of `out`."""
    variable = t.variables[v]
    costs = out[: variable.size]
    copy(t.unary[v], costs)
    for k in range(variable.first, variable.last):
        link = t.links[k]
        if options[link.other] != FREE:
            add_link(t, v, link, options[link.other], costs)
    return costs


@kernel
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


@kernel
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
        wanted, other = t.links[origins[k]].twin, variables[links[k].other]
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


@kernel
def fill_unary(variables: np.ndarray, sq: Floats, cz: Floats, floor: Floats, out: Floats) -> None:
    """One-variable costs: a floor, plus the spectrum (`sq` or `cz`) under each of its qubits."""
    for v in range(len(variables)):
        variable = variables[v]
        spectra = sq if variable.ends == 1 else cz
        for branch in range(variable.ends):
            part = out[v, variable.split : variable.size] if branch else out[v, : variable.split]
            part[:] = floor[v]
            for end in range(variable.ends):
                spectrum = spectra[variable.qubit[end], variable.cell[branch, end] :]
                for i in range(len(part)):
                    part[i] += spectrum[i]
