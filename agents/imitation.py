"""Behaviour cloning from a baseline, as a warm start."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from snake_env.agents.config import TEACHERS, Imitation
from snake_env.envs.rounds import RoundsEnv

BATCH_SIZE = 256


def clone(policy: Any, env: Any, settings: Imitation, seed: int) -> None:
    """Play the teacher on training processors, and fit the policy to its actions. The fit minimizes
    minus their log-likelihood, or for SAC their absolute distance from its mean action."""
    observations, actions = _demonstrations(env, settings, seed)
    if isinstance(env, RoundsEnv):  # the policy acts for one gate, with a choice and a scan
        observations = observations.reshape(-1, env.table.size)
        actions = actions.reshape(-1, 2)
    optimizer = torch.optim.Adam(policy.parameters(), settings.learning_rate)
    for _ in range(settings.epochs):
        for batch in torch.randperm(len(actions)).split(BATCH_SIZE):
            loss = _loss(policy, observations[batch], actions[batch])
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()


def _demonstrations(env: Any, settings: Imitation, seed: int) -> tuple[Tensor, Tensor]:
    """What the teacher saw at each step, and what it did."""
    teacher = TEACHERS[settings.teacher](env)
    observations = []
    actions = []
    observation, _ = env.reset(seed=seed)
    for _ in range(settings.steps):
        action = teacher(observation)
        observations.append(observation)
        actions.append(action)
        observation, _, finished, _, _ = env.step(action)
        if finished:
            observation, _ = env.reset()
    return torch.as_tensor(np.array(observations)), torch.as_tensor(np.array(actions))


def _loss(policy: Any, observations: Tensor, actions: Tensor) -> Tensor:
    if hasattr(policy, "actor"):  # only SAC's policy has one
        mean_actions = policy.actor(observations, deterministic=True)
        return torch.nn.functional.l1_loss(mean_actions, actions)
    return -policy.get_distribution(observations).log_prob(actions).mean()
