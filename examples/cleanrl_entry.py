"""A whole entry for the level `easy` in one file, in CleanRL's manner: plain torch, top to bottom.

    snake-env bench calibrate --level easy --budget 10000 --learner cleanrl_entry:train

It is REINFORCE with a learned baseline and no discounting. One small network scores every bin.
"""

import gymnasium as gym
import numpy as np
import torch
from torch import nn

ENVS, STEPS_PER_UPDATE, LEARNING_RATE, ENTROPY = 8, 4, 0.01, 0.01


def train(make_env, budget, seed):
    torch.manual_seed(seed)
    envs = gym.make_vec(make_env().unwrapped.spec, ENVS, autoreset_mode="SameStep")
    table = envs.table
    actor = nn.Sequential(nn.Linear(len(table.features), 32), nn.Tanh(), nn.Linear(32, 1))
    critic = nn.Linear(len(table.context), 1)
    optimizer = torch.optim.Adam([*actor.parameters(), *critic.parameters()], LEARNING_RATE)

    def policy(observations):
        rows, context = table.split(torch.as_tensor(observations))
        bins = rows[..., :-1, :]  # the last row passes a gate by, which this agent never does
        logits = actor(bins)[..., 0].masked_fill(bins[..., 0] == 0, -1e9)
        return torch.distributions.Categorical(logits=logits), critic(context)[..., 0]

    observations, _ = envs.reset(seed=ENVS * seed)
    for _ in range(budget // (ENVS * STEPS_PER_UPDATE)):
        loss = 0
        for _ in range(STEPS_PER_UPDATE):
            choices, values = policy(observations)
            actions = choices.sample()
            observations, rewards, _, _, _ = envs.step(actions.numpy())
            # A gate on a defect costs a hundred times a good one, so rewards are compressed.
            advantages = torch.as_tensor(-np.log1p(-2 * rewards)) - values
            gains = advantages.detach() * choices.log_prob(actions) + ENTROPY * choices.entropy()
            loss += (advantages**2 - gains).mean()
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()

    @torch.no_grad()
    def solve(make_env, seed):
        env = make_env()
        observation, _ = env.reset(seed=seed)
        finished = False
        while not finished:
            observation, _, finished, _, _ = env.step(policy(observation)[0].mode.item())
        return env.unwrapped.configuration()

    return solve
