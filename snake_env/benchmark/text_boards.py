"""A leaderboard as Markdown, as CSV, and as records for JSON."""

import re
from collections.abc import Sequence

from snake_env.agents.description import Training
from snake_env.benchmark.calibrate import tables as calibrate
from snake_env.benchmark.calibrate.levels import LevelBoard, LevelRow
from snake_env.benchmark.columns import (
    INTRODUCTION,
    LEGEND,
    TEXT_COLUMNS,
    TRACK_NOTES,
    TRAINING_HEADINGS,
    TRAINING_NOTE,
    TRAINING_TITLE,
    caption,
    columns_of,
    coverage_note,
    level_caption,
    training_rows,
)
from snake_env.benchmark.leaderboard import Leaderboard
from snake_env.benchmark.standings import Board, Standing
from snake_env.benchmark.summary import HEADINGS, NOTE, summary
from snake_env.support.tabular.sheets import as_csv

LEFT, RIGHT = "---", "--:"  # how Markdown aligns a column
_MARKUP = re.compile(r"[\\`*_\[\]<>|&~$!#]")
_INTERVAL = re.compile(r"[-+\d.]+%? \[[-+\d., ]+\](?:, |$)")  # such as "-3.1% [-3.5, -2.8], "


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


def _text_table(headings: Sequence[str], lines: Sequence[Sequence[str]], figures: int = 0) -> str:
    """Its last `figures` columns are aligned right."""
    alignment = [LEFT] * (len(headings) - figures) + [RIGHT] * figures
    return _table(headings, alignment, [[_cell(text) for text in line] for line in lines])


def _standings_table(board: Board, standings: Sequence[Standing]) -> str:
    columns = columns_of(board, standings, brief=True)
    headings = [column.heading for column in columns]
    alignment = [RIGHT, LEFT] + [RIGHT] * (len(columns) - TEXT_COLUMNS)
    rows = [[_cell(column.text(row)) for column in columns] for row in standings]
    return _table(headings, alignment, rows)


def _level_parts(levels: Sequence[LevelBoard]) -> list[str]:
    parts = [f"## {calibrate.TITLE}\n\n{calibrate.NOTE}\n"] if levels else []
    for level in levels:
        headings, lines = calibrate.level_table(level)
        parts.append(f"### {_escaped(level.suite.name)}\n\n{_escaped(level_caption(level))}\n")
        parts.append(_text_table(headings, lines, figures=len(headings) - 1))
    return parts


def _suite_parts(board: Board) -> list[str]:
    """What reads the truth stands under the entries, in their table."""
    parts = [f"## {_escaped(board.suite.name)}\n\n{_escaped(caption(board))}\n"]
    tracks = board.tracks
    if "measurements" in tracks:
        tracks["measurements"] += tracks.pop("truth", [])
    for track, standings in tracks.items():
        parts.append(f"Track {track}:\n\n{_standings_table(board, standings)}")
    return parts


def _suites_legend(boards: Sequence[Board]) -> str:
    used = {track for board in boards for track in board.tracks}
    notes = [f"- Track {track}: {note}\n" for track, note in TRACK_NOTES.items() if track in used]
    return f"## Reading the suites\n\n{LEGEND}\n\n{''.join(notes)}"


def markdown(whole: Leaderboard) -> str:
    parts = [f"# Leaderboard\n\n{INTRODUCTION}\n", _text_table(HEADINGS, summary(whole))]
    if note := coverage_note(whole.coverage):
        parts.append(f"{_escaped(note)}\n")
    parts.append(f"{NOTE}\n")
    parts += _level_parts(whole.levels)
    if whole.suites:
        parts.append(_suites_legend(whole.suites))
    for board in whole.suites:
        parts += _suite_parts(board)
    if trained := training_rows(whole):
        table = _text_table(TRAINING_HEADINGS, trained, figures=1)
        parts.append(f"## {TRAINING_TITLE}\n\n{TRAINING_NOTE}\n\n{table}")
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
        "entered_as": standing.entered_as,
        "reference_status": standing.reference_status,
        "claimed": " ".join(standing.claimed),
        "missing": "; ".join(board.missing),
    }


def records(boards: Sequence[Board]) -> list[dict[str, object]]:
    """One flat record for each entry, and so for each training seed, at full precision."""
    return [_record(board, standing) for board in boards for standing in board.standings]


def _level_record(board: LevelBoard, row: LevelRow) -> dict[str, object]:
    standing = row.standing
    record: dict[str, object] = {
        "suite": board.suite.name,
        "suite_version": board.suite.version,
        "solver": standing.entry,
        "processors": len(board.suite.instances),
        "level": standing.level,
        "kind": standing.kind,
        "entered_as": row.entered_as,
        "budget": standing.budget,
        "seeds": len(standing.runs),
        "failure": standing.failure,
        "status": row.status,
        "folder": row.folder,
        "missing": "; ".join(board.missing),
    }
    claimed = ["budget", "score", "change"] if row.folder else []
    if row.training:
        record |= row.training.model_dump()
        claimed += Training.model_fields
    record["claimed"] = " ".join(claimed)
    for name, interval in (("score", standing.score), ("change", standing.change)):
        values = interval or (None, None, None)
        record |= dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))
    for group, change in (standing.by_group or {}).items():
        record[f"change on {group}"] = change.value
    return record


def level_records(levels: Sequence[LevelBoard]) -> list[dict[str, object]]:
    """One flat record for each entry with each budget."""
    return [_level_record(level, row) for level in levels for row in level.rows]


def csv(whole: Leaderboard) -> str:
    """The suites' columns come first. A record leaves empty those that do not apply to it."""
    of_suites = records(whole.suites)
    of_levels = level_records(whole.levels)
    headings = list(dict.fromkeys(name for record in of_suites + of_levels for name in record))
    rows = [[record.get(name) for name in headings] for record in of_levels + of_suites]
    return as_csv([headings, *rows])
