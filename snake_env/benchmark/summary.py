"""The table that opens a leaderboard: for each task, the best rule and agent, and the room left."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from snake_env.benchmark.calibrate.levels import LevelBoard, LevelRow
from snake_env.benchmark.calibrate.tables import TITLE
from snake_env.benchmark.entrants import ORACLE, REFERENCES, Job, digest
from snake_env.benchmark.leaderboard import Leaderboard
from snake_env.benchmark.standings import MAIN_SUITE, Board, Standing
from snake_env.support.numerics.statistics import Interval

HEADINGS = ("task", "against", "healing", "best rule", "best agent", "room left")
NOTE = (
    "Each figure is the change in the mean error, with its 95% interval. Healing optimizes only "
    "the outliers again. Each entry declares whether it is a rule or an agent. The room left is "
    "how far the best entry is above a proved bound, or above a solver that reads the hidden chip. "
    "Under drift the oracle reads its present, and the ceiling its future."
)
NO_FIGURE = "–"
_VARIANTS = ("circuits", "model-free", "scale", "transfer")  # of the main suite, on other chips
_TOLD = ("solver", "ceiling")  # the kinds that do not play Calibrate-v0


class _Figure(NamedTuple):
    name: str
    change: Interval
    status: str
    entered_as: str | None


def summary(whole: Leaderboard) -> list[tuple[str, ...]]:
    boards = whole.suites
    if any(board.suite.name == MAIN_SUITE for board in boards):
        boards = [board for board in boards if board.suite.name not in _VARIANTS]
    lines = [line for level in whole.levels for line in _level_lines(level)]
    return lines + [line for board in boards for line in _lines(board)]


def reference_name(job: Job) -> str:
    return "Snake" if job == "solve" else "left alone"


def _counts(status: str, among: Sequence[Standing | LevelRow]) -> bool:
    """Where there are official rows, no unconfirmed one counts."""
    return status != "unconfirmed" or all(row.status != "official" for row in among)


def _marked(text: str, *statuses: str) -> str:
    return f"{text} (unconfirmed)" if "unconfirmed" in statuses else text


def _best_of(ranked: Sequence[_Figure], entered_as: str) -> str:
    for figure in ranked:
        if figure.entered_as == entered_as:
            return _marked(f"{figure.change}, {figure.name}", figure.status)
    return NO_FIGURE


def _room_above(best: _Figure, limit: _Figure, name: str) -> str:
    room = (1 + best.change.value) / (1 + limit.change.value) - 1
    return _marked(f"{room:.1%} ({name})", best.status, limit.status)


def _level_name(row: LevelRow) -> str:
    standing = row.standing
    if standing.kind == "agent":
        return f"{standing.entry}, not counted"
    return f"{standing.entry} at {standing.budget:,}" if standing.budget else standing.entry


def _level_lines(board: LevelBoard) -> Iterator[tuple[str, ...]]:
    """One, unless nothing has played the level."""
    ranked = []
    ceilings = []
    for row in board.rows:
        if row.standing.change is None or not _counts(row.status, board.rows):
            continue
        figure = _Figure(_level_name(row), row.standing.change, row.status, row.entered_as)
        if row.standing.kind == "ceiling":
            ceilings.append(figure)
        elif row.standing.kind not in _TOLD:
            ranked.append(figure)
    if ranked:
        name = board.suite.name.removeprefix("calibrate-")
        room = _room_above(ranked[0], ceilings[0], "ceiling") if ceilings else NO_FIGURE
        best = _best_of(ranked, "rule"), _best_of(ranked, "agent")
        yield f"{TITLE}, {name}", reference_name("solve"), NO_FIGURE, *best, room


def _figure_of(row: Standing) -> _Figure:
    return _Figure(row.solver, row.change_from_snake, row.status, row.entered_as)


def _lines(board: Board) -> Iterator[tuple[str, ...]]:
    """One for each track."""
    job = board.suite.job
    complete = [row for row in board.rows if not row.failed]
    rows = [row for row in complete if _counts(row.status, complete)]
    tracks = [track for track in board.tracks if track != "truth"]
    for track in tracks:
        ranked = [row for row in rows if row.track == track]
        if not ranked:
            continue
        rivals = [_figure_of(row) for row in ranked if row.solver != REFERENCES[job]]
        task = board.suite.name
        if len(tracks) > 1:
            task += f", {track} track"
        yield (
            task,
            reference_name(job),
            _healing(job, rows),
            _best_of(rivals, "rule"),
            _best_of(rivals, "agent"),
            _room_left(board, ranked[0], rows),
        )


def _healing(job: Job, rows: Sequence[Standing]) -> str:
    healing = "threshold-healing" if job == "refine" else "heal-outliers"
    for row in rows:
        if row.solver == healing:
            return _marked(str(row.change_from_snake), row.status)
    return NO_FIGURE


def _room_left(board: Board, best: Standing, rows: Sequence[Standing]) -> str:
    """Nobody can reach a ceiling that reads the future, so the oracle comes before it."""
    limits = [row for row in rows if row.track == "truth"]
    oracles = [row for row in limits if row.identity == digest(ORACLE)]
    if oracles:
        return _room_above(_figure_of(best), _figure_of(oracles[0]), "oracle")
    if limits:
        name = "ceiling, reading the future" if board.suite.drifts else "ceiling"
        return _room_above(_figure_of(best), _figure_of(limits[0]), name)
    if board.certified and best.gap_to_bound is not None:
        return _marked(f"{best.gap_to_bound:.1%} (bound)", best.status)
    return NO_FIGURE
