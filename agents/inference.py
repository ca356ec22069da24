"""The trained networks in NumPy. For one observation at a time it is several times faster than
torch, and it spares the import."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from snake_env.agents import convolution
from snake_env.envs.common.cooling import Sampler
from snake_env.envs.common.play import Policy
from snake_env.envs.observations.table import ObservationTable
from snake_env.support.numerics.arrays import Floats

Parameters = Mapping[str, Floats]
ROW_SCORER, SAC_ACTOR = "mlp_extractor.", "actor."  # their prefixes in SB3's policies


def row_scores(p: Parameters, rows: Floats, context: Floats) -> Floats:
    """`RowScorer.forward_actor`, for one table or a batch."""
    shift = context @ p["from_context.weight"].T + p["from_row.bias"]
    flat = rows.reshape(-1, rows.shape[-1])
    mixed = (flat @ p["from_row.weight"].T).reshape(*rows.shape[:-1], -1) + shift[..., None, :]
    hidden = np.maximum(mixed, 0).reshape(len(flat), -1) @ p["hidden.weight"].T + p["hidden.bias"]
    scores = np.maximum(hidden, 0) @ p["score.weight"][0] + flat @ p["shortcut.weight"][0]
    return np.where(flat[:, 0] > 0, scores, -np.inf).reshape(rows.shape[:-1])


def sac_action(p: Parameters, observation: Floats) -> Floats:
    """The mean action of SAC's two-layer actor."""
    for layer in ("latent_pi.0", "latent_pi.2"):
        observation = np.maximum(p[f"{layer}.weight"] @ observation + p[f"{layer}.bias"], 0)
    return np.tanh(p["mu.weight"] @ observation + p["mu.bias"])


def numpy_policy(p: Parameters, env: Any, sampler: Sampler) -> Policy:
    if "mu.weight" in p:
        return partial(sac_action, p)
    if env.table.strips:
        filters, table = convolution.filters(np, p), env.table

        def act(observation: Floats) -> Any:
            scores = convolution.strip_scores(np, filters, table, observation)
            return sampler(np.where(table.split(observation)[0][:, 0] > 0, scores, -np.inf))

        return act
    return lambda observation: sampler(row_scores(p, *env.table.split(observation)))


def numpy_gate_policy(p: Parameters, table: ObservationTable) -> Policy:
    """From a table for each gate to each gate's choice, and whether it scans."""

    def act(tables: Floats) -> Any:
        scores = row_scores(p, *table.split(tables))
        return np.column_stack([scores[:, :-2].argmax(axis=1), scores[:, -2:].argmax(axis=1)])

    return act


def expected_shapes(env: Any, width: int, sac: bool) -> dict[str, tuple[int, ...]]:
    if env.table.strips and not sac:
        return convolution.shapes(env.table)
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
