"""How far the README's snippet gets, on 60 test processors: python results/stock_ppo.py"""

import gymnasium as gym
import numpy as np
from stable_baselines3 import PPO

from snake_env import Problem
from snake_env.baselines import Random, Snake
from snake_env.envs.common.play import Policy, run_episode

PROBLEMS = [Problem(f"surface:5@{seed}") for seed in range(60)]


def played(env: gym.Env, policy: Policy) -> np.ndarray:
    return np.array(
        [run_episode(env, policy, 0, {"processor": p})["cycle_error"] for p in PROBLEMS]
    )


def closed(errors: np.ndarray, start: np.ndarray, snake: np.ndarray) -> str:
    picks = np.random.default_rng(0).integers(len(errors), size=(10_000, len(errors)))
    low, high = np.percentile(
        (start - errors)[picks].sum(1) / (start - snake)[picks].sum(1), [2.5, 97.5]
    )
    return (
        f"{(start - errors).sum() / (start - snake).sum():.0%} [{100 * low:.0f}, {100 * high:.0f}]"
    )


def main() -> None:
    env = gym.make("snake_env/AssignCandidates-v1", processor="surface:5")
    env.action_space.seed(0)
    solver, snake = (
        np.array([p.evaluate(s(p, i)).mean_cycle_error for i, p in enumerate(PROBLEMS)])
        for s in (Random(), Snake())
    )
    actions = played(env, lambda _: env.action_space.sample())
    print("| seed | error ×1e-3 | from `random` to Snake | from random actions to Snake |")
    print("| --- | --- | --- | --- |")
    for seed in range(3):
        model = PPO("MlpPolicy", env, seed=seed).learn(20_480)
        errors = played(env, lambda x, model=model: model.predict(x, deterministic=True)[0])
        shares = " | ".join(closed(errors, start, snake) for start in (solver, actions))
        print(f"| {seed} | {1e3 * errors.mean():.2f} | {shares} |")


if __name__ == "__main__":
    main()
