"""The moves that a learned model offers, and what it says of each, compiled."""

import numpy as np

from snake_env.envs.observations.evidence_kernels import (
    FIRST_MOVE,
    OWN_COLUMNS,
    cheapest_in_window,
    soft,
)
from snake_env.envs.observations.table import COST_UNIT
from snake_env.estimator.kernels import f32, landscape
from snake_env.estimator.tables import Tables
from snake_env.support.compiled.jit import kernel
from snake_env.support.numerics.arrays import Floats, Ints

LEARNED_FEATURES = ("is_best", "is_probe", "regret", "probe_regret", "doubt", "own_doubt", "hope")
IS_BEST, IS_PROBE, REGRET, PROBE_REGRET, DOUBT, OWN_DOUBT, HOPE = range(len(LEARNED_FEATURES))
BEST, PROBE, FIRST_WINDOW = range(FIRST_MOVE, FIRST_MOVE + 3)


@kernel
def offer_by_model(
    model: Tables, doubt: Tables, best: Ints, probe: Ints, choices: Ints, rows: Floats
) -> None:
    """Choose the moves: the gate's place in the model's best configuration and in its probe, and
    the cheapest in each window while the others are at their best. Write LEARNED_FEATURES."""
    scratch = np.empty((3, model.unary.shape[1]), f32)
    windows = choices.shape[1] - FIRST_WINDOW
    for v in range(len(best)):
        costs = landscape(model, v, best, scratch[0])
        probed = landscape(model, v, probe, scratch[1])
        doubts = landscape(doubt, v, best, scratch[2])
        choices[v, BEST] = best[v]
        choices[v, PROBE] = probe[v]
        for window in range(windows):
            choices[v, FIRST_WINDOW + window] = cheapest_in_window(costs, window, windows)
        for k in range(choices.shape[1]):
            option = choices[v, k]
            out = rows[v, k, OWN_COLUMNS:]
            regret = (costs[option] - costs[best[v]]) / f32(COST_UNIT)
            unsure = doubts[option] / f32(COST_UNIT)
            out[IS_BEST] = option == best[v]
            out[IS_PROBE] = option == probe[v]
            out[REGRET] = soft(regret)
            out[DOUBT] = soft(unsure)
            out[HOPE] = soft(unsure - regret)
            out[PROBE_REGRET] = soft((probed[option] - probed[probe[v]]) / f32(COST_UNIT))
            out[OWN_DOUBT] = soft(doubt.unary[v, option] / f32(COST_UNIT))
