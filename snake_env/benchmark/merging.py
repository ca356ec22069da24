"""Which stored rows count, and whose they are.

A row says who made it, when, and how, and anyone can write all that. So none of it is believed. An
entry is official if its digest is in the shipped list, and otherwise it is only its folder's.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, get_args

from snake_env.benchmark.entrants import Entrant
from snake_env.benchmark.official import Listed, official_entries
from snake_env.benchmark.rows import Result, Score
from snake_env.benchmark.suite import Suite
from snake_env.support.inputs.storage import Record

DIGEST_DIGITS = 32
Status = Literal["official", "confirmed", "unconfirmed"]  # confirmed by running it again


def weakest(*statuses: Status) -> Status:
    """A figure is only as confirmed as all that it is computed from."""
    return max(statuses, key=get_args(Status).index)


@dataclass
class Entry:
    """One entrant's rows on one suite in one folder, by instance."""

    suite: str
    entrant: Entrant
    folder: Path
    rows: dict[str, Result] = field(default_factory=dict)
    status: Status = "unconfirmed"
    listed_under: str = ""  # its digest, if it is official

    def add(self, result: Result) -> None:
        """A success beats a failure. Of two successes the earlier counts, so that nobody can pick
        the better."""
        known = self.rows.get(result.instance)
        if known is None or known.failure:
            counts = True
        else:
            counts = not result.failure and result.finished < known.finished
        if counts:
            self.rows[result.instance] = result

    def score_on(self, instance: str) -> Score | None:
        """None if the task failed or is missing."""
        row = self.rows.get(instance)
        return row.score if row else None

    def digest(self, suite_digest: str) -> str:
        return digest_of_rows([self.rows[name] for name in sorted(self.rows)], suite_digest)

    @property
    def listed(self) -> Listed:
        return Listed(self.entrant.spec, self.entrant.identity, self.suite)


def _sha256(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def digest_of_rows(rows: Iterable[Record], suite_digest: str) -> str:
    """A hash of all that the rows say, and of their suite."""
    dumped = [row.model_dump(exclude_defaults=True) for row in rows]
    return _sha256([suite_digest, dumped])[:DIGEST_DIGITS]


def digest_of_suite(suite: Suite) -> str:
    """It leaves out the fingerprints, whose last digits differ between machines."""
    return _sha256(suite.model_dump(mode="json", exclude={"fingerprints"}, exclude_defaults=True))


def _entries_as_named(rows: Iterable[tuple[Path, Result]]) -> list[Entry]:
    """One for each folder, suite and entrant, in the order of their folders."""
    entries: dict[tuple[Path, str, Entrant], Entry] = {}
    for folder, result in sorted(rows, key=lambda row: row[1].finished):
        key = folder, result.suite, result.entrant
        if key not in entries:
            entries[key] = Entry(result.suite, result.entrant, folder)
        entries[key].add(result)
    return sorted(entries.values(), key=lambda entry: entry.folder)


def merged(rows: Iterable[tuple[Path, Result]], suites: Mapping[str, Suite]) -> list[Entry]:
    """The official entries come first, each once. In a folder, other rows of one method are one
    entry even if their specs are spelled differently."""
    entries = _entries_as_named(rows)
    suite_digests = {name: digest_of_suite(suites[name]) for name in {e.suite for e in entries}}
    official: dict[str, Entry] = {}
    others: dict[tuple[object, ...], Entry] = {}
    for entry in entries:
        digest = entry.digest(suite_digests[entry.suite])
        method = entry.folder, entry.suite, entry.entrant.identity, entry.entrant.track
        if digest in official_entries():
            entry.status = "official"
            entry.listed_under = digest
            official.setdefault(digest, entry)
        elif method in others:
            for result in entry.rows.values():
                others[method].add(result)
        else:
            others[method] = entry
    return [*official.values(), *others.values()]
