"""Filling the tables with one processor's values, compiled."""

import numpy as np

from snake_env.estimator.kernels import f32
from snake_env.estimator.tables import RAMP, STRAY
from snake_env.processor.processor import GRID_MHZ
from snake_env.processor.spectra import CELL_ROUNDING
from snake_env.support.compiled.jit import lean
from snake_env.support.compiled.simd import WIDTH, load, splat, store
from snake_env.support.numerics.arrays import Floats, Ints

IDLE, UPPER, LOWER = range(3)  # a qubit is at its idle, or on top or below in a two-qubit gate


@lean
def fill_variables(variables: np.ndarray, lowest: Floats, counts: Ints, offsets: Floats) -> None:
    """The arguments are those of an `OptionGrid`, with `lowest` from the start of the spectra."""
    for v in range(len(variables)):
        variable = variables[v]
        variable.size = counts[v, 0] + counts[v, 1]
        variable.split = counts[v, 0]
        for branch in range(2):
            for place in range(4):
                origin = lowest[v, branch] + offsets[v, branch, place] if counts[v, branch] else 0.0
                variable.origin[branch, place] = origin
                variable.cell[branch, place] = np.floor(origin / GRID_MHZ + CELL_ROUNDING)


@lean
def fill_unary_and_prefix(
    variables: np.ndarray,
    gate_weights: Floats,
    relaxation: Floats,
    sensitivity: Floats,
    sq: tuple[float, float, float],
    cz: tuple[Floats, float, float],
    plateau_ns: Floats,
    unary: Floats,
    prefix: Floats,
) -> None:
    """`sq` and `cz` are a floor, then the weights of the two spectra, which for `cz` are per ns.

    The plateau belongs in the one-variable cost. In the pair term, a coupler would be blind to the
    defects of a qubit whose idle is still free.
    """
    qubits, cells = relaxation.shape
    cz_floor, cz_relaxation, cz_dephasing = cz
    for q in range(qubits):
        sums = prefix[q, 1:]
        running = 0.0
        for i in range(cells):
            sums[i] = f32(cz_relaxation) * relaxation[q, i] + f32(cz_dephasing) * sensitivity[q, i]
        for i in range(cells):
            running += sums[i]
            sums[i] = running
        prefix[q, 0] = 0

    widest = unary.shape[1]
    for v in range(len(variables)):
        variable = variables[v]
        plateau = plateau_ns[max(v - qubits, 0)] * 2 / variable.places
        if v < qubits:
            floor, w_relaxation, w_dephasing = sq
        else:
            floor = cz_floor[v - qubits]
            w_relaxation = plateau * cz_relaxation
            w_dephasing = plateau * cz_dephasing
        floor *= gate_weights[v]
        w_relaxation *= gate_weights[v]
        w_dephasing *= gate_weights[v]
        for branch in range(variable.ends):
            start, stop = (variable.split, variable.size) if branch else (0, variable.split)
            for i in range(start, stop, WIDTH):
                cost = splat(floor)
                left = stop - i
                for place in range(variable.places):
                    at = variable.qubit[place] * cells + variable.cell[branch, place] + i - start
                    relaxing = w_relaxation * load(relaxation, at, left, 0)
                    dephasing = w_dephasing * load(sensitivity, at, left, 0)
                    cost += relaxing + dephasing
                store(unary, v * widest + i, left, cost)


@lean
def add_second_level(
    couplers: np.ndarray, weight: Floats, relaxation: Floats, unary: Floats
) -> None:
    """The upper qubit's 1–2 frequency is where the lower one sits."""
    for c in range(len(couplers)):
        coupler = couplers[c]
        for upper in range(2):
            start, stop = (coupler.split, coupler.size) if upper else (0, coupler.split)
            high, low = coupler.qubit[upper], coupler.qubit[1 - upper]
            above, below = coupler.cell[upper, upper], coupler.cell[upper, 1 - upper]
            for i in range(stop - start):
                change = 2 * relaxation[high, below + i] - relaxation[high, above + i]
                unary[c, start + i] += weight[c] * (change - relaxation[low, below + i])


