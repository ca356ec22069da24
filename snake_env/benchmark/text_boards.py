"""A leaderboard as Markdown and CSV, and the columns that every format shares."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from snake_env.agents.description import Training
from snake_env.benchmark.standings import Board, Standing
from snake_env.benchmark.summary import HEADINGS, NOTE, summary
from snake_env.support.tabular.sheets import as_csv


class Column(NamedTuple):
    heading: str
    value: Callable[[Standing], str | float | None]  # what it sorts by
    style: str = "{}"

    def text(self, standing: Standing) -> str:
        value = self.value(standing)
        return "–" if value is None else self.style.format(value, s=standing)


TEXT_COLUMNS = 2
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


def training_rows(boards: Sequence[Board]) -> list[tuple[str, ...]]:
    found = ((s.solver, s.training) for board in boards for s in board.rows)
    return sorted({(name, t.sees, t.rewarded_with, f"{t.rewards:,}") for name, t in found if t})


def _seeds(s: Standing) -> str:
    return f"{len(s.seeds)}: {min(s.seeds):+.1%} to {max(s.seeds):+.1%}" if s.seeds else "–"


def source_of(s: Standing) -> str:
    return f"{s.status}, from {s.folder}" if s.folder else s.status


def columns_of(board: Board, track: str) -> list[Column]:
    """Those that say something on this board."""
    job, rounds = board.suite.job, board.suite.job in ("maintain", "discover", "steer")
    reference = "Snake" if job == "solve" else "left alone"
    rows = board.tracks[track]
    bound = "above bound" if board.certified else "above unchecked bound"
    shown = [
        (True, Column("rank", lambda s: s.rank)),
        (True, Column("solver", lambda s: s.solver)),
        (
            True,
            Column(
                f"{'score' if rounds else 'error'} ×1e-3", lambda s: 1e3 * s.cycle_error, "{:.2f}"
            ),
        ),
        (
            True,
            Column(
                f"change from {reference} [95%]",
                lambda s: s.change_from_snake.value,
                "{s.change_from_snake}",
            ),
        ),
        (any(s.seeds for s in rows), Column("seeds", _seeds)),
        (True, Column(f"beats {reference}", lambda s: s.beats_snake, "{:.0%}")),
        (True, Column("outliers", lambda s: s.outlier_fraction, "{:.1%}")),
        (board.bounded, Column(bound, lambda s: s.gap_to_bound, "{:.1%}")),
        (track == "rewards", Column("gates assigned", lambda s: s.measurements, "{:.0f}")),
        (job == "refine", Column("measurements", lambda s: s.measurements, "{:.0f}")),
        (rounds, Column("moves", lambda s: s.moves, "{:.0f}")),
        (rounds and job != "steer", Column("scans", lambda s: s.scans, "{:.0f}")),
        (True, Column("seconds", lambda s: s.seconds, "{:.3f}")),
        (any(s.failed for s in rows), Column("failed", lambda s: s.failed)),
        (any(s.folder for s in rows), Column("source", source_of)),
    ]
    return [column for wanted, column in shown if wanted]


def caption(board: Board) -> str:
    kind = "a certified bound" if board.certified else "an unchecked bound, which --verify checks"
    bounded = f", {board.bounded} with {kind}" if board.bounded else ""
    count = len(board.suite.instances)
    official = " All rows are official." * all(s.status == "official" for s in board.rows)
    return f"Version {board.suite.version}: {count} simulated processors{bounded}.{official}"


def _plain(text: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(
        r"[\\`*_\[\]<>|&~$!#]", lambda match: f"&#{ord(match[0])};", " ".join(text.split())
    )


def _cells(row: Sequence[str]) -> list[str]:
    """Our own intervals keep their brackets."""
    parts = (
        re.fullmatch(r"([-+\d.]+% \[[-+\d., ]+\](?:, |$))?(.*)", cell, re.DOTALL) for cell in row
    )
    return [(part[1] or "") + _plain(part[2]) for part in parts if part]


def _table(lines: Sequence[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def markdown(boards: Sequence[Board]) -> str:
    opening = _table([HEADINGS, ["---"] * len(HEADINGS), *map(_cells, summary(boards))])
    parts = [f"# Leaderboard\n\n{INTRODUCTION}\n\n{opening}\n{NOTE}\n\n{LEGEND}\n"]
    for board in boards:
        parts.append(f"## {_plain(board.suite.name)}\n\n{caption(board)}\n")
        for track, standings in board.tracks.items():
            columns = columns_of(board, track)
            lines = [
                [column.heading for column in columns],
                ["--:", "---"] + ["--:"] * (len(columns) - TEXT_COLUMNS),
                *(_cells([column.text(s) for column in columns]) for s in standings),
            ]
            parts.append(f"Track {track}: {TRACK_NOTES[track]}\n\n{_table(lines)}")
    if trained := [list(map(_plain, row)) for row in training_rows(boards)]:
        table = _table([TRAINING_HEADINGS, ("---", "---", "---", "--:"), *trained])
        parts.append(f"## {TRAINING_TITLE}\n\n{table}")
    return "\n".join(parts)


def records(boards: Sequence[Board]) -> list[dict[str, object]]:
    """One flat record for each entry, and so for each training seed, at full precision."""
    return [
        {
            "suite": board.suite.name,
            "suite_version": board.suite.version,
            **{
                key: getattr(s, key)
                for key in ("solver", "track", "processors", "failed", "cycle_error")
            },
            **dict(
                zip(("ratio_to_snake", "ratio_low", "ratio_high"), s.ratio_to_snake, strict=True)
            ),
            **{
                key: getattr(s, key)
                for key in (
                    "beats_snake",
                    "outlier_fraction",
                    "gap_to_bound",
                    "seconds",
                    "threads",
                    "measurements",
                    "rank",
                    "gap_to_best",
                    "moves",
                    "scans",
                )
            },
            **dict(zip(("change", "change_low", "change_high"), s.change_from_snake, strict=True)),
            "status": s.status,
            "folder": s.folder,
            "bound_certified": board.certified,
            **{key: getattr(s.training, key, None) for key in Training.model_fields},
        }
        for board in boards
        for s in board.standings
    ]


def csv(boards: Sequence[Board]) -> str:
    rows = records(boards)
    return as_csv([list(rows[0]), *(list(row.values()) for row in rows)])
