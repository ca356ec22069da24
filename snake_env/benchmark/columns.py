"""The columns and the notes that every format of the leaderboard shares."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from snake_env.benchmark.standings import Board, Standing
from snake_env.benchmark.summary import NO_FIGURE, reference_name

TEXT_COLUMNS = 2  # the rank and the solver, which come before the figures
INTRODUCTION = (
    "The problem is to choose a frequency for each qubit and coupler of a simulated quantum "
    "processor, so that its gates err least. Snake is Google's optimizer for it, which walks the "
    "chip and solves a few gates at a time. Lower is better."
)
LEGEND = (
    "The error is the mean cycle error, or in a running code the mean detection rate. Its change "
    "is against the reference on the same processors, with a paired bootstrap interval. An agent's "
    "row is the mean of its training seeds, and gives the change of the best and the worst. An "
    "entry with failed or missing tasks ranks last. Seconds are per processor, and compare only "
    "within one machine. A row that is not official names its folder, and is unconfirmed until it "
    "is run again."
)
TRACK_NOTES = {
    "estimator": "it may use the whole error estimator.",
    "rewards": "it sees characterization data and rewards, and none of the estimator's weights.",
    "measurements": "it has a wrong characterization, and noisy measurements.",
    "truth": "not an entry, but a ceiling that reads the hidden chip.",
}
TRAINING_TITLE = "How the agents were trained"
TRAINING_HEADINGS = ("agent", "sees", "was rewarded with", "rewards")


class Column(NamedTuple):
    heading: str
    value: Callable[[Standing], str | float | None]  # what it sorts by
    style: str = "{}"  # formats the value, and may also read the `standing`

    def text(self, standing: Standing) -> str:
        value = self.value(standing)
        if value is None:
            return NO_FIGURE
        return self.style.format(value, standing=standing)


def columns_of(board: Board, track: str) -> list[Column]:
    """Those that say something on this board."""
    job = board.suite.job
    in_rounds = job in ("maintain", "discover", "steer")
    reference = reference_name(job)
    rows = board.tracks[track]

    columns = [
        Column("rank", lambda s: s.rank),
        Column("solver", lambda s: s.solver),
        Column(
            "score ×1e-3" if in_rounds else "error ×1e-3", lambda s: 1e3 * s.cycle_error, "{:.2f}"
        ),
        Column(
            f"change from {reference} [95%]",
            lambda s: s.change_from_snake.value,
            "{standing.change_from_snake}",
        ),
    ]
    if any(row.seeds for row in rows):
        columns.append(Column("seeds", _spread_of_seeds))
    columns.append(Column(f"beats {reference}", lambda s: s.beats_snake, "{:.0%}"))
    columns.append(Column("outliers", lambda s: s.outlier_fraction, "{:.1%}"))
    if board.bounded:
        heading = "above bound" if board.certified else "above unchecked bound"
        columns.append(Column(heading, lambda s: s.gap_to_bound, "{:.1%}"))
    if track == "rewards":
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
    if any(row.folder for row in rows):
        columns.append(Column("source", _source))
    return columns


def _spread_of_seeds(standing: Standing) -> str:
    changes = standing.seeds
    if not changes:
        return NO_FIGURE
    return f"{len(changes)}: {min(changes):+.1%} to {max(changes):+.1%}"


def _source(standing: Standing) -> str:
    if standing.folder:
        return f"{standing.status}, from {standing.folder}"
    return standing.status


def caption(board: Board) -> str:
    text = f"Version {board.suite.version}: {len(board.suite.instances)} simulated processors"
    if board.bounded and board.certified:
        text += f", {board.bounded} with a certified bound"
    elif board.bounded:
        text += f", {board.bounded} with an unchecked bound, which --verify checks"
    text += "."
    if all(row.status == "official" for row in board.rows):
        text += " All rows are official."
    return text


def training_rows(boards: Sequence[Board]) -> list[tuple[str, ...]]:
    """Under TRAINING_HEADINGS, with each agent once."""
    rows: set[tuple[str, ...]] = set()
    for board in boards:
        for row in board.rows:
            if training := row.training:
                rewards = f"{training.rewards:,}"
                rows.add((row.solver, training.sees, training.rewarded_with, rewards))
    return sorted(rows)
