"""A leaderboard as Markdown and CSV, and the columns that every format shares."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from snake_env.benchmark.standings import Board, Standing
from snake_env.tabular.sheets import as_csv


class Column(NamedTuple):
    heading: str
    value: Callable[[Standing], str | float | None]  # what it sorts by
    style: str = "{}"

    def text(self, standing: Standing) -> str:
        value = self.value(standing)
        return "–" if value is None else self.style.format(value, s=standing)


COLUMNS = (
    Column("solver", lambda s: s.solver),
    Column("track", lambda s: s.track),
    Column("error ×1e-3", lambda s: 1e3 * s.cycle_error, "{:.2f}"),
    Column(
        "ratio to Snake [95%]",
        lambda s: s.ratio_to_snake.value,
        "{:.3f} [{s.ratio_to_snake.low:.3f}, {s.ratio_to_snake.high:.3f}]",
    ),
    Column("beats Snake", lambda s: s.beats_snake, "{:.0%}"),
    Column("outliers", lambda s: s.outlier_fraction, "{:.1%}"),
    Column("above bound", lambda s: s.gap_to_bound, "{:.1%}"),
    Column("seconds", lambda s: s.seconds, "{:.3f}"),
    Column("failed", lambda s: s.failed),
)
TEXT_COLUMNS = 2
LEGEND = (
    "All results are simulated, and lower is better. The error is the mean cycle error. The ratio "
    "is the interquartile mean against Snake at scope 2 on the same processors, with a stratified "
    "bootstrap interval. Seconds are per processor, and compare only within one machine."
)


def caption(board: Board) -> str:
    bounded = f", {board.bounded} with a bound" if board.bounded else ""
    count = len(board.suite.instances)
    return f"Version {board.suite.version}: {count} simulated processors{bounded}."


def _plain(text: str) -> str:
    """Text that Markdown shows as it is."""
    return re.sub(
        r"[\\`*_\[\]<>|&~$!#]", lambda match: f"&#{ord(match[0])};", " ".join(text.split())
    )


def markdown(boards: Sequence[Board]) -> str:
    parts = [f"# Leaderboard\n\n{LEGEND}\n"]
    for board in boards:
        lines = [
            [column.heading for column in COLUMNS],
            ["---"] * TEXT_COLUMNS + ["--:"] * (len(COLUMNS) - TEXT_COLUMNS),
            *([_plain(s.solver), *(c.text(s) for c in COLUMNS[1:])] for s in board.standings),
        ]
        table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        parts.append(f"## {_plain(board.suite.name)}\n\n{caption(board)}\n\n{table}")
    return "\n".join(parts)


def records(boards: Sequence[Board]) -> list[dict[str, object]]:
    """One flat record per row, at full precision."""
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
                )
            },
        }
        for board in boards
        for s in board.standings
    ]


def csv(boards: Sequence[Board]) -> str:
    rows = records(boards)
    return as_csv([list(rows[0]), *(list(row.values()) for row in rows)])