@lean
def fill_links(
    variables: np.ndarray,
    links: np.ndarray,
    pair: Ints,
    weight: Floats,
    anharmonicity: Floats,
    stray_mhz: Floats,
    distortion: Floats,
    collisions: Floats,
    ramp_ns: Floats,
) -> None:
    """`collisions` has a linewidth and three weights for links with no, one and two couplers.
    `distortion` is indexed [coupler, end]."""
    for v in range(len(variables)):
        for k in range(variables[v].first, variables[v].last):
            link = links[k]
            other = variables[link.other]
            link.width2 = 1
            if link.kind == RAMP:
                coupler = max(v, link.other) - len(anharmonicity)
                link.w_ramp = weight[k] * ramp_ns[coupler]
                end = (link.place + link.other_place) % 2  # the qubit's own place is 0
                link.w_excursion = weight[k] * distortion[coupler, end]
            elif link.kind == STRAY:
                on_couplers = variables[v].ends + other.ends - 2
                linewidth = collisions[on_couplers, 0]
                chi = stray_mhz[pair[k]]
                link.eta = anharmonicity[variables[v].qubit[link.place]]
                link.other_eta = anharmonicity[other.qubit[link.other_place]]
                link.chi = chi
                link.width2 = linewidth**2 + 4 * chi**2
                link.w_01_01 = collisions[on_couplers, 1] * 4 * chi**2 * weight[k]
                link.w_01_12 = collisions[on_couplers, 2] * 4 * chi**2 * weight[k]
                link.w_12_12 = collisions[on_couplers, 3] * 4 * chi**2 * weight[k]


@lean
def add_table(qubits: Ints, scale: Floats, table: Floats, firsts: Ints, plane: Floats) -> None:
    """`firsts` has each qubit's entry at cell 0. The table's end entries hold beyond it."""
    for i in range(len(qubits)):
        out = plane[qubits[i]]
        first = firsts[i]
        # Beyond an end that is 0 there is nothing to add.
        start = 0 if table[0] else min(max(-first, 0), len(out))
        stop = len(out) if table[-1] else min(max(len(table) - first, 0), len(out))
        for cell in range(start, stop):
            out[cell] += scale[i] * table[min(max(first + cell, 0), len(table) - 1)]


@lean
def add_near_defects(
    qubits: Ints, scale: Floats, table: Floats, first: int, defects: Floats, plane: Floats
) -> None:
    """Entry k weighs the defects that lie `first` + k cells above the qubit."""
    cells = plane.shape[1]
    for i in range(len(qubits)):
        out, rates = plane[qubits[i]], defects[qubits[i]]
        for k in range(len(table)):
            shift = first + k
            weight = scale[i] * table[k]
            stop = min(cells, cells - shift) if weight else 0
            for cell in range(max(-shift, 0), stop, WIDTH):
                added = weight * load(rates, cell + shift, stop - cell, 0)
                store(out, cell, stop - cell, load(out, cell, stop - cell, 0) + added)


@lean
def add_planes(variables: np.ndarray, gate_weights: Floats, planes: Floats, unary: Floats) -> None:
    """`planes` has each qubit's error, indexed [IDLE or UPPER or LOWER, qubit, cell]."""
    for v in range(len(variables)):
        variable = variables[v]
        out = unary[v]
        weight = gate_weights[v] * variable.ends / variable.places
        for branch in range(variable.ends):
            start, stop = (variable.split, variable.size) if branch else (0, variable.split)
            for place in range(variable.places):
                plane = IDLE
                if variable.ends == 2:
                    plane = UPPER if place % 2 == branch else LOWER
                errors = planes[plane, variable.qubit[place]]
                first = variable.cell[branch, place]
                for i in range(start, stop, WIDTH):
                    added = weight * load(errors, first + i - start, stop - i, 0)
                    store(out, i, stop - i, load(out, i, stop - i, 0) + added)
