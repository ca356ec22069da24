"""The trained networks in NumPy. For one observation at a time it is several times faster than
torch, and it spares the import."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from snake_env.arrays import Floats

Parameters = Mapping[str, Floats]
ROW_SCORER, SAC_ACTOR = "mlp_extractor.", "actor."  # their prefixes in SB3's policies


def row_scores(p: Parameters, rows: Floats, context: Floats) -> Floats:
    """`RowScorer.forward_actor`."""
    mixed = rows @ p["from_row.weight"].T + (
        p["from_context.weight"] @ context + p["from_row.bias"]
    )
    hidden = np.maximum(mixed, 0) @ p["hidden.weight"].T + p["hidden.bias"]
    scores = np.maximum(hidden, 0) @ p["score.weight"][0] + rows @ p["shortcut.weight"][0]
    return np.where(rows[:, 0] > 0, scores, -np.inf)


def sac_action(p: Parameters, observation: Floats) -> Floats:
    """The mean action of SAC's two-layer actor."""
    for layer in ("latent_pi.0", "latent_pi.2"):
        observation = np.maximum(p[f"{layer}.weight"] @ observation + p[f"{layer}.bias"], 0)
    return np.tanh(p["mu.weight"] @ observation + p["mu.bias"])


def greedy_action(p: Parameters, env: Any, observation: Floats) -> Any:
    if "mu.weight" in p:
        return sac_action(p, observation)
    scores = row_scores(p, *env.table.split(observation))
    shape = env.action_space.shape
    return scores.reshape(*shape, -1).argmax(axis=-1) if shape else int(scores.argmax())


def expected_shapes(env: Any, width: int, sac: bool) -> dict[str, tuple[int, ...]]:
    if sac:
        sizes = {
            "latent_pi.0": (width, env.table.size),
            "latent_pi.2": (width, width),
            "mu": (env.slots, width),
        }
        plain = {}
    else:
        features, context = len(env.table.features), len(env.table.context)
        sizes = {"from_row": (width, features), "hidden": (width, width)}
        plain = {"from_context": (width, context), "score": (1, width), "shortcut": (1, features)}
    shapes: dict[str, tuple[int, ...]] = {
        f"{n}.weight": shape for n, shape in (sizes | plain).items()
    }
    return shapes | {f"{name}.bias": shape[:1] for name, shape in sizes.items()}
