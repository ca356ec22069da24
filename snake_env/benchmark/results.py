"""Stored results. Each run appends to a file of its own, so runs resume and overlap."""

import gzip
import io
import json
import os
import time
import uuid
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from snake_env.benchmark.entrants import digest
from snake_env.benchmark.merging import Entry, merged
from snake_env.benchmark.rows import Result
from snake_env.benchmark.suite import Suite, load_suite
from snake_env.support.inputs import limits, storage
from snake_env.support.inputs.errors import InputError
from snake_env.support.inputs.storage import PathLike

RESULT_VERSION, SUITE_VERSION = 3, 4


def store_suite(folder: Path, suite: Suite) -> None:
    definition = folder / f"suite-{digest([suite.name, suite.version])[:8]}.json.gz"
    if not definition.exists():
        document = storage.stamp("suite", SUITE_VERSION, {"suite": suite.model_dump(mode="json")})
        storage.write_bytes(definition, gzip.compress(json.dumps(document).encode(), mtime=0))


class ResultsFile:
    """One run's file. A kill can cut only its last line, which readers then pass over."""

    def __init__(self, folder: Path, suite: Suite) -> None:
        store_suite(folder, suite)
        self.path = folder / f"results-{time.strftime('%Y%m%d')}-{uuid.uuid4().hex[:12]}.jsonl"

    def append(self, result: Result) -> None:
        body = result.model_dump(mode="json", exclude_defaults=True)
        line = json.dumps(storage.stamp("result", RESULT_VERSION, body), separators=(",", ":"))
        try:
            with self.path.open("ab") as stream:
                stream.write(f"{line}\n".encode())
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None


def _documents(path: Path) -> Iterator[tuple[str, object]]:
    data = storage.read_bytes(path, limits.RESULTS_BYTES)
    try:
        if path.suffix == ".gz":
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.RESULTS_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: not a whole gzip file: {error}") from None
    if len(data) > limits.RESULTS_BYTES:
        raise InputError(f"{path}: unpacks to more than {limits.RESULTS_BYTES / 1e6:g} MB")
    for number, line in enumerate(io.BytesIO(data), 1):
        if len(line) > limits.FILE_BYTES / 4:
            raise InputError(f"{path}: line {number} is too long to be a result")
        try:
            if line.strip():
                yield f"{path}: line {number}", json.loads(line)
        except (ValueError, RecursionError) as error:
            if line.endswith(b"\n") or ".jsonl" not in path.name:
                raise InputError(f"{path}: line {number}: not valid JSON: {error}") from None


@dataclass
class Results:
    suites: dict[str, Suite] = field(default_factory=dict)
    # The row that counts for each task. Where several entries have it, the others' keys end in
    # @folder.
    by_key: dict[str, Result] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)
    proved: set[tuple[str, float]] = field(default_factory=set)  # bounds that `verify` has checked

    def of(self, suite: str) -> list[Result]:
        return [result for result in self.by_key.values() if result.suite == suite]

    def add_suite(self, suite: Suite, source: object) -> None:
        known = self.suites.setdefault(suite.name, suite)
        if known.version != suite.version:
            raise InputError(
                f"{source}: suite {suite.name!r} is version {suite.version} here and version "
                f"{known.version} elsewhere; their results cannot be compared"
            )
        if not known.matches(suite):
            raise InputError(
                f"{source}: suite {suite.name!r} version {suite.version} has other instances or "
                "fingerprints than elsewhere; a changed suite needs a new version or name"
            )

    def check(self, result: Result, source: object) -> None:
        suite = self.suites.get(result.suite)
        if suite is None or suite.version != result.suite_version:
            have = "missing" if suite is None else f"version {suite.version}"
            raise InputError(
                f"{source}: {result.label} is from suite version {result.suite_version}, "
                f"but the suite is {have}"
            )
        if result.instance not in suite.fingerprints:
            raise InputError(f"{source}: {result.label}: the suite has no such instance")
        if sum(x is not None for x in (result.failure, result.score, result.lower_bound)) != 1:
            raise InputError(
                f"{source}: {result.label} needs one of failure, score and lower_bound"
            )


def load_results(folders: Sequence[PathLike]) -> Results:
    """Read stored results.

    Args:
        folders: Folders that `bench` wrote, or that hold such folders.

    Returns:
        Everything under them. The rows of two folders are never one entry.
    """
    results, roots = Results(), [Path(folder) for folder in folders]
    for root in roots:
        if not root.is_dir():
            raise InputError(f"{root}: no such folder")
    # Listed first, so that a run that starts meanwhile cannot add results without their suite.
    journals = sorted(
        p for root in roots for x in ("", ".gz") for p in root.rglob(f"results-*.jsonl{x}")
    )
    for path in sorted(path for root in roots for path in root.rglob("suite-*.json.gz")):
        for _, document in _documents(path):
            body = storage.unstamp(document, "suite", SUITE_VERSION, path)
            results.add_suite(storage.validate(Suite, body.get("suite"), path), path)
    rows = []
    for path in journals:
        for where, document in _documents(path):
            body = storage.unstamp(document, "result", RESULT_VERSION, where)
            rows.append((path.parent, storage.validate(Result, body, where)))
            results.check(rows[-1][1], where)
    results.entries = merged(rows, results.suites)
    for entry in results.entries:
        for result in entry.rows.values():
            taken = result.key in results.by_key
            place = f"@{entry.folder}/{result.instance}/{entry.entrant.identity}"
            results.by_key[result.key + place * taken] = result
    return results


def differs_from_shipped(suite: Suite) -> str | None:
    """Why a suite that bears a shipped suite's name is no version of that suite, if it is not."""
    if suite.name not in storage.shipped("suites"):
        return None
    shipped = load_suite(suite.name)
    if retired := storage.shipped("suites/retired").get(f"{suite.name}.{suite.version}"):
        shipped = load_suite(retired).model_copy(update={"name": suite.name})
    if shipped.version != suite.version:
        return (
            f"suite {suite.name!r} is version {suite.version}; this release has {shipped.version}"
        )
    if shipped.matches(suite):
        return None
    return f"suite {suite.name!r} is not the shipped one of that name"
