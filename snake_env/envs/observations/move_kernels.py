"""The moves on offer in Refine-v0, and their features, compiled."""

from typing import NamedTuple

import numpy as np

from snake_env.envs.observations.table import COST_UNIT
from snake_env.estimator.kernels import cheapest, cheapest_between, landscape
from snake_env.estimator.tables import Tables
from snake_env.support.compiled.jit import i64, inline, kernel
from snake_env.support.numerics.arrays import Floats, Ints

FINISH, REVERT, FIRST_MOVE, ROWS = 0, 1, 2, 16
FEATURES = (
    "valid",
    "is_finish",
    "is_revert",
    "is_coupler",
    "gain",
    "model_gain",
    "surprise",
    "suspicion",
    "distance",
    "tries",
)
VALID, IS_FINISH, IS_REVERT, IS_COUPLER, GAIN = range(5)
MODEL_GAIN, SURPRISE, SUSPICION, DISTANCE, TRIES = range(5, len(FEATURES))
CONTEXT = ("budget_left", "best_gain")
BUDGET_LEFT, BEST_GAIN = range(len(CONTEXT))
FAR = 20  # options: a gate's second offer is at least this far from its first and from where it is


class Prospects(NamedTuple):
    t: Tables  # the belief's
    model: Floats  # `unary` as the estimator has it
    options: Ints
    landscapes: Floats  # each gate's, given all the others
    favourite: Ints  # each landscape's cheapest option
    gains: Floats  # and how much cheaper that is than the present one
    surprise: Floats  # log(measured / expected)
    tries: Ints


@kernel
def appraise(s: Prospects, v: int) -> None:
    costs = landscape(s.t, v, s.options, s.landscapes[v])
    s.favourite[v] = cheapest(costs)
    s.gains[v] = costs[s.options[v]] - costs[s.favourite[v]]


@kernel
def appraise_around(s: Prospects, v: int) -> None:
    appraise(s, v)
    for k in range(s.t.variables[v].first, s.t.variables[v].last):
        if k == s.t.variables[v].first or s.t.links[k].other != s.t.links[k - 1].other:
            appraise(s, i64(s.t.links[k].other))


@inline
def _signed_log(cost: float) -> float:
    return np.sign(cost) * np.log1p(abs(cost) / COST_UNIT)


@inline
def _far_option(costs: Floats, here: int, first: int) -> int:
    """The cheapest option that is FAR from both, or -1."""
    low, high = min(here, first), max(here, first)
    best = i64(-1)
    for start, stop in (
        (i64(0), low - FAR),
        (low + FAR, high - FAR),
        (high + FAR, len(costs)),
    ):
        if start < stop:
            option = cheapest_between(costs, start, stop)
            best = option if best < 0 or costs[option] < costs[best] else best
    return best


@kernel
def offer_moves(s: Prospects, moves: Ints, first: int, may_move: bool, rows: Floats) -> None:
    """Offer two moves each for the gates with most to gain, and describe rows from `first` on."""
    count = FIRST_MOVE
    gains = s.gains.copy()
    while may_move and count < ROWS and gains.max() > -np.inf:
        v = gains.argmax()
        gains[v] = -np.inf
        costs = s.landscapes[v, : s.t.variables[v].size]
        for option in (s.favourite[v], _far_option(costs, s.options[v], s.favourite[v])):
            if option >= 0 and option != s.options[v] and count < ROWS:
                moves[count, 0], moves[count, 1] = v, option
                count += 1
    for row in range(first, count):
        v, option = moves[row, 0], moves[row, 1]
        out = rows[row]
        here = s.options[v]
        gain = s.landscapes[v, here] - s.landscapes[v, option]
        suspected = s.t.unary[v, option] - s.model[v, option]
        out[VALID] = 1
        out[IS_REVERT] = row == REVERT
        out[IS_COUPLER] = s.t.variables[v].ends - 1
        out[GAIN] = _signed_log(gain)
        out[MODEL_GAIN] = _signed_log(gain - (s.t.unary[v, here] - s.model[v, here]) + suspected)
        out[SURPRISE] = s.surprise[v]
        out[SUSPICION] = _signed_log(suspected)
        out[DISTANCE] = np.log1p(abs(option - here) / 4) / 2
        out[TRIES] = np.log1p(s.tries[v])
