"""Which stored rows count, and whose they are.

A row says who made it, when, and how, and anyone can write all that. So none of it is believed. An
entry is official if its digest is in the shipped list, and otherwise it is only its folder's.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, Literal

from snake_env.benchmark.entrants import Entrant
from snake_env.benchmark.rows import Result
from snake_env.benchmark.suite import Suite
from snake_env.support.inputs import storage

OFFICIAL_VERSION = 1
Status = Literal["official", "confirmed", "unconfirmed"]  # confirmed by running it again


def official_path() -> Path:
    return storage.shipped("suites")["standard"].with_name("official.json")


@cache
def official_entries() -> dict[str, Any]:
    """By digest, for the official results of every release: the entrant's spec and identity."""
    path = official_path()
    return storage.unstamp(storage.read_json(path), "official", OFFICIAL_VERSION, path)


@dataclass
class Entry:
    """One entrant's rows on one suite in one folder, by instance."""

    suite: str
    entrant: Entrant
    folder: Path
    rows: dict[str, Result] = field(default_factory=dict)
    status: Status = "unconfirmed"

    def add(self, result: Result) -> None:
        """A success beats a failure. Of two successes the earlier counts, so that nobody can pick
        the better."""
        known = self.rows.get(result.instance)
        if (
            known is None
            or known.failure
            or (not result.failure and result.finished < known.finished)
        ):
            self.rows[result.instance] = result

    def digest(self, terms: str) -> str:
        """Of all that its rows say, and of the suite's `terms_of`."""
        rows = [self.rows[name].model_dump(exclude_defaults=True) for name in sorted(self.rows)]
        return hashlib.sha256(json.dumps([terms, rows], sort_keys=True).encode()).hexdigest()[:32]


def terms_of(suite: Suite) -> str:
    terms = suite.model_dump(mode="json", exclude={"fingerprints"}, exclude_defaults=True)
    return hashlib.sha256(json.dumps(terms, sort_keys=True).encode()).hexdigest()


def merged(rows: Iterable[tuple[Path, Result]], suites: Mapping[str, Suite]) -> list[Entry]:
    """The official entries come first, each once. In a folder, other rows of one method are one
    entry even if their specs are spelled differently."""
    named: dict[tuple[object, ...], Entry] = {}
    for folder, result in sorted(rows, key=lambda row: row[1].finished):
        key = folder, result.suite, result.entrant
        named.setdefault(key, Entry(result.suite, result.entrant, folder)).add(result)
    terms = {name: terms_of(suite) for name, suite in suites.items()}
    official: dict[str, Entry] = {}
    others: dict[tuple[object, ...], Entry] = {}
    for entry in sorted(named.values(), key=lambda entry: entry.folder):
        if (digest := entry.digest(terms[entry.suite])) in official_entries():
            official.setdefault(digest, entry).status = "official"
            continue
        who = entry.entrant
        first = others.setdefault((entry.folder, entry.suite, who.identity, who.track), entry)
        for result in list(entry.rows.values()):
            first.add(result)
    return [*official.values(), *others.values()]
