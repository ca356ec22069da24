"""Running a policy for one episode."""

from collections.abc import Callable
from typing import Any

import gymnasium

from snake_env.processor.configuration import Configuration
from snake_env.support.numerics.arrays import Floats

Policy = Callable[[Floats], Any]


def run_episode(
    env: gymnasium.Env,
    policy: Policy,
    seed: int | None = None,
    options: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """Reset, act with `policy(observation)` to the end, and return the last info."""
    observation, info = env.reset(seed=seed, options=options)
    finished = False
    while not finished:
        observation, _, terminated, truncated, info = env.step(policy(observation))
        finished = terminated or truncated
    return info


def play(env: gymnasium.Env, policy: Policy, seed: int | None = None) -> Configuration:
    """Run one episode, and return its frequencies."""
    run_episode(env, policy, seed)
    return env.get_wrapper_attr("configuration")()
