"""A leaderboard as Markdown, as CSV, and as records for JSON."""

import re
from collections.abc import Sequence

from snake_env.agents.description import Training
from snake_env.benchmark.columns import (
    INTRODUCTION,
    LEGEND,
    TEXT_COLUMNS,
    TRACK_NOTES,
    TRAINING_HEADINGS,
    TRAINING_TITLE,
    caption,
    columns_of,
    training_rows,
)
from snake_env.benchmark.standings import Board, Standing
from snake_env.benchmark.summary import HEADINGS, NOTE, summary
from snake_env.support.tabular.sheets import as_csv

LEFT, RIGHT = "---", "--:"  # how Markdown aligns a column
_MARKUP = re.compile(r"[\\`*_\[\]<>|&~$!#]")
_INTERVAL = re.compile(r"[-+\d.]+% \[[-+\d., ]+\](?:, |$)")  # such as "-3.1% [-3.5, -2.8], "


def _escaped(text: str) -> str:
    """Text that Markdown shows as it is, on one line."""
    one_line = " ".join(text.split())
    return _MARKUP.sub(lambda match: f"&#{ord(match[0])};", one_line)


def _cell(text: str) -> str:
    """Escaped, but that an interval at its start keeps its brackets."""
    interval = _INTERVAL.match(text)
    if interval is None:
        return _escaped(text)
    return interval[0] + _escaped(text[interval.end() :])


def _table(headings: Sequence[str], alignment: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(line)} |\n" for line in (headings, alignment, *rows))


def _summary_table(boards: Sequence[Board]) -> str:
    rows = [[_cell(text) for text in line] for line in summary(boards)]
    return _table(HEADINGS, [LEFT] * len(HEADINGS), rows)


def _track_table(board: Board, track: str) -> str:
    columns = columns_of(board, track)
    headings = [column.heading for column in columns]
    alignment = [RIGHT, LEFT] + [RIGHT] * (len(columns) - TEXT_COLUMNS)
    rows = [[_cell(column.text(row)) for column in columns] for row in board.tracks[track]]
    return _table(headings, alignment, rows)


def markdown(boards: Sequence[Board]) -> str:
    parts = [f"# Leaderboard\n\n{INTRODUCTION}\n\n{_summary_table(boards)}\n{NOTE}\n\n{LEGEND}\n"]
    for board in boards:
        parts.append(f"## {_escaped(board.suite.name)}\n\n{caption(board)}\n")
        for track in board.tracks:
            parts.append(f"Track {track}: {TRACK_NOTES[track]}\n\n{_track_table(board, track)}")
    trained = [[_escaped(text) for text in row] for row in training_rows(boards)]
    if trained:
        table = _table(TRAINING_HEADINGS, [LEFT, LEFT, LEFT, RIGHT], trained)
        parts.append(f"## {TRAINING_TITLE}\n\n{table}")
    return "\n".join(parts)


def _record(board: Board, standing: Standing) -> dict[str, object]:
    training = {name: getattr(standing.training, name, None) for name in Training.model_fields}
    return {
        "suite": board.suite.name,
        "suite_version": board.suite.version,
        "solver": standing.solver,
        "track": standing.track,
        "processors": standing.processors,
        "failed": standing.failed,
        "cycle_error": standing.cycle_error,
        "ratio_to_snake": standing.ratio_to_snake.value,
        "ratio_low": standing.ratio_to_snake.low,
        "ratio_high": standing.ratio_to_snake.high,
        "beats_snake": standing.beats_snake,
        "outlier_fraction": standing.outlier_fraction,
        "gap_to_bound": standing.gap_to_bound,
        "seconds": standing.seconds,
        "threads": standing.threads,
        "measurements": standing.measurements,
        "rank": standing.rank,
        "gap_to_best": standing.gap_to_best,
        "moves": standing.moves,
        "scans": standing.scans,
        "change": standing.change_from_snake.value,
        "change_low": standing.change_from_snake.low,
        "change_high": standing.change_from_snake.high,
        "status": standing.status,
        "folder": standing.folder,
        "bound_certified": board.certified,
        **training,
    }


def records(boards: Sequence[Board]) -> list[dict[str, object]]:
    """One flat record for each entry, and so for each training seed, at full precision."""
    return [_record(board, standing) for board in boards for standing in board.standings]


def csv(boards: Sequence[Board]) -> str:
    found = records(boards)
    headings = list(found[0])
    rows = [list(record.values()) for record in found]
    return as_csv([headings, *rows])
