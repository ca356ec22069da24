"""Each gate's credit for a probe: how much better the model has come to choose for it."""

import numpy as np

from snake_env.rounds import kernels
from snake_env.rounds.learning.explorer import Explorer
from snake_env.rounds.protocol import Reading
from snake_env.rounds.truth import Truth
from snake_env.support.numerics.arrays import Floats


def probe_gains(explorer: Explorer, before: Reading, after: Reading, truth: Truth | None) -> Floats:
    """Lets the explorer learn from `after`. With no truth to read, the new model is the judge.

    The last round teaches nothing that is used, so there a gate is credited with what its choice
    saves against the model's best; or with no truth, against its benchmark of the round before.
    """
    old, judge = explorer.found, truth[after.number].cost if truth else None
    if after.number == explorer.plan.rounds:
        if judge is not None:
            return kernels.own_gains(judge.tables, old.best, np.array(after.options))
        weights, moved = explorer.problem.circuit.gate_weights, after.options != before.options
        return moved * weights * (before.errors - after.errors)
    explorer.learn(after)
    new, every = explorer.found.wary, np.ones(len(old.best), bool)
    tables = (new if judge is None else judge).tables, old.wary.tables, new.tables
    return kernels.informed_gains(*tables, old.best, every, 0.0)
