"""Steps per second, side by side with CartPole, new processors included.

Run it on an idle machine: python benchmarks/environments.py
"""

import time
from collections.abc import Callable

import gymnasium as gym
import numpy as np

import snake_env  # noqa: F401 (registers the environments)

REPEATS = 4
BATCH = 256
POOL = 64
GATES = 129  # at d=5, and so the steps of one episode
GATES_AT_D23 = 3081
BLIND = {"features": "characterization"}
CASES = {
    "Calibrate-v0, easy": {"level": "easy", "processor": "surface:5"},
    "Calibrate-v0, medium": {"level": "medium"},
    "Calibrate-v0, hard": {"level": "hard", "benchmarks": 1},
    "AssignCandidates-v1": {},
    "Assign-v1": {},
    "Assign-v1, characterization": BLIND,
    "Assign-v1, raw": {"features": "raw"},
    "Traverse-v1": {},
    "Traverse-v1, scope 1": {"scope": 1},
    "Traverse-v1, characterization": BLIND,
    "Traverse-v1, raw": {"features": "raw"},
}
Timer = Callable[[], float]  # returns seconds per step


def single(name: str, steps: int, **arguments: object) -> Timer:
    env = gym.make(name, **arguments)
    env.reset(seed=0)
    actions = [env.action_space.sample() for _ in range(steps)]

    def run() -> float:
        started = time.perf_counter()
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return (time.perf_counter() - started) / steps

    return run


def vector(name: str, **arguments: object) -> Timer:
    """A timing runs from the end of one episode to the end of the next, so it holds all the work of
    one new processor for each environment, whichever thread does it."""
    envs = gym.make_vec(name, BATCH, autoreset_mode="SameStep", **arguments)
    envs.reset(seed=0)
    actions = [envs.action_space.sample() for _ in range(GATES)]

    def run() -> float:
        started = time.perf_counter()
        for batch in actions:
            envs.step(batch)
        return (time.perf_counter() - started) / (GATES * BATCH)

    return run


def side_by_side(*timers: Timer) -> np.ndarray:
    """Repeats are interleaved, so that a slow moment of the machine hits all alike."""
    times = np.array([[timer() for timer in timers] for _ in range(1 + REPEATS)])
    return times[1:].T  # The first repeat only warms up.


def main() -> None:
    cartpole = single("CartPole-v1", 20_000)
    headings = f"in a batch of {BATCH} | with a pool too | alone over the last"
    print(f"| environment, d=5 | µs a step, alone | {headings} |\n" + "| --- " * 5 + "|")
    for label, arguments in CASES.items():
        name = f"snake_env/{label.partition(',')[0]}"
        pole, *ours = side_by_side(
            cartpole,
            single(name, 30 * GATES, **arguments),
            vector(name, **arguments),
            vector(name, pool=POOL, **arguments),
        )
        alone, batched, pooled = np.round(1e6 * np.median(ours, axis=1), 1)
        cells = f"{alone:.1f} | {batched:.1f} | {pooled:.1f} | {alone / pooled:.1f}"
        print(f"| {label} | {cells} |", flush=True)
    raw, calibrate = side_by_side(
        single("snake_env/Assign-v1", 30 * GATES, features="raw", family="measured"),
        single("snake_env/Calibrate-v0", 30 * GATES, level="medium"),
    )
    print(
        f"\nOn the same chips, Calibrate-v0 over raw Assign-v1: {np.median(calibrate / raw):.2f}."
    )
    name = "snake_env/AssignCandidates-v1"
    small, large = side_by_side(
        single(name, 48 * GATES), single(name, 2 * GATES_AT_D23, processor="surface:23")
    )
    print(f"CartPole takes {1e6 * np.median(pole):.1f} µs a step.")
    ratio = np.median(large / small)
    print(f"A step of AssignCandidates-v1 at d=23 takes {ratio:.2f} times one at d=5.")


if __name__ == "__main__":
    main()
