"""Running entries again, which alone shows who found their configurations."""

import random
import re
from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np

from snake_env.benchmark.claims import false_claim
from snake_env.benchmark.entrants import REFERENCES, Entrant, Job, built_in, entrant
from snake_env.benchmark.merging import Entry
from snake_env.benchmark.results import Results
from snake_env.benchmark.rows import Result
from snake_env.benchmark.sandbox import Sandbox
from snake_env.benchmark.scoring import ENTRANT_SEED, Task, run_task
from snake_env.benchmark.suite import Suite
from snake_env.methods.specs import load_method
from snake_env.support.inputs.errors import InputError

RERUN_TOLERANCE = 1e-3  # relative
LEAST_SHARE_CLAIMED = 0.9  # chosen: of the measurements that the rerun takes
_STOPPED_BY_A_CLOCK = ("scipy", "toulbar2")


def run_again(
    results: Results, entries: list[Entry], count: int, solvers: Sequence[str]
) -> Iterator[str]:
    """Run `count` random tasks of each entry that is built in or among `solvers`. Yields what
    differs, and marks as confirmed the entries in which nothing does."""
    with closing(Sandbox()) as sandbox:
        for entry in entries:
            suite = results.suites[entry.suite]
            who = entry.entrant
            ours = _same_method(who, suite.job, solvers)
            if entry.status != "official" and false_claim(who, suite.job, strictly=True):
                yield (
                    f"{who.name} in {entry.folder} ({suite.name}): it claims to be an earlier "
                    "release's, which cannot be run again, and it is not an official result"
                )
            elif ours and entry.status != "official" and not _claims_hold(who, ours):
                yield (
                    f"{who.name} in {entry.folder} ({suite.name}): its stored training or kind is "
                    f"not what {ours.spec} declares"
                )
            elif ours and not depends_on_speed(ours.spec):
                yield from _run_entry_again(entry, suite, ours, count, sandbox)


def _same_method(who: Entrant, job: Job, solvers: Sequence[str]) -> Entrant | None:
    """The built-in or offered method that the stored entrant is, if any. The reference is known
    under any name, as it is to the board."""
    candidates = [built_in(who.spec, job), built_in(REFERENCES[job], job)]
    candidates += [_offered(spec, job) for spec in solvers]
    for candidate in candidates:
        if candidate and candidate.identity == who.identity and candidate.track == who.track:
            return candidate
    return None


def _claims_hold(who: Entrant, ours: Entrant) -> bool:
    return ours.bears_out(who.model_copy(update={"name": ours.name, "spec": ours.spec}))


def _offered(spec: str, job: Job) -> Entrant | None:
    load_method(spec)  # A mistyped spec is an error, but one that is for another suite is not.
    try:
        return entrant(spec, job)
    except InputError:
        return None


def depends_on_speed(spec: str) -> bool:
    first_name = re.split("[:+]", spec)[0]
    return first_name in _STOPPED_BY_A_CLOCK or re.search(r"seconds\s*=", spec) is not None


def _run_entry_again(
    entry: Entry, suite: Suite, ours: Entrant, count: int, sandbox: Sandbox
) -> list[str]:
    succeeded = {name for name, row in entry.rows.items() if not row.failure}
    instances = [instance for instance in suite.instances if instance.name in succeeded]
    picked = random.sample(instances, min(count, len(instances)))
    faults = []
    for instance in picked:
        task = Task.of(suite, instance, ours)
        if fault := _difference(entry.rows[instance.name], task, sandbox):
            faults.append(fault)
    if picked and not faults and entry.status == "unconfirmed":
        entry.status = "confirmed"
    return faults


def as_it_ran(task: Task, stored: Result) -> Task:
    return task._replace(seed=task.instance.earlier_seed if stored.seed is None else ENTRANT_SEED)


def _difference(stored: Result, task: Task, sandbox: Sandbox) -> str | None:
    again = run_task(as_it_ran(task, stored), sandbox)
    then, now = score_or_bound(stored), score_or_bound(again)
    if not np.isclose(then, now, rtol=RERUN_TOLERANCE, atol=0):
        return f"{stored.label}: it is stored as {then:.6g}, but gives {now:.6g} here"
    if stored.seed is None:
        return None  # Results that store no seed counted steps, and not gates.
    if stored.measurements < LEAST_SHARE_CLAIMED * again.measurements:
        counts = f"{stored.measurements} measurements, but takes {again.measurements}"
        return f"{stored.label}: it claims {counts}"
    return None


def score_or_bound(result: Result) -> float:
    """NaN for a failure."""
    if result.score:
        return result.score.value
    return result.lower_bound or np.nan
