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

EMPTY = f32(1e30)
TO_TRIANGLES = f32(0.7)  # the share of an edge's marginal that goes to its triangles


class Dual(NamedTuple):
    edges: Ints  # [edge, side]: the two variables, ascending
    marginals: Floats  # [variable, option]: the unary cost plus all messages to the variable
    messages: Floats  # [edge, side, option]
    first: Ints  # an edge's places in triangles are seats[first[edge]:first[edge + 1]]
    seats: Ints  # 3 * triangle + which of (i, j), (i, k), (j, k) the edge is
    shares: Floats  # [seat, bin, bin]: what the triangle holds on behalf of that edge


@inline
def _lower(out: Floats, row: Floats, shift: np.float32) -> None:
    for i in range(0, len(out), WIDTH):
        left = len(out) - i
        store(out, i, left, minimum(load(out, i, left, 0), load(row, i, left, 0) + shift))


@kernel
def _bin_start(size: int, bins: int, z: int) -> int:
    """Option `a` is in bin `a * bins // size`."""
    return (z * size + bins - 1) // bins


@kernel
def _binned_minima(t: Tables, u: int, v: int, cost_u: Floats, bins: int) -> Floats:
    """min over each bin of u's options of pair(a, b) + cost_u[a], indexed [u's bin, b]."""
    source, target = t.variables[u], t.variables[v]
    out = np.full((bins, target.size), EMPTY)
    links = [k for k in range(target.first, target.last) if t.links[k].other == u]
    if len([k for k in links if t.links[k].kind != STRAY]):
        row = np.empty(target.size, f32)
        for a in range(source.size):
            row[:] = 0
            add_pair(t, v, u, a, row)
            _lower(out[a * bins // source.size], row, cost_u[a])
        return out
    # Stray coupling depends on the detuning alone, so all rows are slices of one curve.
    for branch in range(source.ends):
        start, stop = (source.split, source.size) if branch else (0, source.split)
        for side in range(target.ends):
            low, high = (target.split, target.size) if side else (0, target.split)
            curve = np.zeros(stop - start + high - low, f32)
            for k in links:
                link = t.links[k]
                top = source.origin[branch, link.other_place] + STEP * f32(stop - start - 1)
                add_stray(link, target.origin[side, link.place] - top, curve)
            for a in range(start, stop):
                _lower(out[a * bins // source.size, low:high], curve[stop - 1 - a :], cost_u[a])
    return out


@kernel
def _bin_table(by_bin: Floats, cost_v: Floats) -> Floats:
    """Take the minimum over each bin of v's options as well."""
    bins, size = by_bin.shape
    table = np.empty((bins, bins), f32)
    for y in range(bins):
        start, stop = _bin_start(size, bins, y), _bin_start(size, bins, y + 1)
        start = min(start, stop - 1)  # an empty bin repeats its neighbour
        for z in range(bins):
            low = EMPTY
            for b in range(start, stop):
                low = min(low, by_bin[z, b] + cost_v[b])
            table[z, y] = low
    for z in range(1, bins):
        if table[z, 0] > EMPTY / 2:
            table[z] = table[z - 1]
    return table


@kernel
def _through_third(d: Dual, seat: int) -> Floats:
    """The least that a triangle holds for its other two edges, for each bin pair of this one."""
    base, which = seat - seat % 3, seat % 3
    ij, ik, jk = d.shares[base], d.shares[base + 1], d.shares[base + 2]
    if which == 0:
        left, right = ik, jk.T.copy()
    elif which == 1:
        left, right = ij, jk
    else:
        left, right = ij.T.copy(), ik
    out = np.full(left.shape, EMPTY)
    for x in range(len(left)):
        for third in range(len(left)):
            _lower(out[x], right[third], left[x, third])
    return out


@kernel
def _lent(d: Dual, edge: int) -> Floats:
    lent = np.zeros(d.shares.shape[1:], f32)
    for k in range(d.first[edge], d.first[edge + 1]):
        lent += d.shares[d.seats[k]]
    return lent


@kernel
def _least_over_bins(by_bin: Floats, lent: Floats) -> Floats:
    """min over z of by_bin[z, b] − lent[z, b's bin]."""
    bins, size = by_bin.shape
    out = np.full(size, EMPTY)
    own = (np.arange(size) * bins // size).astype(np.uint32)
    for z in range(bins):
        row, given = by_bin[z], lent[z]
        for b in range(size):
            out[b] = min(out[b], row[b] - given[own[b]])
    return out


@kernel
def update_edges(t: Tables, d: Dual, order: Ints) -> None:
    """Each edge gathers all that its nodes and triangles can give, then shares it out again."""
    bins = d.shares.shape[1]
    for edge in order:
        u, v = d.edges[edge]
        size_u, size_v = t.variables[u].size, t.variables[v].size
        cost_u = d.marginals[u, :size_u] - d.messages[edge, 0, :size_u]
        cost_v = d.marginals[v, :size_v] - d.messages[edge, 1, :size_v]
        toward_v = _binned_minima(t, u, v, cost_u, bins)
        toward_u = _binned_minima(t, v, u, cost_v, bins)
        seats = d.seats[d.first[edge] : d.first[edge + 1]]
        if len(seats):
            for seat in seats:
                d.shares[seat] = -_through_third(d, seat)
            marginal = _bin_table(toward_v, cost_v) - _lent(d, edge)
            marginal = (marginal - marginal.min()) * (TO_TRIANGLES / f32(len(seats)))
            for seat in seats:
                d.shares[seat] += marginal
        lent = _lent(d, edge)
        half_u = (cost_u + _least_over_bins(toward_u, lent.T.copy())) * f32(0.5)
        half_v = (cost_v + _least_over_bins(toward_v, lent)) * f32(0.5)
        d.marginals[u, :size_u], d.messages[edge, 0, :size_u] = half_u, half_u - cost_u
        d.marginals[v, :size_v], d.messages[edge, 1, :size_v] = half_v, half_v - cost_v


@kernel
def least_of_edges_and_triangles(t: Tables, d: Dual) -> float:
    """Computed afresh from the messages, so it holds whatever the updates did."""
    result = 0.0
    for edge in range(len(d.edges)):
        u, v = d.edges[edge]
        by_bin = _binned_minima(t, u, v, -d.messages[edge, 0], d.shares.shape[1])
        rest = _least_over_bins(by_bin, _lent(d, edge)) - d.messages[edge, 1, : t.variables[v].size]
        result += rest.min()
    for seat in range(0, len(d.shares), 3):
        result += (_through_third(d, seat) + d.shares[seat]).min()
    return result
