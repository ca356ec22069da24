"""The tables of docs/calibrate-results.md, and its figure.

python results/calibrate_tables.py [FOLDER [FIGURE]]
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from snake_env.benchmark.calibrate.figure import learning_curves
from snake_env.benchmark.calibrate.runner import OFFICIAL_BUDGETS
from snake_env.benchmark.calibrate.runs import load_runs
from snake_env.benchmark.calibrate.scores import Standing, score_text, standings_of
from snake_env.benchmark.suite import load_suite
from snake_env.envs.calibrate import LEVELS
from snake_env.plots import save_figure

OFFICIAL = Path(__file__).with_name("calibrate")
LEARNERS = ("conv-myopic", "conv-ppo", "ppo", "dqn", "recurrent-ppo", "configs/train/ppo.toml")
OTHERS = {
    "rule": "`rule`",
    "constant": "`constant`",
    "random": "`random`",
    "snake:scope=2": "Snake, told the estimator",
    "propagate": "`propagate`, told the estimator",
    "ceiling": "`propagate`, told the truth",
}
GROUPS = {
    "easy": ("d=3", "d=11", "68 qubits"),
    "medium": ("d=5", "d=11", "68 qubits"),
    "hard": ("d=5", "d=11", "68 qubits", "`measured`", "held out"),
}


def standings(level: str, folder: Path = OFFICIAL) -> list[Standing]:
    suite = load_suite(f"calibrate-{level}")
    order = [*LEARNERS, *OTHERS]
    runs = [run for run in load_runs(folder) if run.request.suite == suite.name]
    runs.sort(key=lambda run: (order.index(run.request.spec), run.request.budget, run.request.seed))
    return standings_of(suite, runs)


def official(found: Sequence[Standing]) -> list[Standing]:
    return [standing for standing in found if standing.budget in (0, *OFFICIAL_BUDGETS)]


def table(level: str, folder: Path = OFFICIAL) -> str:
    headings = ["entry", "budget", "score", "change in error", *GROUPS[level]]
    rows = [headings, ["---"] * len(headings)]
    for standing in official(standings(level, folder)):
        name = OTHERS.get(standing.entry, f"`{standing.entry}`")
        by_group = [f"{change.value:+.1%}" for change in standing.by_group.values()]
        budget = f"{standing.budget:,}" if standing.budget else ""
        rows.append([name, budget, score_text(standing.score), str(standing.change), *by_group])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def way_closed(spec: str, budget: int, folder: Path = OFFICIAL) -> list[float]:
    """For each seed on `easy`: the share of the way from random to Snake, on the d=3 chips."""
    found = {(s.entry, s.budget): s.runs for s in standings("easy", folder)}
    small = [i.layout == LEVELS["easy"].layout for i in load_suite("calibrate-easy").instances]

    def errors(entry: str, spent: int = 0) -> np.ndarray:
        return np.array([run.cycle_errors for run in found[entry, spent]])[:, small].mean(axis=1)

    random, snake = errors("random").mean(), errors("snake:scope=2").mean()
    return ((random - errors(spec, budget)) / (random - snake)).round(3).tolist()


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else OFFICIAL
    print(*(table(level, folder) for level in LEVELS), sep="\n")
    for spec in ("configs/train/ppo.toml", "ppo"):
        print(f"{spec} closes {way_closed(spec, 100_000, folder)} of the way in 100,000 rewards")
    if sys.argv[2:]:
        shown = [standing for level in LEVELS for standing in official(standings(level, folder))]
        save_figure(learning_curves(shown), sys.argv[2])
