"""Dual ascent on the pairwise cost, compiled.

The cost is split among nodes, edges and triangles in a way that leaves every assignment's total
unchanged. The sum of each part's least value is then a lower bound, and each update raises it.
Edges exchange messages with nodes option by option (MPLP: Globerson and Jaakkola, 2007), and with
triangles over a few bins of options (Sontag, Globerson and Jaakkola, 2008).
"""

from typing import NamedTuple

import numpy as np

from snake_env.estimator.kernels import STEP, add_pair, add_stray, f32
from snake_env.estimator.tables import STRAY, Tables
from snake_env.support.compiled.jit import inline, kernel
from snake_env.support.compiled.simd import WIDTH, load, minimum, store
from snake_env.support.numerics.arrays import Floats, Ints

EMPTY = f32(1e30)  # the minimum over no options
TO_TRIANGLES = f32(0.7)  # the share of an edge's marginal that goes to its triangles


class Dual(NamedTuple):
    """How the cost is split. A *seat* is one edge's place in one triangle."""

    edges: Ints  # [edge, side]: the two variables, ascending
    marginals: Floats  # [variable, option]: the unary cost plus all messages to the variable
    messages: Floats  # [edge, side, option]
    first: Ints  # an edge's seats are seats[first[edge]:first[edge + 1]]
    seats: Ints  # 3 * triangle + which of (i, j), (i, k), (j, k) the edge is
    shares: Floats  # [seat, bin, bin]: what the triangle holds on behalf of that edge


@inline
def _lower(out: Floats, row: Floats, shift: np.float32) -> None:
    """out = minimum(out, row + shift)."""
    for i in range(0, len(out), WIDTH):
        left = len(out) - i
        store(out, i, left, minimum(load(out, i, left, 0), load(row, i, left, 0) + shift))


@kernel
def _bin_start(size: int, bins: int, number: int) -> int:
    """The first option of a bin, given that option `a` is in bin `a * bins // size`."""
    return (number * size + bins - 1) // bins


