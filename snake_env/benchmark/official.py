"""The shipped list of official results, and which of them some stored results lack."""

import json
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import NamedTuple

from snake_env.support.inputs import storage

OFFICIAL_VERSION = 2


class Listed(NamedTuple):
    """An official entry. Version 1 of the list has only the first two fields."""

    spec: str
    identity: str
    suite: str = ""
    budget: int = 0  # a learner's, on Calibrate-v0
    releases: Collection[str] = ()  # whose boards have it

    @property
    def name(self) -> str:
        return f"{self.spec} at {self.budget:,}" if self.budget else self.spec


@dataclass(frozen=True)
class Coverage:
    """How stored results stand to the release whose official results they are nearest to."""

    release: str = ""  # empty if none of them is official
    is_latest: bool = True
    missing: Mapping[str, list[str]] = field(default_factory=dict)  # entries' names, by suite
    absent: Collection[str] = ()  # the suites that have none of their official entries


def official_path() -> Path:
    return storage.shipped("suites")["standard"].with_name("official.json")


def read_list(path: Path) -> dict[str, Listed]:
    document = storage.unstamp(storage.read_json(path), "official", OFFICIAL_VERSION, path)
    return {digest: Listed(*values) for digest, values in document.items()}


@cache
def official_entries() -> dict[str, Listed]:
    """By digest, for every release."""
    return read_list(official_path())


def pin(entries: Mapping[str, Listed], release: str, path: Path) -> None:
    """List these entries, by digest, as all that the release has on their suites. Whatever was
    listed stays official."""
    suites = {entry.suite for entry in entries.values()}
    listed = read_list(path)
    for digest, entry in listed.items():
        if entry.suite in suites:
            others = [name for name in entry.releases if name != release]
            listed[digest] = entry._replace(releases=others)
    for digest, entry in entries.items():
        earlier = listed.get(digest, entry).releases
        listed[digest] = entry._replace(releases=[*earlier, release])
    document = storage.stamp("official", OFFICIAL_VERSION, listed)
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    storage.write_bytes(path, ("{\n" + ",\n".join(lines) + "\n}\n").encode())


def _as_numbers(release: str) -> list[int]:
    return [int(part) for part in release.split(".")]


def coverage_of(found: set[str]) -> Coverage:
    """`found` are the digests of stored entries. Their release is the one that has most of them,
    and of several, the one that lacks least."""
    listed = official_entries()
    by_release: dict[str, set[str]] = defaultdict(set)
    for digest, entry in listed.items():
        for name in entry.releases:
            by_release[name].add(digest)

    def nearness(name: str) -> tuple[int, int, list[int]]:
        return len(by_release[name] & found), -len(by_release[name] - found), _as_numbers(name)

    candidates = [name for name, digests in by_release.items() if digests & found]
    if not candidates:
        return Coverage()
    release = max(candidates, key=nearness)
    missing = defaultdict(list)
    for digest in by_release[release] - found:
        missing[listed[digest].suite].append(listed[digest].name)
    present = {listed[digest].suite for digest in by_release[release] & found}
    return Coverage(
        release=release,
        is_latest=release == max(by_release, key=_as_numbers),
        missing={suite: sorted(missing[suite]) for suite in sorted(missing)},
        absent=tuple(sorted(missing.keys() - present)),
    )
