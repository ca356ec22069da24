"""From stored runs to the numbers of a leaderboard, for each level of Calibrate-v0."""

from collections.abc import Sequence
from dataclasses import dataclass

from snake_env.agents.description import Training, describe_training
from snake_env.benchmark.calibrate.entries import RunEntry
from snake_env.benchmark.calibrate.learners import is_config
from snake_env.benchmark.calibrate.runs import Run
from snake_env.benchmark.calibrate.scores import SNAKE, Standing, standing_against
from snake_env.benchmark.declarations import EnteredAs, implied_by
from snake_env.benchmark.entrants import CEILING, digest, entrant
from snake_env.benchmark.merging import Status, weakest
from snake_env.benchmark.results import Results
from snake_env.benchmark.suite import Suite
from snake_env.envs.calibrate import LEVELS
from snake_env.methods.specs import is_built_in, load_method
from snake_env.support.inputs.errors import InputError


@dataclass(frozen=True)
class LevelRow:
    standing: Standing
    status: Status  # the weakest of its own, Snake's and the ceiling's
    folder: str  # empty if its own runs are official
    entered_as: EnteredAs | None
    training: Training | None  # what a shipped agent's file claims


@dataclass(frozen=True)
class LevelBoard:
    suite: Suite
    level: str
    rows: list[LevelRow]  # best first, and then those that failed
    missing: Sequence[str]  # of its official entries


def level_boards(results: Results) -> list[LevelBoard]:
    """From the easiest level to the hardest."""
    names = {entry.request.suite for entry in results.run_entries}
    found = [_level_board(results, results.suites[name]) for name in sorted(names)]
    return sorted(found, key=lambda board: list(LEVELS).index(board.level))


def _level_board(results: Results, suite: Suite) -> LevelBoard:
    entries = [entry for entry in results.run_entries if entry.request.suite == suite.name]
    snakes_identity = entrant(SNAKE, "solve").identity
    rows = []
    for entry in entries:
        snake = _reference(entry, entries, SNAKE, snakes_identity)
        ceiling = _reference(entry, entries, CEILING, digest(CEILING))
        row = LevelRow(
            standing=standing_against(suite, entry.runs, snake.runs, ceiling.runs),
            status=weakest(entry.status, snake.status, ceiling.status),
            folder="" if entry.status == "official" else str(entry.folder),
            entered_as=_entered_as(entry.runs[0]),
            training=_training(entry),
        )
        rows.append(row)
    rows.sort(key=_merit)
    return LevelBoard(suite, entries[0].request.level, rows, results.missing_from(suite.name))


def _merit(row: LevelRow) -> tuple[bool, float, str, int]:
    standing = row.standing
    change = standing.change.value if standing.change else 0.0
    return standing.change is None, change, standing.entry, standing.budget


def _reference(entry: RunEntry, entries: list[RunEntry], spec: str, identity: str) -> RunEntry:
    """The official one, or else that of the entry's own folder, or else any."""
    rivals = [rival for rival in entries if rival.request.identity == identity]
    if not rivals:
        raise InputError(f"suite {entry.request.suite!r}: {spec} has no run; finish the run first")
    return min(rivals, key=lambda rival: (rival.status != "official", rival.folder != entry.folder))


def _entered_as(run: Run) -> EnteredAs | None:
    """Only a user's function stores a declaration."""
    request = run.request
    if request.kind == "rule":
        return "rule"
    if request.kind == "learner" and is_config(request.spec):
        return "agent"
    return run.entered_as or implied_by(request.spec)


def _training(entry: RunEntry) -> Training | None:
    request = entry.request
    if request.kind != "agent" or not is_built_in(request.spec):
        return None
    agent = load_method(request.spec)
    if getattr(agent, "fingerprint", None) != request.identity:
        return None
    return describe_training(agent.config, agent.steps)
