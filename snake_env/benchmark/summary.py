"""The table that opens a leaderboard: for each task, Snake, the best rule and the best agent."""

from collections.abc import Iterator, Sequence

from snake_env.benchmark.entrants import REFERENCES, Job
from snake_env.benchmark.standings import MAIN_SUITE, Board, Standing

HEADINGS = ("task", "against", "Snake", "best rule", "best agent", "room left")
NOTE = (
    "Each figure is the change in the mean error, with its 95% interval. A rule is any method that "
    "reinforcement learning did not train. Where a chip is measured, Snake is its healing. The "
    "room left is how far the best entry is above a ceiling that reads the hidden chip, or above a "
    "proved bound."
)
NO_FIGURE = "–"
_VARIANTS = ("circuits", "model-free", "scale", "transfer")  # of the main suite, on other chips


def summary(boards: Sequence[Board]) -> list[tuple[str, ...]]:
    if any(board.suite.name == MAIN_SUITE for board in boards):
        boards = [board for board in boards if board.suite.name not in _VARIANTS]
    return [line for board in boards for line in _lines(board)]


def reference_name(job: Job) -> str:
    return "Snake" if job == "solve" else "left alone"


def _lines(board: Board) -> Iterator[tuple[str, ...]]:
    """One for each track. Where there are official rows, no unconfirmed one counts."""
    job = board.suite.job
    rows = [row for row in board.rows if not row.failed]
    if any(row.status == "official" for row in rows):
        rows = [row for row in rows if row.status != "unconfirmed"]
    tracks = [track for track in board.tracks if track != "truth"]
    for track in tracks:
        ranked = [row for row in rows if row.track == track]
        if not ranked:
            continue
        rules = [row for row in ranked if not row.is_agent and row.solver != REFERENCES[job]]
        agents = [row for row in ranked if row.is_agent]
        task = board.suite.name
        if len(tracks) > 1:
            task += f", {track} track"
        yield (
            task,
            reference_name(job),
            _snakes_change(job, rows),
            _best_of(rules),
            _best_of(agents),
            _room_left(board, ranked[0], rows),
        )


def _snakes_change(job: Job, rows: Sequence[Standing]) -> str:
    """Where a chip is measured, Snake's healing stands for it."""
    if job == "solve":
        return "0%"
    healing = "threshold-healing" if job == "refine" else "heal-outliers"
    for row in rows:
        if row.solver == healing:
            return str(row.change_from_snake)
    return NO_FIGURE


def _best_of(ranked: Sequence[Standing]) -> str:
    if not ranked:
        return NO_FIGURE
    best = ranked[0]
    text = f"{best.change_from_snake}, {best.solver}"
    if best.status == "unconfirmed":
        text += " (unconfirmed)"
    return text


def _room_left(board: Board, best: Standing, rows: Sequence[Standing]) -> str:
    ceilings = [row for row in rows if row.track == "truth"]
    if ceilings:
        return f"{best.cycle_error / ceilings[0].cycle_error - 1:.1%}"
    if board.certified and best.gap_to_bound is not None:
        return f"{best.gap_to_bound:.1%}"
    return NO_FIGURE
