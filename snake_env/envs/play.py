"""Running a policy for one episode."""

from collections.abc import Callable
from typing import Any

import gymnasium

from snake_env.arrays import Floats
from snake_env.processor.configuration import Configuration

Policy = Callable[[Floats], Any]


def play(env: gymnasium.Env, policy: Policy, seed: int | None = None) -> Configuration:
    """Reset, act with `policy(observation)` to the end, and return the frequencies."""
    observation, _ = env.reset(seed=seed)
    finished = False
    while not finished:
        observation, _, terminated, truncated, _ = env.step(policy(observation))
        finished = terminated or truncated
    return env.get_wrapper_attr("configuration")()
