"""Behaviour cloning from a baseline, as a warm start."""

from typing import Any

import numpy as np
import torch

from snake_env.agents.config import TEACHERS, Imitation
from snake_env.envs.rounds import RoundsEnv

BATCH = 256


def clone(policy: Any, env: Any, settings: Imitation, seed: int) -> None:
    """Play the teacher on training processors, then raise the likelihood of its actions."""
    teacher, pairs = TEACHERS[settings.teacher](env), []
    observation, _ = env.reset(seed=seed)
    for _ in range(settings.steps):
        action = teacher(observation)
        pairs.append((observation, action))
        observation, _, finished, _, _ = env.step(action)
        if finished:
            observation, _ = env.reset()
    observations, actions = (torch.as_tensor(np.array(part)) for part in zip(*pairs, strict=True))

    if isinstance(env, RoundsEnv):  # the policy acts for one gate
        observations, actions = observations.reshape(-1, env.table.size), actions.reshape(-1, 2)
    optimizer = torch.optim.Adam(policy.parameters(), settings.learning_rate)
    for _ in range(settings.epochs):
        for batch in torch.randperm(len(actions)).split(BATCH):
            if hasattr(policy, "actor"):  # SAC
                guess = policy.actor(observations[batch], deterministic=True)
                loss = torch.nn.functional.l1_loss(guess, actions[batch])
            else:
                loss = -policy.get_distribution(observations[batch]).log_prob(actions[batch]).mean()
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
