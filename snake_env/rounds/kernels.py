"""Benchmarks by a cost's tables, and what each gate's move gains, compiled."""

import numpy as np

from snake_env.estimator.kernels import cheapest, f32, landscape, link_cost
from snake_env.estimator.tables import Tables
from snake_env.support.compiled.jit import i64, kernel, lean
from snake_env.support.numerics.arrays import Bools, Floats, Ints


@lean
def _gate_error(t: Tables, weights: Floats, options: Ints, v: int) -> float:
    error = t.unary[v, options[v]] / weights[v] if weights[v] > 0 else 0.0
    for k in range(t.variables[v].first, t.variables[v].last):
        link = t.links[k]
        if link.own > 0:
            error += link.own * link_cost(t, v, link, options[v], options[link.other])
    return error


@lean
def benchmark(t: Tables, weights: Floats, options: Ints, v: int) -> float:
    """A qubit's SQ error, or a coupler's cycle error."""
    error = _gate_error(t, weights, options, v)
    if t.variables[v].ends == 2:
        for end in range(2):
            error += _gate_error(t, weights, options, i64(t.variables[v].qubit[end]))
    return error


@kernel
def benchmarks(t: Tables, weights: Floats, options: Ints) -> Floats:
    errors = np.empty(len(options))
    for v in range(len(options)):
        errors[v] = benchmark(t, weights, options, v)
    return errors


@kernel
def own_gains(t: Tables, before: Ints, after: Ints) -> Floats:
    """How much dearer the chip would be, had each gate alone stayed where it was."""
    gains = np.zeros(len(after))
    for v in range(len(after)):
        if before[v] != after[v]:
            gains[v] = t.unary[v, before[v]] - t.unary[v, after[v]]
            for link in t.links[t.variables[v].first : t.variables[v].last]:
                gains[v] += link_cost(t, v, link, before[v], after[link.other])
                gains[v] -= link_cost(t, v, link, after[v], after[link.other])
    return gains


@kernel
def informed_gains(
    truth: Tables, blind: Tables, seeing: Tables, options: Ints, gates: Bools, price: float
) -> Floats:
    """For each of these gates: how much better it truly does, price included, if it alone takes
    its best option by `seeing` than by `blind`."""
    gains = np.zeros(len(options))
    scratch = np.empty((2, truth.unary.shape[1]), f32)
    for v in range(len(options)):
        if gates[v]:
            true = landscape(truth, v, options, scratch[0])
            true[options[v]] -= price
            for sign, believed in ((1, blind), (-1, seeing)):
                costs = landscape(believed, v, options, scratch[1])
                costs[options[v]] -= price
                gains[v] += sign * true[cheapest(costs)]
    return gains
