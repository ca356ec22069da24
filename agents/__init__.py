"""Stable-Baselines3 agents. Loading and running one needs no torch; the rest imports it on use."""

import importlib
from typing import TYPE_CHECKING, Any

from snake_env.agents.agent import Agent, load_agent
from snake_env.agents.model_maintainer import ModelMaintainer

if TYPE_CHECKING:
    from snake_env.agents.network import Scorer
    from snake_env.agents.planner.algorithm import Planner
    from snake_env.agents.planner.payoffs import Payoffs
    from snake_env.agents.policy import GraphPolicy, MaskableRowPolicy, RowPolicy
    from snake_env.agents.training import train
    from snake_env.agents.vec_env import make_vec_env

__all__ = [
    "Agent",
    "GraphPolicy",
    "MaskableRowPolicy",
    "ModelMaintainer",
    "Payoffs",
    "Planner",
    "RowPolicy",
    "Scorer",
    "load_agent",
    "make_vec_env",
    "train",
]
# The module of each name that needs torch.
_WITH_TORCH = {
    "GraphPolicy": "policy",
    "MaskableRowPolicy": "policy",
    "Payoffs": "planner.payoffs",
    "Planner": "planner.algorithm",
    "RowPolicy": "policy",
    "Scorer": "network",
    "make_vec_env": "vec_env",
    "train": "training",
}


def __getattr__(name: str) -> Any:
    if name not in _WITH_TORCH:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_WITH_TORCH[name]}"), name)
