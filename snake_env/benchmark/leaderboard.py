"""All that a leaderboard shows, in its order."""

from typing import NamedTuple

from snake_env.benchmark.calibrate.levels import LevelBoard, level_boards
from snake_env.benchmark.official import Coverage
from snake_env.benchmark.results import Results
from snake_env.benchmark.standings import Board, boards


class Leaderboard(NamedTuple):
    levels: list[LevelBoard]  # of Calibrate-v0
    suites: list[Board]
    coverage: Coverage


def leaderboard_of(results: Results) -> Leaderboard:
    levels = level_boards(results)
    has_only_runs = levels and not results.entries
    return Leaderboard(levels, [] if has_only_runs else boards(results), results.coverage)
