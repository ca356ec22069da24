"""From a config to a Stable-Baselines3 model, and from a model to an agent."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm

from snake_env.agents.agent import PAYOFFS, Agent
from snake_env.agents.config import TrainingConfig
from snake_env.agents.custom import custom_policy
from snake_env.agents.inference import ROW_SCORER, SAC_ACTOR, expected_shapes
from snake_env.agents.planner.algorithm import Planner
from snake_env.agents.policy import MaskableRowPolicy, RowPolicy
from snake_env.agents.vec_env import TransformedRewards, make_vec_env
from snake_env.envs.observations.table import COST_UNIT
from snake_env.support.numerics.arrays import Floats

FIRST_IDS = [
    f"snake_env/{name}-v0" for name in ("Assign", "AssignCandidates", "Traverse", "Refine")
]
ALGORITHMS: dict[str, Any] = {
    "ppo": PPO,
    "maskable-ppo": MaskablePPO,
    "recurrent-ppo": RecurrentPPO,
    "sac": SAC,
    "dqn": DQN,
}


def build_model(
    config: TrainingConfig, seed: int, remaining: Callable[[], float], threads: int | None = None
) -> BaseAlgorithm:
    """The learning rate is the config's times `remaining()`. `threads` step the environments."""
    one = config.environment.make()
    # v0's rewards are put in the unit of the features, where a step's is near 1 at any size.
    scale = len(one.source.layout.couplers) / COST_UNIT if config.environment.id in FIRST_IDS else 1
    arguments: dict[str, Any] = {**config.environment.arguments, "threads": threads}
    envs = make_vec_env(config.environment.id, config.envs, reward_scale=scale, **arguments)
    if config.plans:
        payoffs, kwargs = custom_policy(config, one) if config.policy else ("TentPayoffs", {})
        own = config.planner_settings.model_dump()
        return Planner(payoffs, envs, policy_kwargs=kwargs, seed=seed, **own)
    envs = TransformedRewards(envs, partial(_reward_for_learning, config))
    chosen = config.settings
    settings = {**chosen.model_dump(), "seed": seed, "device": "cpu"}
    settings["learning_rate"] = lambda _: chosen.learning_rate * remaining()
    policy, kwargs = _policy(config, one)
    return ALGORITHMS[config.algorithm](policy, envs, policy_kwargs=kwargs, **settings)


def _reward_for_learning(config: TrainingConfig, rewards: Floats) -> Floats:
    if config.reward_clip:
        rewards = rewards.clip(-config.reward_clip, config.reward_clip)
    if config.reward_compression:
        rewards = np.sign(rewards) * np.log1p(config.reward_compression * np.abs(rewards))
    if config.reward_offset:
        rewards = np.where(rewards == 0, rewards, rewards + config.reward_offset)
    return rewards


def _policy(config: TrainingConfig, env: Any) -> tuple[Any, dict[str, Any]]:
    if config.policy:
        return custom_policy(config, env)
    if config.algorithm == "sac":
        return "MlpPolicy", {"net_arch": [config.width] * 2}
    rows = MaskableRowPolicy if config.algorithm == "maskable-ppo" else RowPolicy
    return rows, {"table": env.table, "width": config.width}


def as_agent(model: BaseAlgorithm, config: TrainingConfig) -> Agent:
    if isinstance(model, Planner):
        return Agent(config, {PAYOFFS: model.payoffs()}, model.num_timesteps)
    sac, state = config.algorithm == "sac", model.policy.state_dict()
    if config.policy:
        prefix, names = "", list(state)
    else:
        prefix = SAC_ACTOR if sac else ROW_SCORER
        names = list(expected_shapes(config.environment.make(), config.width, sac))
    return Agent(config, {n: state[prefix + n].numpy().copy() for n in names}, model.num_timesteps)
