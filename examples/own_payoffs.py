"""The planner with payoffs of your own: a small network for each curve. The planning stays.

python own_payoffs.py [REWARDS]
snake-env bench calibrate --level medium --learner own_payoffs:train
"""

import sys
from functools import partial

import gymnasium as gym
import torch
from torch import nn

from snake_env import Problem, generate
from snake_env.agents import Payoffs, Planner
from snake_env.baselines import Snake


class NetworkPayoffs(Payoffs):
    def __init__(self, width=8):
        super().__init__()
        self.networks = nn.ModuleDict(
            {
                axis: nn.Sequential(nn.Linear(2, width), nn.Tanh(), nn.Linear(width, 1))
                for axis in self.axes
            }
        )

    def forward(self, axis, mhz):
        """The logarithm of a cost, at each frequency or detuning."""
        along = (mhz - mhz[0]) / (mhz[-1] - mhz[0])
        inputs = torch.stack([4 * along - 2, torch.log(along + 0.005) + 2], dim=1)
        return 2 * self.networks[axis](inputs)[:, 0]


def train(make_env, budget, seed):
    return Planner(NetworkPayoffs, make_env(), seed=seed).learn(budget)


if __name__ == "__main__":
    make_env = partial(gym.make, "snake_env/Calibrate-v0")
    model = train(make_env, int(sys.argv[1]) if sys.argv[1:] else 3000, seed=0)
    problem = Problem(generate("surface:5", 1_000_000, family="measured"))
    ours = model.solve(partial(make_env, processor=problem))
    for name, configuration in (("planner", ours), ("Snake", Snake()(problem))):
        print(f"{name}: {problem.evaluate(configuration).mean_cycle_error:.2e}")
