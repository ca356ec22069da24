"""Stable-Baselines3 as it comes, on continuous frequencies. Learning takes far more steps."""

import gymnasium as gym
from stable_baselines3 import PPO, SAC

env = gym.make("snake_env:snake_env/Assign-v0", processor="surface:3")
PPO("MlpPolicy", env, verbose=1).learn(2048)
SAC("MlpPolicy", env, buffer_size=10_000, verbose=1).learn(200)
