"""Single benchmarks, and landscapes corrected by measurements, compiled."""

from typing import NamedTuple

from snake_env.arrays import Floats, Ints
from snake_env.estimator.kernels import cheapest, landscape, link_cost
from snake_env.estimator.tables import Tables
from snake_env.jit import i64, kernel, lean

HALF_WIDTH = 15.0  # in options: how far a surprise is taken to reach


class State(NamedTuple):
    t: Tables  # the estimator's, with what measurements suggest added to `unary`
    model: Floats  # `unary` as the estimator has it
    options: Ints
    landscapes: Floats  # each gate's, given all the others
    favourite: Ints  # each landscape's cheapest option
    gains: Floats  # and how much cheaper that is than the present one
    surprise: Floats  # log(measured / expected)
    tries: Ints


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


@lean
def suspect(s: State, v: int, excess: float) -> None:
    """Believe that options around the present one cost `excess` more than the estimator says."""
    here = s.options[v]
    change = excess - (s.t.unary[v, here] - s.model[v, here])
    for option in range(s.t.variables[v].size):
        added = change / (1 + ((option - here) / HALF_WIDTH) ** 2)
        s.t.unary[v, option] = max(s.t.unary[v, option] + added, s.model[v, option])


@kernel
def survey(s: State, v: int) -> None:
    costs = landscape(s.t, v, s.options, s.landscapes[v])
    s.favourite[v] = cheapest(costs)
    s.gains[v] = costs[s.options[v]] - costs[s.favourite[v]]


@kernel
def survey_around(s: State, v: int) -> None:
    survey(s, v)
    for k in range(s.t.variables[v].first, s.t.variables[v].last):
        if k == s.t.variables[v].first or s.t.links[k].other != s.t.links[k - 1].other:
            survey(s, i64(s.t.links[k].other))
