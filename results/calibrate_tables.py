"""The picture of Calibrate-v0's official runs, and the figures that the leaderboard lacks.

python results/calibrate_tables.py [FOLDER [FIGURE]]
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from snake_env.benchmark import load_results
from snake_env.benchmark.calibrate.figure import against_snake
from snake_env.benchmark.calibrate.levels import LevelBoard, level_boards
from snake_env.benchmark.calibrate.runner import OFFICIAL_BUDGETS
from snake_env.benchmark.calibrate.scores import SNAKE, Standing
from snake_env.envs.calibrate import LEVELS
from snake_env.plots import save_figure

OFFICIAL = Path(__file__).with_name("calibrate")
# In the order of the legend. The leaderboard has the rest.
PICTURED = ("planner", "conv-ppo", "dqn", "ppo", "agent:planner", "rule", SNAKE, "ceiling")


def pictured(boards: Sequence[LevelBoard]) -> list[Standing]:
    standings = [row.standing for board in boards for row in board.rows]
    shown = [s for s in standings if s.entry in PICTURED and s.budget in (0, *OFFICIAL_BUDGETS)]
    return sorted(shown, key=lambda standing: PICTURED.index(standing.entry))


def way_closed(easy: LevelBoard, spec: str, budget: int) -> list[float]:
    """For each seed: the share of the way from random to Snake, on the d=3 chips."""
    found = {(row.standing.entry, row.standing.budget): row.standing.runs for row in easy.rows}
    small = [instance.layout == LEVELS["easy"].layout for instance in easy.suite.instances]

    def errors(entry: str, spent: int = 0) -> np.ndarray:
        return np.array([run.cycle_errors for run in found[entry, spent]])[:, small].mean(axis=1)

    random = errors("random").mean()
    snake = errors(SNAKE).mean()
    return ((random - errors(spec, budget)) / (random - snake)).round(3).tolist()


if __name__ == "__main__":
    boards = level_boards(load_results(sys.argv[1:2] or [OFFICIAL]))
    for spec in ("configs/train/ppo.toml", "ppo"):
        print(f"{spec} closes {way_closed(boards[0], spec, 100_000)} of the way in 100,000 rewards")
    if sys.argv[2:]:
        save_figure(against_snake(pictured(boards)), sys.argv[2])
