"""A training config as an entry of `bench calibrate`, which trains within a budget of rewards."""

from collections.abc import Callable
from typing import Any

from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback

from snake_env.agents.config import TrainingConfig
from snake_env.agents.models import build_model
from snake_env.support.numerics.seeds import spread_out

STEPS_PER_REWARD = 2  # passing is free, so a budget may last this many times as many steps


class _WithinBudget(BaseCallback):
    """Stops before a step of the whole batch could overspend."""

    def __init__(self, rewards_left: Callable[[], int]) -> None:
        super().__init__()
        self.rewards_left = rewards_left

    def _on_step(self) -> bool:
        return self.rewards_left() >= self.training_env.num_envs


def train_within(config: TrainingConfig, make_env: Any, budget: int, seed: int) -> BaseAlgorithm:
    """The learning rate falls to zero as the budget runs out."""
    config = config.model_copy(update={"envs": min(config.envs, budget)})

    def share_left() -> float:
        return make_env.rewards_left() / budget

    model = build_model(config, spread_out(seed), share_left, config.threads)
    if config.plans:  # it would only forget whatever it took beyond its buffer
        steps = min(budget, config.planner_settings.buffer_size)
    else:
        steps = STEPS_PER_REWARD * budget
    return model.learn(steps, _WithinBudget(make_env.rewards_left))
