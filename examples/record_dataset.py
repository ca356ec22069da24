"""Snake's episodes as a Minari dataset, for offline RL: python record_dataset.py [EPISODES]

It needs `pip install "minari[hdf5]"`, and writes to ./datasets unless MINARI_DATASETS_PATH is set.
Minari's DataCollector wrapper does the same, and needs JAX.
"""

import os
import sys
from pathlib import Path

import gymnasium as gym
import minari
import numpy as np
from minari.data_collector import EpisodeBuffer

from snake_env.baselines import Snake, SnakePolicy

os.environ.setdefault("MINARI_DATASETS_PATH", str(Path("datasets").resolve()))
NAME = "snake/candidates-v0"

env = gym.make("snake_env/AssignCandidates-v1", processor="surface:5", scope=2)
policy = SnakePolicy(env)
episodes = []
problems = []
for seed in range(int(sys.argv[1]) if sys.argv[1:] else 10):
    first, info = env.reset(seed=seed)
    actions = [policy(first)]
    steps = [env.step(actions[-1])]
    while not steps[-1][2]:
        actions.append(policy(steps[-1][0]))
        steps.append(env.step(actions[-1]))
    observations, rewards, ends, cuts, infos = map(list, zip(*steps, strict=True))
    by_key = {key: np.array([each[key] for each in (info, *infos)]) for key in info}
    episodes.append(
        EpisodeBuffer(
            seed, seed, None, [first, *observations], actions, rewards, ends, cuts, by_key
        )
    )
    problems.append(env.unwrapped.problem)
minari.create_dataset_from_buffers(NAME, episodes, env, algorithm_name="Snake at scope 2")

for episode, problem in zip(minari.load_dataset(NAME), problems, strict=True):
    recorded = episode.infos["cycle_error"][-1]
    snake = problem.evaluate(Snake()(problem))
    print(f"{len(episode)} steps, error {recorded:.3e}; Snake: {snake.mean_cycle_error:.3e}")
