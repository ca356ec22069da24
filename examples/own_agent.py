"""Train your own SB3 model, and make it a solver.

Train: python own_agent.py [STEPS]
Compare: snake-env bench quick --solver own_agent:solve
"""

import sys
from functools import cache

import gymnasium as gym
from stable_baselines3 import PPO

from snake_env.agents import RowPolicy, make_vec_env

ENV = "snake_env/AssignCandidates-v1"
FILE = "own_agent.zip"


def new_model():
    envs = make_vec_env(ENV, 32, processor="surface:5")
    table = envs.get_attr("table")[0]
    return PPO(
        RowPolicy,
        envs,
        learning_rate=6e-3,
        n_steps=32,
        batch_size=256,
        n_epochs=3,
        gae_lambda=0.5,
        policy_kwargs={"table": table},
        seed=0,
    )


@cache
def trained_model():
    model = new_model()
    model.set_parameters(FILE)  # unlike PPO.load, this unpickles nothing
    return model


def solve(problem, seed):
    env = gym.make(ENV, processor=problem)
    observation, _ = env.reset(seed=seed)
    finished = False
    while not finished:
        action, _ = trained_model().predict(observation, deterministic=True)
        observation, _, finished, _, _ = env.step(action)
    return env.unwrapped.configuration()


solve.entered_as = "agent"

if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
    new_model().learn(steps).save(FILE)
