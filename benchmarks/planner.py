"""The planner's time against other solvers' and across sizes, its memory, and a profile.

Run it on an idle machine: python benchmarks/planner.py
"""

import cProfile
import pstats
import resource
import time
from collections.abc import Callable
from functools import partial

import gymnasium as gym
import numpy as np

from snake_env.agents import load_agent
from snake_env.baselines import Propagate
from snake_env.envs.common.source import Chip, ProblemSource
from snake_env.support.numerics import seeds

REPEATS = 5
PROFILED_LINES = 8
QUBITS_AT_D5 = 49
PLANNER = load_agent("planner")
Work = Callable[[Chip], object]


def on_hard(chip: Chip) -> object:
    make_env = partial(gym.make, "snake_env/Calibrate-v0", level="hard", processor=chip)
    return PLANNER.solve(make_env)


def side_by_side(layout: str, family: str, *works: Work) -> np.ndarray:
    """The median seconds of each for a qubit. The first chip only compiles."""
    source = ProblemSource(layout, None, family, None)
    times = []
    for seed in seeds.VALIDATION[: 1 + REPEATS]:
        chip = source.chip_for(seed)
        chip.problem.cost, chip.true_problem.cost  # noqa: B018 (building the chip is nobody's time)
        for work in works:
            started = time.perf_counter()
            work(chip)
            times.append((time.perf_counter() - started) / len(chip.problem.layout.qubits))
    return np.median(np.reshape(times, (-1, len(works)))[1:], axis=0)


def solving(solver: Callable) -> Work:
    return lambda chip: solver(chip.problem)


def main() -> None:
    frozen = solving(load_agent("planner", adapt=False))
    ours, raw = side_by_side("surface:5", "measured", frozen, solving(load_agent("raw")))
    milliseconds = 1e3 * QUBITS_AT_D5 * ours
    print(f"With frozen payoffs, d=5 takes {milliseconds:.0f} ms: {ours / raw:.2f} of agent:raw's.")
    works = on_hard, frozen, solving(Propagate(workers=1))
    small = side_by_side("surface:5", "varied-unknown", *works)
    large = side_by_side("surface:23", "varied-unknown", *works)
    episode, _, propagating = QUBITS_AT_D5 * small
    print(f"An episode of hard takes {episode:.2f} s: {episode / propagating:.0f} propagates.")
    learning, not_learning, _ = large / small
    print(
        f"For each qubit, d=23 over d=5 is {learning:.2f} on hard, and {not_learning:.2f} frozen."
    )
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB.")
    with cProfile.Profile() as profile:
        side_by_side("surface:5", "varied-unknown", on_hard)
    pstats.Stats(profile).strip_dirs().sort_stats("tottime").print_stats(PROFILED_LINES)


if __name__ == "__main__":
    main()