@kernel
def _binned_minima(tables: Tables, u: int, v: int, cost_u: Floats, bins: int) -> Floats:
    """min over each bin of u's options of pair(a, b) + cost_u[a], indexed [u's bin, b]."""
    source, target = tables.variables[u], tables.variables[v]
    out = np.full((bins, target.size), EMPTY)
    links = [k for k in range(target.first, target.last) if tables.links[k].other == u]
    not_stray = [k for k in links if tables.links[k].kind != STRAY]
    if len(not_stray):
        row = np.empty(target.size, f32)
        for a in range(source.size):
            row[:] = 0
            add_pair(tables, v, u, a, row)
            _lower(out[a * bins // source.size], row, cost_u[a])
        return out
    # Stray coupling depends on the detuning alone, so all rows are slices of one curve.
    for branch in range(source.ends):
        start, stop = (source.split, source.size) if branch else (0, source.split)
        for side in range(target.ends):
            low, high = (target.split, target.size) if side else (0, target.split)
            curve = np.zeros(stop - start + high - low, f32)
            for k in links:
                link = tables.links[k]
                top = source.origin[branch, link.other_place] + STEP * f32(stop - start - 1)
                add_stray(link, target.origin[side, link.place] - top, curve)
            for a in range(start, stop):
                bin_u = a * bins // source.size
                _lower(out[bin_u, low:high], curve[stop - 1 - a :], cost_u[a])
    return out


@kernel
def _bin_table(by_bin: Floats, cost_v: Floats) -> Floats:
    """Take the minimum over each bin of v's options as well."""
    bins, size = by_bin.shape
    table = np.empty((bins, bins), f32)
    for bin_v in range(bins):
        start, stop = _bin_start(size, bins, bin_v), _bin_start(size, bins, bin_v + 1)
        start = min(start, stop - 1)  # an empty bin of v's repeats its neighbour
        for bin_u in range(bins):
            low = EMPTY
            for b in range(start, stop):
                low = min(low, by_bin[bin_u, b] + cost_v[b])
            table[bin_u, bin_v] = low
    for bin_u in range(1, bins):
        if table[bin_u, 0] > EMPTY / 2:  # so does an empty bin of u's
            table[bin_u] = table[bin_u - 1]
    return table


@kernel
def _through_third(dual: Dual, seat: int) -> Floats:
    """The least that a triangle holds for its other two edges, for each bin pair of this one."""
    which = seat % 3
    base = seat - which
    ij, ik, jk = dual.shares[base], dual.shares[base + 1], dual.shares[base + 2]
    # `left` is indexed [the edge's first variable, third], and `right` [third, its second].
    if which == 0:
        left = ik
        right = jk.T.copy()
    elif which == 1:
        left = ij
        right = jk
    else:
        left = ij.T.copy()
        right = ik
    out = np.full(left.shape, EMPTY)
    for row in range(len(left)):
        for third in range(len(left)):
            _lower(out[row], right[third], left[row, third])
    return out


@kernel
def _lent(dual: Dual, edge: int) -> Floats:
    """All that an edge's triangles hold on its behalf, for each pair of bins."""
    lent = np.zeros(dual.shares.shape[1:], f32)
    for k in range(dual.first[edge], dual.first[edge + 1]):
        lent += dual.shares[dual.seats[k]]
    return lent


@kernel
def _least_over_bins(by_bin: Floats, lent: Floats) -> Floats:
    """For each option b of v, min over u's bins of by_bin[u's bin, b] − lent[u's bin, b's bin]."""
    bins, size = by_bin.shape
    out = np.full(size, EMPTY)
    bin_of = (np.arange(size) * bins // size).astype(np.uint32)
    for bin_u in range(bins):
        row, given = by_bin[bin_u], lent[bin_u]
        for b in range(size):
            out[b] = min(out[b], row[b] - given[bin_of[b]])
    return out


@kernel
def update_edges(tables: Tables, dual: Dual, order: Ints) -> None:
    """Each edge gathers all that its nodes and triangles can give, then shares it out again."""
    bins = dual.shares.shape[1]
    for edge in order:
        u, v = dual.edges[edge]
        size_u, size_v = tables.variables[u].size, tables.variables[v].size
        cost_u = dual.marginals[u, :size_u] - dual.messages[edge, 0, :size_u]
        cost_v = dual.marginals[v, :size_v] - dual.messages[edge, 1, :size_v]
        toward_v = _binned_minima(tables, u, v, cost_u, bins)
        toward_u = _binned_minima(tables, v, u, cost_v, bins)
        seats = dual.seats[dual.first[edge] : dual.first[edge + 1]]
        if len(seats):
            for seat in seats:
                dual.shares[seat] = -_through_third(dual, seat)
            marginal = _bin_table(toward_v, cost_v) - _lent(dual, edge)
            marginal = (marginal - marginal.min()) * (TO_TRIANGLES / f32(len(seats)))
            for seat in seats:
                dual.shares[seat] += marginal
        lent = _lent(dual, edge)
        half_u = (cost_u + _least_over_bins(toward_u, lent.T.copy())) * f32(0.5)
        half_v = (cost_v + _least_over_bins(toward_v, lent)) * f32(0.5)
        dual.marginals[u, :size_u] = half_u
        dual.marginals[v, :size_v] = half_v
        dual.messages[edge, 0, :size_u] = half_u - cost_u
        dual.messages[edge, 1, :size_v] = half_v - cost_v


@kernel
def least_of_edges_and_triangles(tables: Tables, dual: Dual) -> float:
    """The sum of each edge's and each triangle's least value. It is computed afresh from the
    messages, so it holds whatever the updates did."""
    result = 0.0
    for edge in range(len(dual.edges)):
        u, v = dual.edges[edge]
        by_bin = _binned_minima(tables, u, v, -dual.messages[edge, 0], dual.shares.shape[1])
        to_v = dual.messages[edge, 1, : tables.variables[v].size]
        rest = _least_over_bins(by_bin, _lent(dual, edge)) - to_v
        result += rest.min()
    for seat in range(0, len(dual.shares), 3):
        result += (_through_third(dual, seat) + dual.shares[seat]).min()
    return result
