"""Time per qubit at distance 71 against distance 23, and peak memory.

Run: python benchmarks/sizes.py
"""

import resource
import time

import numpy as np

from snake_env import Problem
from snake_env.benchmark import load_solver

REPEATS = 5


def seconds_per_qubit(spec: str, distance: int, seed: int) -> float:
    """From drawing the processor to the finished configuration."""
    solver = load_solver(spec)
    started = time.perf_counter()
    problem = Problem(f"surface:{distance}@{seed}")
    solver(problem, seed)
    return (time.perf_counter() - started) / len(problem.layout.qubits)


def main() -> None:
    print("| solver | µs per qubit, d=23 | d=71 | ratio |\n| --- | --- | --- | --- |")
    for spec in ("snake:scope=2", "agent:assign"):
        times = [
            [seconds_per_qubit(spec, d, seed) for d in (23, 71)] for seed in range(REPEATS + 1)
        ]
        small, large = np.median(times[1:], axis=0)  # the first compiles, and plans the route
        print(f"| {spec} | {1e6 * small:.0f} | {1e6 * large:.0f} | {large / small:.2f} |")
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB.")


if __name__ == "__main__":
    main()
