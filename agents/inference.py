"""The trained networks in NumPy. For one observation at a time it is several times faster than
torch, and it spares the import."""

from collections.abc import Callable, Mapping

import numpy as np

from snake_env.agents import convolution
from snake_env.envs.observations.table import VALID, ObservationTable
from snake_env.support.numerics.arrays import Floats

Parameters = Mapping[str, Floats]
Shapes = dict[str, tuple[int, ...]]
# From an observation to a score for each of its rows, or from a batch to a batch. The scores are
# logits, and a row that the policy masks has one far below the rest.
Score = Callable[[Floats], Floats]


def numpy_score(parameters: Parameters, table: ObservationTable) -> Score:
    """`RowPolicy`'s own network: the convolution if there are strips, or else the row network."""
    filters = convolution.filters(np, parameters) if table.strips else None

    def score(observation: Floats) -> Floats:
        rows, context = table.split(observation)
        if filters is None:
            scores = row_scores(parameters, rows, context)
        else:
            scores = convolution.strip_scores(np, filters, table, observation)
        return np.where(rows[..., VALID] > 0, scores, -np.inf)

    return score


def row_scores(parameters: Parameters, rows: Floats, context: Floats) -> Floats:
    """`RowScorer.score_rows`, for one table or a batch."""
    flat_rows = rows.reshape(-1, rows.shape[-1])
    from_context = context @ parameters["from_context.weight"].T + parameters["from_row.bias"]
    from_rows = (flat_rows @ parameters["from_row.weight"].T).reshape(*rows.shape[:-1], -1)
    first = np.maximum(from_rows + from_context[..., None, :], 0).reshape(len(flat_rows), -1)
    second = np.maximum(first @ parameters["hidden.weight"].T + parameters["hidden.bias"], 0)
    scores = second @ parameters["score.weight"][0] + flat_rows @ parameters["shortcut.weight"][0]
    return scores.reshape(rows.shape[:-1])


def score_shapes(table: ObservationTable, width: int) -> Shapes:
    """Those of the arrays that `numpy_score` reads."""
    if table.strips:
        return convolution.shapes(table)
    return {
        "from_row.weight": (width, len(table.features)),
        "hidden.weight": (width, width),
        "from_context.weight": (width, len(table.context)),
        "score.weight": (1, width),
        "shortcut.weight": (1, len(table.features)),
        "from_row.bias": (width,),
        "hidden.bias": (width,),
    }


def sac_action(parameters: Parameters, observation: Floats) -> Floats:
    """The mean action of SAC's two-layer actor."""
    hidden = observation
    for layer in ("latent_pi.0", "latent_pi.2"):
        hidden = np.maximum(parameters[f"{layer}.weight"] @ hidden + parameters[f"{layer}.bias"], 0)
    return np.tanh(parameters["mu.weight"] @ hidden + parameters["mu.bias"])


def sac_shapes(table: ObservationTable, width: int, actions: int) -> Shapes:
    """Those of the arrays that `sac_action` reads."""
    return {
        "latent_pi.0.weight": (width, table.size),
        "latent_pi.2.weight": (width, width),
        "mu.weight": (actions, width),
        "latent_pi.0.bias": (width,),
        "latent_pi.2.bias": (width,),
        "mu.bias": (actions,),
    }
