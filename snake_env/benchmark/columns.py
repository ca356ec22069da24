"""The columns and the notes that every format of the leaderboard shares."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from snake_env.benchmark.calibrate.levels import LevelBoard
from snake_env.benchmark.leaderboard import Leaderboard
from snake_env.benchmark.official import Coverage
from snake_env.benchmark.standings import Board, Standing
from snake_env.benchmark.summary import NO_FIGURE, reference_name

TEXT_COLUMNS = 2  # the rank and the solver, which come before the figures
INTRODUCTION = (
    "The problem is to choose a frequency for each qubit and coupler of a simulated quantum "
    "processor, so that its gates err least. Snake is Google's optimizer for it, which walks the "
    "chip and solves a few gates at a time. Lower is better."
)
LEGEND = (
    "The error is the mean cycle error, or in a running code the mean detection rate. In rounds "
    "it includes the prices of moves and scans. Changes are paired on the same processors. An "
    "agent's row is the mean of its training seeds, with the best and the worst. An entry with "
    "failed or missing tasks ranks last. Seconds are per processor, and compare only within one "
    "machine. A row that is not official names its folder, and its seconds are claimed. It is "
    "unconfirmed until it and its reference are run again."
)
TRACK_NOTES = {
    "estimator": "it may use the whole error estimator.",
    "rewards": "it sees characterization data and rewards, and none of the estimator's weights.",
    "measurements": "it has a wrong characterization, and noisy measurements.",
    "truth": "it is no entry and has no rank, since it reads the hidden chip.",
}
TRAINING_TITLE = "How the agents were trained"
TRAINING_NOTE = "All of this is claimed by each agent's file. The harness counted none of it."
TRAINING_HEADINGS = ("agent", "sees", "was rewarded with", "rewards claimed")
_HOW_IT_PLAYS = re.compile(r"^[^:+]+\+(?=agent:)|,passes=\d+")  # which is not how it was trained


class Column(NamedTuple):
    heading: str
    value: Callable[[Standing], str | float | None]  # what it sorts by
    style: str = "{}"  # formats the value, and may also read the `standing`

    def text(self, standing: Standing) -> str:
        value = self.value(standing)
        if value is None:
            return NO_FIGURE
        return self.style.format(value, standing=standing)


def columns_of(board: Board, rows: Sequence[Standing], brief: bool = False) -> list[Column]:
    """Those that say something of these rows. A brief table leaves out how often each wins, and
    its outliers."""
    job = board.suite.job
    in_rounds = job in ("maintain", "discover", "steer")
    reference = reference_name(job)

    columns = [
        Column("rank", lambda s: None if s.track == "truth" else s.rank),
        Column("solver", lambda s: s.solver),
        Column("error ×1e-3", lambda s: 1e3 * s.cycle_error, "{:.2f}"),
        Column(
            f"change from {reference} [95%]",
            lambda s: s.change_from_snake.value,
            "{standing.change_from_snake}",
        ),
    ]
    if any(row.seeds for row in rows):
        columns.append(Column("seeds", _spread_of_seeds))
    if not brief:
        columns.append(Column(f"beats {reference}", lambda s: s.beats_snake, "{:.0%}"))
        columns.append(Column("outliers", lambda s: s.outlier_fraction, "{:.1%}"))
    if board.bounded:
        heading = "above bound" if board.certified else "above unchecked bound"
        columns.append(Column(heading, lambda s: s.gap_to_bound, "{:.1%}"))
    if rows[0].track == "rewards":
        columns.append(Column("gates assigned", lambda s: s.measurements, "{:.0f}"))
    if job == "refine":
        columns.append(Column("measurements", lambda s: s.measurements, "{:.0f}"))
    if in_rounds:
        columns.append(Column("moves", lambda s: s.moves, "{:.0f}"))
    if in_rounds and job != "steer":
        columns.append(Column("scans", lambda s: s.scans, "{:.0f}"))
    columns.append(Column("seconds", lambda s: s.seconds, "{:.3f}"))
    if any(row.failed for row in rows):
        columns.append(Column("failed", lambda s: s.failed))
    if any(row.status != "official" for row in rows):
        columns.append(Column("kind", lambda s: s.entered_as or NO_FIGURE))
        columns.append(Column("source", _source))
    return columns


def _spread_of_seeds(standing: Standing) -> str:
    changes = standing.seeds
    if not changes:
        return NO_FIGURE
    return f"{len(changes)}: {min(changes):+.1%} to {max(changes):+.1%}"


def _source(standing: Standing) -> str:
    text = standing.status
    if standing.folder:
        text += f", from {standing.folder}"
    if standing.reference_status == "unconfirmed":
        text += ", against an unconfirmed reference"
    return text


def caption(board: Board) -> str:
    text = f"Version {board.suite.version}: {len(board.suite.instances)} simulated processors"
    if board.bounded and board.certified:
        text += f", {board.bounded} with a certified bound"
    elif board.bounded:
        text += f", {board.bounded} with an unchecked bound, which --verify checks"
    return f"{text}.{_how_official(board)}"


def level_caption(board: LevelBoard) -> str:
    chips = f"Version {board.suite.version}: {len(board.suite.instances)} simulated processors"
    return f"{chips}.{_how_official(board)}"


def _how_official(board: Board | LevelBoard) -> str:
    if board.missing:
        return f" These official entries are missing: {', '.join(board.missing)}."
    if all(row.status == "official" for row in board.rows):
        return " All rows are official."
    return ""


def coverage_note(coverage: Coverage) -> str:
    """What a reader of the opening table alone must know. It is empty if there is nothing."""
    parts = [
        f"{', '.join(names)} on {suite}"
        for suite, names in coverage.missing.items()
        if suite not in coverage.absent
    ]
    if coverage.absent:
        parts.append(f"all of {', '.join(coverage.absent)}")
    if parts:
        return f"Missing from release {coverage.release}'s official results: {'; '.join(parts)}."
    if coverage.is_latest:
        return ""
    return f"The official results here are those of an earlier release, {coverage.release}."


def training_rows(whole: Leaderboard) -> list[tuple[str, ...]]:
    """Under TRAINING_HEADINGS, with each agent once."""
    agents = [(row.solver, row.training) for board in whole.suites for row in board.rows]
    agents += [(row.standing.entry, row.training) for level in whole.levels for row in level.rows]
    rows: set[tuple[str, ...]] = set()
    for name, training in agents:
        if training:
            rewards = f"{training.rewards:,}"
            rows.add((_HOW_IT_PLAYS.sub("", name), training.sees, training.rewarded_with, rewards))
    return sorted(rows)
