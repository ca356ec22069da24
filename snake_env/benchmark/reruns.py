"""Running entries again, which alone shows who found their configurations."""

import random
from collections.abc import Iterator, Sequence
from contextlib import closing

import numpy as np

from snake_env.benchmark.claims import false_claim
from snake_env.benchmark.entrants import Entrant, Job, built_in, entrant
from snake_env.benchmark.merging import Entry
from snake_env.benchmark.results import Results
from snake_env.benchmark.rows import Result
from snake_env.benchmark.sandbox import Sandbox
from snake_env.benchmark.scoring import (
    ENTRANT_SEED,
    Task,
    run_task,
)
from snake_env.methods.specs import load_method
from snake_env.support.inputs.errors import InputError

RERUN_TOLERANCE = 1e-3
_BY_THE_CLOCK = ("scipy", "toulbar2")  # their answers depend on the machine's speed


def run_again(
    results: Results, entries: list[Entry], count: int, solvers: Sequence[str]
) -> Iterator[str]:
    with closing(Sandbox()) as sandbox:
        for entry in entries:
            suite, who = results.suites[entry.suite], entry.entrant
            known = [
                built_in(who.spec, suite.job),
                *(_offered(spec, suite.job) for spec in solvers),
            ]
            ours = next(
                (x for x in known if x and (x.identity, x.track) == (who.identity, who.track)), None
            )
            if entry.status != "official" and false_claim(who, suite.job, strictly=True):
                yield (
                    f"{who.name} in {entry.folder} ({suite.name}): it claims to be an earlier "
                    "release's, which cannot be run again, and it is not an official result"
                )
            elif ours and not ("seconds" in ours.spec or ours.spec.startswith(_BY_THE_CLOCK)):
                done = [
                    i
                    for i in suite.instances
                    if i.name in entry.rows and not entry.rows[i.name].failure
                ]
                picked = random.sample(done, min(count, len(done)))
                tried = (
                    _difference(entry.rows[i.name], Task.of(suite, i, ours), sandbox)
                    for i in picked
                )
                yield from (faults := list(filter(None, tried)))
                if picked and not faults and entry.status == "unconfirmed":
                    entry.status = "confirmed"


def _offered(spec: str, job: Job) -> Entrant | None:
    load_method(spec)  # a mistyped spec is an error, but one that is for another suite is not
    try:
        return entrant(spec, job)
    except InputError:
        return None


def _difference(stored: Result, task: Task, sandbox: Sandbox) -> str | None:
    seed = task.instance.earlier_seed if stored.seed is None else ENTRANT_SEED
    again = run_task(task._replace(seed=seed), sandbox)
    then, now = _figure(stored), _figure(again)
    if not np.isclose(then, now, rtol=RERUN_TOLERANCE, atol=0):
        return f"{stored.label}: it is stored as {then:.6g}, but gives {now:.6g} here"
    # Results that store no seed counted steps, and not gates.
    if stored.seed is not None and stored.measurements < 0.9 * again.measurements:
        counts = f"{stored.measurements} measurements, but takes {again.measurements}"
        return f"{stored.label}: it claims {counts}"
    return None


def _figure(result: Result) -> float:
    return result.score.value if result.score else result.lower_bound or np.nan
