"""From a config to a Stable-Baselines3 model, and from a model to an agent."""

from collections.abc import Callable
from typing import Any

from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm

from snake_env.agents.agent import Agent
from snake_env.agents.config import TrainingConfig
from snake_env.agents.inference import ROW_SCORER, SAC_ACTOR, expected_shapes
from snake_env.agents.policy import MaskableRowPolicy, RowPolicy
from snake_env.agents.vec_env import make_vec_env
from snake_env.envs.table import COST_UNIT


def build_model(config: TrainingConfig, seed: int, remaining: Callable[[], float]) -> BaseAlgorithm:
    """The learning rate is the config's times `remaining()`."""
    one = config.environment.make()
    # In the unit of the features, where one step's reward is near 1 at any size.
    scale = len(one.source.layout.couplers) / COST_UNIT
    arguments: dict[str, Any] = config.environment.arguments
    envs = make_vec_env(config.environment.id, config.envs, reward_scale=scale, **arguments)
    chosen = config.sac if config.algorithm == "sac" else config.ppo
    settings = {**chosen.model_dump(), "seed": seed, "device": "cpu"}
    settings["learning_rate"] = lambda _: chosen.learning_rate * remaining()
    if config.algorithm == "sac":
        return SAC("MlpPolicy", envs, policy_kwargs={"net_arch": [config.width] * 2}, **settings)
    settings["policy_kwargs"] = {"table": one.table, "width": config.width}
    if config.algorithm == "maskable-ppo":
        return MaskablePPO(MaskableRowPolicy, envs, **settings)
    return PPO(RowPolicy, envs, **settings)


def as_agent(model: BaseAlgorithm, config: TrainingConfig) -> Agent:
    sac, state = config.algorithm == "sac", model.policy.state_dict()
    prefix = SAC_ACTOR if sac else ROW_SCORER
    names = expected_shapes(config.environment.make(), config.width, sac)
    return Agent(config, {n: state[prefix + n].numpy().copy() for n in names}, model.num_timesteps)
