"""Steps per second, side by side with CartPole, resets included.

Run it on an idle machine: python benchmarks/environments.py
"""

import time
from collections.abc import Callable

import gymnasium as gym
import numpy as np

import snake_env  # noqa: F401 (registers the environments)

NAME = "snake_env/AssignCandidates-v0"
ROUNDS = 7
Timer = Callable[[], float]  # returns seconds per step


def single(name: str, steps: int, **arguments: object) -> Timer:
    env = gym.make(name, **arguments)
    env.reset(seed=0)
    actions = np.random.default_rng(0).integers(env.action_space.n, size=steps).tolist()

    def run() -> float:
        started = time.perf_counter()
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return (time.perf_counter() - started) / steps

    return run


def vector(count: int, **arguments: object) -> Timer:
    envs = gym.make_vec(NAME, count, autoreset_mode="SameStep", **arguments)
    envs.reset(seed=0)
    actions = np.random.default_rng(0).integers(16, size=(2 * 129, count))  # two d=5 episodes

    def run() -> float:
        started = time.perf_counter()
        for batch in actions:
            envs.step(batch)
        return (time.perf_counter() - started) / actions.size

    return run


def main() -> None:
    timers = {
        "CartPole-v1": single("CartPole-v1", 30_000),
        "one environment, d=5": single(NAME, 129 * 100, processor="surface:5"),
        "one environment, d=23": single(NAME, 3081 * 4, processor="surface:23"),
        "one environment, d=5, foresight=4": single(NAME, 129 * 50, foresight=4),
        "vector of 128, d=5": vector(128),
        "vector of 128, d=5, one thread": vector(128, threads=1),
        "vector of 128, d=5, fixed processor": vector(128, processor="surface:5@0"),
    }
    for timer in timers.values():
        timer()
    # Rounds are interleaved, so that a slow moment of the machine hits all alike.
    seconds = np.array([[timer() for timer in timers.values()] for _ in range(ROUNDS)])
    print("| environment | µs per step | rate against CartPole |\n| --- | --- | --- |")
    for name, column in zip(timers, seconds.T, strict=True):
        print(
            f"| {name} | {1e6 * np.median(column):.1f} | {np.median(seconds[:, 0] / column):.2f} |"
        )
    print(
        f"\nA step at d=23 takes {np.median(seconds[:, 2] / seconds[:, 1]):.2f} times one at d=5."
    )


if __name__ == "__main__":
    main()
