"""Each gate's credit for a probe: how much better the model has come to choose for it."""

import numpy as np

from snake_env.rounds import kernels
from snake_env.rounds.learning.explorer import Explorer
from snake_env.rounds.protocol import Reading
from snake_env.rounds.truth import Truth
from snake_env.support.numerics.arrays import Floats


def probe_gains(explorer: Explorer, before: Reading, after: Reading, truth: Truth | None) -> Floats:
    """Lets the explorer learn from `after`, and returns each gate's credit. Choices are scored by
    the hidden truth, or with none to read, by the new model.

    The last round teaches nothing that is used, so there a gate is credited with what its choice
    saves against the model's best; or with no truth, against its benchmark of the round before.
    """
    old = explorer.found
    true_cost = truth[after.number].cost if truth else None
    if after.number == explorer.plan.rounds:
        if true_cost is not None:
            return kernels.own_gains(true_cost.tables, old.best, np.array(after.options))
        moved = after.options != before.options
        return moved * explorer.problem.circuit.gate_weights * (before.errors - after.errors)
    explorer.learn(after)
    new_cost = explorer.found.cautious_cost
    scoring = new_cost if true_cost is None else true_cost
    all_gates = np.ones(len(old.best), bool)
    move_price = 0.0
    return kernels.informed_gains(
        scoring.tables, old.cautious_cost.tables, new_cost.tables, old.best, all_gates, move_price
    )
