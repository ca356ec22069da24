"""The table that opens a leaderboard: for each task, Snake, the best rule and the best agent."""

from collections.abc import Iterator, Sequence

from snake_env.benchmark.entrants import REFERENCES
from snake_env.benchmark.standings import Board, Standing

HEADINGS = ("task", "against", "Snake", "best rule", "best agent", "room left")
NOTE = (
    "Each figure is the change in the mean error, with its 95% interval. A rule is any method that "
    "reinforcement learning did not train. Where a chip is measured, Snake is its healing. The "
    "room left is how far the best entry is above a ceiling that reads the hidden chip, or above a "
    "proved bound."
)
# What stands for Snake in each job.
_SNAKES = {"refine": "threshold-healing"}
_VARIANTS = ("circuits", "model-free", "scale", "transfer")  # of `standard`, on other chips


def _cell(standing: Standing | None) -> str:
    if standing is None:
        return "–"
    doubt = " (unconfirmed)" * (standing.status == "unconfirmed")
    return f"{standing.change_from_snake}, {standing.solver}{doubt}"


def _room(board: Board, best: Standing, rows: Sequence[Standing]) -> str:
    if ceiling := next((s for s in rows if s.track == "truth"), None):
        return f"{best.cycle_error / ceiling.cycle_error - 1:.1%}"
    return "–" if best.gap_to_bound is None or not board.certified else f"{best.gap_to_bound:.1%}"


def _lines(board: Board) -> Iterator[tuple[str, ...]]:
    """One for each track. Where there are official rows, no unconfirmed one counts."""
    name, job, rows = board.suite.name, board.suite.job, [s for s in board.rows if not s.failed]
    if any(s.status == "official" for s in rows):
        rows = [s for s in rows if s.status != "unconfirmed"]
    if job == "solve":
        against, snake = "Snake", "0%"
    else:
        healing = (s for s in rows if s.solver == _SNAKES.get(job, "heal-outliers"))
        against, snake = "left alone", next((str(s.change_from_snake) for s in healing), "–")
    tracks = [track for track in board.tracks if track != "truth"]
    for track in tracks:
        if mine := [s for s in rows if s.track == track]:
            rule = next((s for s in mine if not s.is_agent and s.solver != REFERENCES[job]), None)
            agent = next((s for s in mine if s.is_agent), None)
            task = f"{name}, {track} track" if len(tracks) > 1 else name
            yield task, against, snake, _cell(rule), _cell(agent), _room(board, mine[0], rows)


def summary(boards: Sequence[Board]) -> list[tuple[str, ...]]:
    if any(board.suite.name == "standard" for board in boards):
        boards = [board for board in boards if board.suite.name not in _VARIANTS]
    return [line for board in boards for line in _lines(board)]
