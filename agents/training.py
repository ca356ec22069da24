"""Training an agent with PPO, and keeping the one that validates best."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, cast

import numpy as np
import torch
from gymnasium.wrappers import TransformReward
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import configure
from stable_baselines3.common.vec_env import DummyVecEnv

from snake_env import seeds, storage
from snake_env.agents.agent import AGENT_FILE, Agent, load_agent
from snake_env.agents.config import TrainingConfig, load_config
from snake_env.agents.network import RowScorer
from snake_env.agents.policy import RowPolicy
from snake_env.envs.table import COST_UNIT
from snake_env.storage import PathLike

# Called with the fraction done, and the best validation error so far.
Progress = Callable[[float, float], None]


class _Supervisor(BaseCallback):
    """Tracks progress by steps or by the clock, whichever is further on, and validates."""

    def __init__(self, config: TrainingConfig, out: Path, progress: Progress | None) -> None:
        super().__init__()
        self.config, self.out, self.progress = config, out, progress
        source = config.environment.make().source
        chosen = seeds.VALIDATION[: config.validation.processors]
        self.problems = [source.problem_for(seed) for seed in chosen]
        self.started, self.best, self.validated = time.monotonic(), np.inf, 0

    @property
    def done(self) -> float:
        minutes, limit = (time.monotonic() - self.started) / 60, self.config.max_minutes
        return min(max(self.num_timesteps / self.config.steps, minutes / limit if limit else 0), 1)

    def _on_step(self) -> bool:
        return self.done < 1

    def _on_rollout_start(self) -> None:
        if int(self.done * self.config.validation.times) > self.validated:
            self._validate()
        self._report(self.done)

    def _on_training_end(self) -> None:
        self._validate()
        self.logger.dump(self.num_timesteps)
        self._report(1.0)

    def _report(self, done: float) -> None:
        if self.progress:
            self.progress(done, self.best)

    def _validate(self) -> None:
        self.validated = int(self.done * self.config.validation.times)
        network = cast(RowScorer, self.model.policy.mlp_extractor)
        agent = Agent(self.config, network, self.num_timesteps)
        error = float(np.mean([p.evaluate(agent(p)).mean_cycle_error for p in self.problems]))
        self.logger.record("validation/cycle_error", error)
        if error < self.best:
            self.best = error
            agent.save(self.out / AGENT_FILE)


def _training_environment(config: TrainingConfig) -> Any:
    """Rewards in the unit of the features, where one step's reward is near 1 at any size."""
    env = config.environment.make()
    scale = len(env.source.layout.couplers) / COST_UNIT
    return TransformReward(env, lambda reward: scale * float(reward))


def train(
    config: TrainingConfig | PathLike, out: PathLike, progress: Progress | None = None
) -> Agent:
    """Train into the new folder `out`, which gets the agent, its config and its logs."""
    config = config if isinstance(config, TrainingConfig) else load_config(config)
    out = Path(out)
    storage.require_new_folder(out)
    storage.write_json(out / "config.json", config.model_dump(mode="json"))
    if config.threads:
        torch.set_num_threads(config.threads)

    supervisor = _Supervisor(config, out, progress)
    envs = DummyVecEnv([lambda: _training_environment(config)] * config.envs)
    settings = config.ppo.model_dump()
    settings["learning_rate"] = lambda _: config.ppo.learning_rate * (1 - supervisor.done)
    shape = {"table": config.environment.make().table, "width": config.width}
    model = PPO(RowPolicy, envs, policy_kwargs=shape, seed=config.seed, device="cpu", **settings)
    model.set_logger(configure(str(out), ["csv", "tensorboard"]))
    try:
        model.learn(config.steps, supervisor)
    finally:
        model.logger.close()
    return load_agent(out)
