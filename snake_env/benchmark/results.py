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

from snake_env.benchmark.calibrate.entries import RunEntry, merged_runs
from snake_env.benchmark.calibrate.runs import RUN_FILES, Run, load_run
from snake_env.benchmark.entrants import Entrant, digest
from snake_env.benchmark.merging import Entry, digest_of_suite, merged
from snake_env.benchmark.official import Coverage, Listed, coverage_of
from snake_env.benchmark.rows import Result
from snake_env.benchmark.suite import Suite, load_suite
from snake_env.envs.calibrate import LEVELS
from snake_env.support.inputs import limits, storage
from snake_env.support.inputs.errors import InputError, blame, require_choice
from snake_env.support.inputs.storage import PathLike

RESULT_VERSION = 4
SUITE_VERSION = 4
LONGEST_LINE_BYTES = limits.FILE_BYTES / 4


def store_suite(folder: Path, suite: Suite) -> None:
    """Results are stored beside their suite, so that they can be read without its TOML file."""
    tag = digest([suite.name, suite.version])[:8]
    path = folder / f"suite-{tag}.json.gz"
    if not path.exists():
        document = storage.stamp("suite", SUITE_VERSION, {"suite": suite.model_dump(mode="json")})
        storage.write_bytes(path, gzip.compress(json.dumps(document).encode(), mtime=0))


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


def _unpacked_bytes(path: Path) -> bytes:
    data = storage.read_bytes(path, limits.RESULTS_BYTES)
    if path.suffix != ".gz":
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.RESULTS_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: not a whole gzip file: {error}") from None
    if len(data) > limits.RESULTS_BYTES:
        raise InputError(f"{path}: unpacks to more than {limits.RESULTS_BYTES / 1e6:g} MB")
    return data


def _documents(path: Path) -> Iterator[tuple[str, object]]:
    """The JSON on each line, after its place in the file."""
    for number, line in enumerate(io.BytesIO(_unpacked_bytes(path)), start=1):
        where = f"{path}: line {number}"
        if len(line) > LONGEST_LINE_BYTES:
            raise InputError(f"{where} is too long to be a result")
        if not line.strip():
            continue
        try:
            yield where, json.loads(line)
        except (ValueError, RecursionError) as error:
            was_cut_by_a_kill = ".jsonl" in path.name and not line.endswith(b"\n")
            if not was_cut_by_a_kill:
                raise InputError(f"{where}: not valid JSON: {error}") from None


