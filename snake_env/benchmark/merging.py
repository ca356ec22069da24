"""Which stored rows count, when there are several for one task.

Rows carry their own times, which anyone can write. So a time decides only within one folder, and
nothing in one folder can take the place of a success in another.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from snake_env.benchmark.entrants import Entrant
from snake_env.benchmark.rows import Result


@dataclass
class Entry:
    """One entrant's rows on one suite, by instance, from folders that agree with each other."""

    suite: str
    entrant: Entrant
    folder: Path  # the first of them
    rows: dict[str, Result] = field(default_factory=dict)

    def add(self, result: Result) -> None:
        """A success beats a failure. Of two successes the one that is here stays."""
        known = self.rows.get(result.instance)
        if known is None or known.failure is not None:
            self.rows[result.instance] = result

    def agrees_with(self, other: "Entry") -> bool:
        if _who(self) != _who(other):
            return False
        both = [
            (self.rows[name], other.rows[name]) for name in self.rows.keys() & other.rows.keys()
        ]
        return all(_outcome(a) == _outcome(b) for a, b in both if a.failure is b.failure is None)


def _who(entry: Entry) -> tuple[str, ...]:
    return entry.suite, entry.entrant.identity, entry.entrant.track


def _outcome(result: Result) -> tuple[object, ...]:
    return result.score, result.configuration, result.lower_bound, result.moves, result.scans


def merged(rows: Iterable[tuple[Path, Result]]) -> list[Entry]:
    """Within a folder the earliest success counts, so that nobody can pick the better of two.
    Folders that disagree on a task stay apart, as entries of their own."""
    apart: dict[tuple[object, ...], Entry] = {}
    for folder, result in sorted(rows, key=lambda row: row[1].finished):
        entry = Entry(result.suite, result.entrant, folder)
        apart.setdefault((folder, *_who(entry)), entry).add(result)
    entries: list[Entry] = []
    for entry in sorted(apart.values(), key=lambda e: (-_successes(e), e.folder)):
        same = next((known for known in entries if known.agrees_with(entry)), None)
        if same is None:
            entries.append(entry)
            continue
        for result in entry.rows.values():
            same.add(result)
    return entries


def _successes(entry: Entry) -> int:
    return sum(result.failure is None for result in entry.rows.values())
