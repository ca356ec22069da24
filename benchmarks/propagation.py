"""`propagate` against annealing, and on the largest chip: python benchmarks/propagation.py

The suites' errors at the defaults are on the leaderboard. This runs the first processor of each
group side by side on one thread, and needs an idle machine.
"""

import resource
import statistics

import numpy as np

from snake_env import Problem
from snake_env.baselines import Anneal, Propagate
from snake_env.benchmark.suite import load_suite
from snake_env.methods.timing import timed_solve
from snake_env.support.numerics.statistics import paired_change

FAST = Propagate(workers=1)
SLOW = Propagate(rounds=150, workers=1)


def seconds(solver: Propagate, problem: Problem) -> float:
    return statistics.median(timed_solve(solver, problem, 0)[1] for _ in range(3))


def compare(label: str, problems: list[Problem], ours: Propagate, theirs: Anneal) -> None:
    errors, times = [], []
    for seed, problem in enumerate(problems):
        annealed, slow = timed_solve(theirs, problem, seed)
        errors.append([problem.evaluate(c).mean_cycle_error for c in (ours(problem), annealed)])
        times.append([seconds(ours, problem), slow])
    fast, slow = np.sum(times, axis=0)
    change = paired_change(*np.transpose(errors))
    print(f"| {label} | {len(problems)} | {change} | {slow / fast:.0f} |", flush=True)


def firsts(suite: str, count: int = 1) -> list[Problem]:
    """The first `count` problems of each group."""
    return [each.problem() for each in load_suite(suite).instances if each.seed < count]


def main() -> None:
    print("| against | processors | change in error | times as fast |\n| --- | --- | --- | --- |")
    compare("`anneal`, on `standard`", firsts("standard", 2), FAST, Anneal())
    compare("`anneal`, on `scale`", firsts("scale"), FAST, Anneal())
    compare("`anneal:sweeps=2000`, with `rounds=150`", firsts("standard"), SLOW, Anneal(2000))
    small, large = Problem("surface:23@0"), Problem("surface:71@0")
    runs = [
        (seconds(FAST, small), seconds(FAST, large), seconds(Propagate(workers=2), large))
        for _ in range(3)
    ]
    on_small, one, two = np.median(runs, axis=0)
    growth = (one / len(large.layout.qubits)) / (on_small / len(small.layout.qubits))
    print(f"\nAt d=71 it takes {one:.1f} s: per qubit, {growth:.2f} times d=23's.")
    print(f"Two threads are {one / two:.2f} times as fast there.")
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB.")


if __name__ == "__main__":
    main()
