"""From a config to a Stable-Baselines3 model, and from a model to an agent."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sb3_contrib import MaskablePPO, RecurrentPPO
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm

from snake_env.agents.acting import weight_shapes
from snake_env.agents.agent import PAYOFFS, Agent
from snake_env.agents.config import TrainingConfig
from snake_env.agents.custom import custom_policy
from snake_env.agents.planner.algorithm import Planner
from snake_env.agents.policy import MaskableRowPolicy, RowPolicy
from snake_env.agents.vec_env import TransformedRewards, make_vec_env
from snake_env.envs.observations.table import COST_UNIT, ObservationTable
from snake_env.support.numerics.arrays import Floats

# Where the weights that an agent keeps lie in the state of an SB3 policy.
SCORER_PREFIX = "mlp_extractor."
SAC_ACTOR_PREFIX = "actor."
# A step's reward in these shrinks as the chip grows.
UNSCALED_IDS = [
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
    env = config.environment.make()
    scale = _reward_scale(config, env)
    arguments: dict[str, Any] = {**config.environment.arguments, "threads": threads}
    envs = make_vec_env(config.environment.id, config.envs, reward_scale=scale, **arguments)
    policy, policy_kwargs = _policy(config, env.table)
    if config.plans:
        settings = config.planner_settings.model_dump()
        return Planner(policy, envs, policy_kwargs=policy_kwargs, seed=seed, **settings)

    envs = TransformedRewards(envs, partial(_reward_for_learning, config))
    first_rate = config.settings.learning_rate
    settings = config.settings.model_dump()
    settings["learning_rate"] = lambda _: first_rate * remaining()
    algorithm = ALGORITHMS[config.algorithm]
    return algorithm(policy, envs, policy_kwargs=policy_kwargs, seed=seed, device="cpu", **settings)


def _reward_scale(config: TrainingConfig, env: Any) -> float:
    """It puts v0's rewards in the unit of the features, where a step's is near 1 at any size."""
    if config.environment.id in UNSCALED_IDS:
        return len(env.source.layout.couplers) / COST_UNIT
    return 1


def _reward_for_learning(config: TrainingConfig, rewards: Floats) -> Floats:
    if config.reward_clip:
        rewards = rewards.clip(-config.reward_clip, config.reward_clip)
    if config.reward_compression:
        rewards = np.sign(rewards) * np.log1p(config.reward_compression * np.abs(rewards))
    if config.reward_offset:
        rewards = np.where(rewards == 0, rewards, rewards + config.reward_offset)
    return rewards


def _policy(config: TrainingConfig, table: ObservationTable) -> tuple[Any, dict[str, Any]]:
    """The class or its alias, and its arguments."""
    if config.policy:
        return custom_policy(config, table)
    if config.plans:
        return "TentPayoffs", {}
    if config.algorithm == "sac":
        return "MlpPolicy", {"net_arch": [config.width, config.width]}
    policy_class = MaskableRowPolicy if config.algorithm == "maskable-ppo" else RowPolicy
    return policy_class, {"table": table, "width": config.width}


def as_agent(model: BaseAlgorithm, config: TrainingConfig) -> Agent:
    """A copy of what playing needs. Only a policy that the config names is kept whole."""
    if isinstance(model, Planner):
        return Agent(config, {PAYOFFS: model.payoffs()}, model.num_timesteps)
    state = model.policy.state_dict()
    if not config.policy:
        prefix = SAC_ACTOR_PREFIX if config.algorithm == "sac" else SCORER_PREFIX
        env = config.environment.make()
        state = {name: state[prefix + name] for name in weight_shapes(config, env, env.table)}
    parameters = {name: tensor.numpy().copy() for name, tensor in state.items()}
    return Agent(config, parameters, model.num_timesteps)
