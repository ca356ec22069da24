"""The leaderboard's table for a level of Calibrate-v0, as every format shows it."""

from snake_env.benchmark.calibrate.levels import LevelBoard, LevelRow
from snake_env.benchmark.calibrate.scores import Standing, score_text

TITLE = "Calibrate-v0"
NOTE = (
    "A cell has the score with its 95% interval, and the change in error against Snake. Snake "
    "scores 0, and the ceiling 100. Each column is a budget of rewards, which the harness counted."
)
IN_PLACE_OF_A_BUDGET = {
    "agent": "not counted",
    "solver": "told the estimator",
    "ceiling": "told the truth",
}


def _label(row: LevelRow) -> str:
    standing = row.standing
    notes = []
    if row.training:
        notes.append(f"claims {row.training.rewards:,} rewards")
    elif standing.kind == "agent":
        notes.append("rewards not counted")
    elif standing.kind in IN_PLACE_OF_A_BUDGET:
        notes.append(IN_PLACE_OF_A_BUDGET[standing.kind])
    if row.folder:
        notes.append(f"{row.status}, from {row.folder}; all claimed, and cannot be verified")
    elif row.status != "official":
        notes.append(f"{row.status}, as its reference is")
    return f"{standing.entry} ({'; '.join(notes)})" if notes else standing.entry


def _cell(standing: Standing) -> str:
    if not standing.score or not standing.change:
        return "failed"
    return f"{score_text(standing.score)}, {standing.change.value:+.1%}"


def level_table(board: LevelBoard) -> tuple[list[str], list[list[str]]]:
    """The headings, and a line for each entry, in the order of their best figures."""
    budgets = sorted({row.standing.budget for row in board.rows})
    lines: list[tuple[str, dict[int, str]]] = []
    for row in board.rows:
        label = _label(row)
        budget = row.standing.budget
        # Two versions of one entry may have run with the same budget.
        with_room = [cells for name, cells in lines if name == label and budget not in cells]
        if with_room:
            with_room[0][budget] = _cell(row.standing)
        else:
            lines.append((label, {budget: _cell(row.standing)}))
    headings = ["entry", *(f"{budget:,}" if budget else "no budget" for budget in budgets)]
    table = [[label, *(cells.get(budget, "") for budget in budgets)] for label, cells in lines]
    return headings, table