@dataclass
class Results:
    """All that some folders hold."""

    suites: dict[str, Suite] = field(default_factory=dict)
    # The row that counts for each task. Where several entries have it, the others' keys end in
    # @folder.
    by_key: dict[str, Result] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)
    proved: set[tuple[str, float]] = field(default_factory=set)  # bounds that `verify` has checked
    run_entries: list[RunEntry] = field(default_factory=list)  # of `bench calibrate`
    coverage: Coverage = field(default_factory=Coverage)

    def of(self, suite: str) -> list[Result]:
        return [result for result in self.by_key.values() if result.suite == suite]

    def missing_from(self, suite: str) -> list[str]:
        """The names of the official entries that it lacks, if it has any."""
        return [] if suite in self.coverage.absent else self.coverage.missing.get(suite, [])

    def by_digest(self) -> dict[str, Listed]:
        """Every entry, as the list of official ones would have it."""
        suites = {name: digest_of_suite(suite) for name, suite in self.suites.items()}
        of_suites = {entry.digest(suites[entry.suite]): entry.listed for entry in self.entries}
        return of_suites | {entry.digest: entry.listed for entry in self.run_entries}

    def never_succeeded(self, suite: str, entrants: Sequence[Entrant]) -> list[Entrant]:
        """Those of the entrants that have no score on any of the suite's instances."""
        scored = {result.entrant.identity for result in self.of(suite) if result.score}
        return [who for who in entrants if who.identity not in scored]

    def warnings(self) -> list[str]:
        """One for each suite that bears a shipped suite's name, and is not that suite."""
        reasons = [differs_from_shipped(suite) for suite in self.suites.values()]
        return [reason for reason in reasons if reason]

    def add_suite(self, suite: Suite, source: object) -> None:
        """Refuses a suite that differs from the one known by its name."""
        known = self.suites.setdefault(suite.name, suite)
        if known.version != suite.version:
            raise InputError(
                f"{source}: suite {suite.name!r} is version {suite.version} here and version "
                f"{known.version} elsewhere; their results cannot be compared"
            )
        if known is not suite and not known.matches(suite):
            raise InputError(
                f"{source}: suite {suite.name!r} version {suite.version} has other instances or "
                "fingerprints than elsewhere; a changed suite needs a new version or name"
            )

    def _suite(self, name: str, version: int, label: str) -> Suite:
        suite = self.suites.get(name)
        if suite is None or suite.version != version:
            have = "missing" if suite is None else f"version {suite.version}"
            raise InputError(f"{label} is from suite version {version}, but the suite is {have}")
        return suite

    def check_run(self, run: Run, source: object) -> None:
        """Refuses a run that fits no known suite or level."""
        request = run.request
        suite = self._suite(request.suite, request.suite_version, f"{source}: {request.spec}")
        with blame(str(source)):
            require_choice("level", request.level, LEVELS)
        if not run.failure and len(run.cycle_errors) != len(suite.instances):
            raise InputError(f"{source}: it does not have an error for each test chip")

    def check(self, result: Result, source: object) -> None:
        """Refuses a row that fits no known suite, or that has no single outcome."""
        suite = self._suite(result.suite, result.suite_version, f"{source}: {result.label}")
        if result.instance not in suite.fingerprints:
            raise InputError(f"{source}: {result.label}: the suite has no such instance")
        outcomes = result.failure, result.score, result.lower_bound
        if len([outcome for outcome in outcomes if outcome is not None]) != 1:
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
    roots = [Path(folder) for folder in folders]
    for root in roots:
        if not root.is_dir():
            raise InputError(f"{root}: no such folder")
    # These are listed first, so that a run that starts meanwhile cannot add results without their
    # suite.
    results_files = _files_under(roots, "results-*.jsonl", "results-*.jsonl.gz")
    run_files = _files_under(roots, RUN_FILES)

    results = Results()
    for path in _files_under(roots, "suite-*.json.gz"):
        for _, document in _documents(path):
            body = storage.unstamp(document, "suite", SUITE_VERSION, path)
            results.add_suite(storage.validate(Suite, body.get("suite"), path), path)

    rows = []
    for path in results_files:
        for where, document in _documents(path):
            body = storage.unstamp(document, "result", RESULT_VERSION, where)
            result = storage.validate(Result, body, where)
            results.check(result, where)
            rows.append((path.parent, result))
    results.entries = merged(rows, results.suites)
    results.by_key = _by_key(results.entries)

    runs = []
    for path in run_files:
        run = load_run(path)
        results.check_run(run, path)
        runs.append((path.parent, run))
    results.run_entries = merged_runs(runs, results.suites)

    digests = {entry.listed_under for entry in results.entries}
    results.coverage = coverage_of(digests | {entry.digest for entry in results.run_entries})
    return results


def _files_under(roots: Sequence[Path], *patterns: str) -> list[Path]:
    return sorted(path for root in roots for pattern in patterns for path in root.rglob(pattern))


def _by_key(entries: Sequence[Entry]) -> dict[str, Result]:
    by_key: dict[str, Result] = {}
    for entry in entries:
        for result in entry.rows.values():
            key = result.key
            if key in by_key:
                key += f"@{entry.folder}/{result.instance}/{entry.entrant.identity}"
            by_key[key] = result
    return by_key


def differs_from_shipped(suite: Suite) -> str | None:
    """Why a suite that bears a shipped suite's name is no version of that suite, if it is not."""
    if suite.name not in storage.shipped("suites"):
        return None
    retired = storage.shipped("suites/retired").get(f"{suite.name}.{suite.version}")
    if retired:
        shipped = load_suite(retired).model_copy(update={"name": suite.name})
    else:
        shipped = load_suite(suite.name)
    if shipped.version != suite.version:
        return (
            f"suite {suite.name!r} is version {suite.version}; this release has {shipped.version}"
        )
    if not shipped.matches(suite):
        return f"suite {suite.name!r} is not the shipped one of that name"
    return None
