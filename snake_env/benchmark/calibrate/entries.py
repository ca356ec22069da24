"""Stored runs as entries of the leaderboard, which are official only if they are listed."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from snake_env.benchmark.calibrate.runs import Request, Run
from snake_env.benchmark.merging import Status, digest_of_rows, digest_of_suite
from snake_env.benchmark.official import Listed, official_entries
from snake_env.benchmark.suite import Suite


@dataclass
class RunEntry:
    """One entrant's seeds with one budget, on one level in one folder."""

    folder: Path
    runs: list[Run]
    digest: str  # of all its seeds, so that it is not official without its worst
    status: Status

    @property
    def request(self) -> Request:
        return self.runs[0].request

    @property
    def listed(self) -> Listed:
        request = self.request
        return Listed(request.spec, request.identity, request.suite, request.budget)

    def faults(self) -> Iterator[str]:
        """A run stores no configurations, so only what it says of itself can be checked."""
        for run in self.runs:
            request = run.request
            label = f"{request.spec} on {request.suite}, seed {request.seed}"
            if run.rewards > request.budget:
                yield f"{label}: it took {run.rewards} rewards, and the budget is {request.budget}"
            elif any(rewards > run.rewards for rewards, _, _ in run.curve):
                yield f"{label}: its curve has more rewards than the {run.rewards} that it claims"


def merged_runs(runs: Iterable[tuple[Path, Run]], suites: Mapping[str, Suite]) -> list[RunEntry]:
    """The official entries come first, each once."""
    by_entrant: dict[tuple[Path, Request], dict[int, Run]] = {}
    for folder, run in runs:
        of_any_seed = run.request.model_copy(update={"spec": "", "seed": 0})
        by_entrant.setdefault((folder, of_any_seed), {})[run.request.seed] = run

    names = {request.suite for _, request in by_entrant}
    suite_digests = {name: digest_of_suite(suites[name]) for name in names}
    official: dict[str, RunEntry] = {}
    others = []
    for (folder, request), by_seed in by_entrant.items():
        seeds = [by_seed[seed] for seed in sorted(by_seed)]
        digest = digest_of_rows(seeds, suite_digests[request.suite])
        if digest in official_entries():
            official.setdefault(digest, RunEntry(folder, seeds, digest, "official"))
        else:
            others.append(RunEntry(folder, seeds, digest, "unconfirmed"))
    return [*official.values(), *others]
