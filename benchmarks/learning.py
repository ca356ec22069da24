"""A round of `learn` against one `propagate`, and tables against Lorentzians in the kernels.

Run it on an idle machine: python benchmarks/learning.py
"""

import resource
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from statistics import median

import numpy as np

from snake_env import Problem, generate
from snake_env.baselines import Anneal, Learn, Propagate, Snake
from snake_env.baselines.maintainers import simulated_score
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.tables import STRAY
from snake_env.processor.shapes import MEETINGS, Shape
from snake_env.rounds.protocol import DISCOVER
from snake_env.rounds.truth import Truth
from snake_env.support.numerics.seeds import VALIDATION


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    started = time.perf_counter()
    for _ in range(repeats):
        work()
    return (time.perf_counter() - started) / repeats


def one_run(distance: int, rounds: int, seed: int) -> tuple[float, float]:
    """Seconds for a round, the simulated chip's part included, and for one `propagate`."""
    problem = Problem(generate(f"surface:{distance}", seed, family="unknown"))
    solver = Propagate(workers=1)
    truth = Truth(problem, seed, "unknown")
    start = problem.options(solver(problem))
    plan = DISCOVER.model_copy(update={"rounds": rounds})
    learning = seconds(lambda: simulated_score(Learn(), plan, problem, start, truth))
    repeats = 40 if distance < 9 else 3
    return learning / rounds, seconds(lambda: solver(problem), repeats)


def as_tables(problem: Problem) -> Problem:
    """The same chip, with a table in the place of each of its links of Lorentzians."""
    processor = problem.processor
    gaps = 2.0 * np.arange(300)  # MHz
    # Lines at no detuning and at one anharmonicity, about as wide as the estimator's own.
    line = 1e-2 * (0.4 / (1 + (gaps / 12.6) ** 2) + 0.4 / (1 + ((gaps - 210) / 12.6) ** 2)) * 2.5
    pairs = processor.layout.stray_pairs
    scales = processor.stray_mhz**2
    shapes = tuple(Shape("", axis, 0.0, line, pairs, scales) for axis in MEETINGS)
    tabled = problem.on(replace(processor, shapes=shapes))

    tables = tabled.cost.tables
    kept = tables.links["kind"] != STRAY
    new_index = np.append(0, kept.cumsum())
    variables = tables.variables.copy()
    variables["first"] = new_index[variables["first"]]
    variables["last"] = new_index[variables["last"]]
    links = tables.links[kept]
    links["twin"] = new_index[links["twin"]]
    vars(tabled)["cost"] = PairwiseCost(tables._replace(variables=variables, links=links))
    return tabled


def main() -> None:
    one_run(3, 8, VALIDATION[0])
    print("| d | rounds | ms a round | µs a qubit | times one `propagate` |\n" + "| --- " * 5 + "|")
    for distance, rounds, count in ((5, 8, 9), (5, 48, 5), (23, 8, 3), (23, 48, 1)):
        runs = [one_run(distance, rounds, seed) for seed in VALIDATION[:count]]
        each = median(a_round for a_round, _ in runs)
        ratio = median(a_round / a_solve for a_round, a_solve in runs)
        qubits = 2 * distance**2 - 1
        cells = f"{1e3 * each:.0f} | {1e6 * each / qubits:.0f} | {ratio:.1f}"
        print(f"| {distance} | {rounds} | {cells} |", flush=True)
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB.\n")
    plain = Problem(generate("surface:5", VALIDATION[0], family="unknown"))
    tabled = as_tables(plain)
    print("| solver | time with tables, over that with Lorentzians |\n| --- | --- |")
    for name, solver in (
        ("snake", Snake()),
        ("anneal", Anneal(40)),
        ("propagate", Propagate(workers=1)),
    ):
        with_tables, with_lorentzians = partial(solver, tabled), partial(solver, plain)
        ratios = [seconds(with_tables, 3) / seconds(with_lorentzians, 3) for _ in range(16)]
        print(f"| `{name}` | {median(ratios[1:]):.2f} |")


if __name__ == "__main__":
    main()
