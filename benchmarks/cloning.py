"""`clone()` against `copy.deepcopy`, in the middle of an episode: python benchmarks/cloning.py"""

import copy
import timeit
from collections.abc import Callable
from functools import partial

import gymnasium as gym
import numpy as np

import snake_env  # noqa: F401 (registers the environments)


def seconds(work: Callable[[], object]) -> float:
    return timeit.timeit(work, number=3) / 3


def main() -> None:
    print("| environment, d=23 | deepcopy, ms | clone, ms | ratio |\n| --- | --- | --- | --- |")
    for name in ("Assign-v1", "AssignCandidates-v1", "Traverse-v1"):
        env = gym.make(f"snake_env/{name}", processor="surface:23").unwrapped
        env.reset(seed=0)
        for _ in range(1500):
            env.step(np.zeros(env.action_space.shape, int))
        deep_copy = partial(copy.deepcopy, env)
        times = [[seconds(deep_copy), seconds(env.clone)] for _ in range(7)]
        deep, shared = np.median(times, axis=0)
        print(f"| {name} | {1e3 * deep:.1f} | {1e3 * shared:.2f} | {deep / shared:.0f} |")


if __name__ == "__main__":
    main()
