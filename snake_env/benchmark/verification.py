"""Checking stored results: their scores, their claims to a built-in name, and their bounds."""

import random
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from snake_env.baselines import lower_bound
from snake_env.benchmark.certificates import BOUND_TOLERANCE, is_pinned
from snake_env.benchmark.entrants import BOUND, CEILING, Entrant, Job, built_in
from snake_env.benchmark.results import Results, differs_from_shipped
from snake_env.benchmark.round_results import Trajectory
from snake_env.benchmark.rows import Result, Score, unpack
from snake_env.benchmark.sandbox import Sandbox
from snake_env.benchmark.scoring import Task, checked_judge, run_task, score, scored_rounds
from snake_env.engines.propagation import propagate
from snake_env.inputs.errors import InputError, require_integer
from snake_env.methods.specs import is_built_in

SCORE_TOLERANCE = 1e-6
RERUN_TOLERANCE = 1e-3
START_TOLERANCE = 0.02  # another processor's rounding can lead `propagate` elsewhere
TRACKS_OF = {
    "solve": ("estimator", "rewards"),
    "refine": ("measurements",),
    "maintain": ("measurements",),
    "discover": ("measurements",),
    "steer": ("measurements",),
}
# What a built-in name stood for in earlier releases, by identity.
EARLIER = {
    "88d2b32ef16182aa9d4b": "agent:assign",
    "786290a4656aaedc4887": "agent:traverse",
    "c3dd5a3975f205095418": "agent:model-free",
}


def _false_claim(who: Entrant, job: Job) -> str | None:
    for label in dict.fromkeys([who.name, who.spec]):
        if label in (BOUND, CEILING) or is_built_in(label):
            ours = built_in(label, job)
            earlier = ours and EARLIER.get(who.identity) == label
            then = {"identity": who.identity, "training": None} if earlier else {}
            if not ours or not ours.model_copy(update=then).bears_out(who):
                return f"it bears the built-in name {label!r}, but is not that solver on its track"
            return None
    return None if who.track in TRACKS_OF[job] else f"it cannot be on the track {who.track!r}"


def _values(found: Score) -> dict[str, float]:
    return {**found.cycle_error, "outlier_fraction": found.outlier_fraction, "score": found.value}


def _bound_fault(result: Result, task: Task, lowest: float) -> str | None:
    stored = result.lower_bound or 0.0
    if stored > lowest:
        return f"the bound {stored:.6g} is above a stored score, {lowest:.6g}"
    if is_pinned(result):
        return None
    proved = lower_bound(checked_judge(task.instance, task.fingerprint))
    close = np.isclose(stored, proved, rtol=BOUND_TOLERANCE, atol=0)
    return None if close else f"the bound is stored as {stored:.6g}, but {proved:.6g} is proved"


def _score_again(result: Result, task: Task) -> Score:
    judge = checked_judge(task.instance, task.fingerprint)
    if not task.instance.plan:
        return score(judge, unpack(result.configuration or "", len(judge.layout.qubits)))
    trajectory = Trajectory.unpacked(result.trajectory or "", judge.layout, task.instance.plan)
    again, cost = scored_rounds(task.instance, trajectory), task.instance.problem().cost
    if other := [key for key, x in again.items() if key != "score" and getattr(result, key) != x]:
        raise InputError(f"its {other[0]} and its stored rounds disagree")
    if (
        abs(cost.total(trajectory.options[0]) / cost.total(propagate(cost).options) - 1)
        > START_TOLERANCE
    ):
        raise InputError("its rounds do not begin at the suite's configuration")
    return again["score"]


def _fault(result: Result, task: Task, lowest: float) -> str | None:
    if result.key != task.key:
        return "its key is not that of its instance and solver"
    if claim := _false_claim(result.entrant, task.instance.job):
        return claim
    for name in ("seconds", "threads", "measurements", "finished"):
        if getattr(result, name) < (name == "threads"):
            return f"{name} cannot be {getattr(result, name)}"
    if result.failure is None and (result.entrant.track == "bound") != (result.score is None):
        return "only the bound has a lower_bound, and it has no score"
    if result.lower_bound is not None:
        return _bound_fault(result, task, lowest)
    if result.score is None:
        return None
    stored = _values(result.score)
    for name, true in _values(_score_again(result, task)).items():
        if not np.isclose(stored.get(name, np.nan), true, rtol=SCORE_TOLERANCE, atol=0):
            return f"{name} is stored as {stored.get(name)}, but its configuration scores {true}"
    return None


def verify(results: Results, rerun: int = 0) -> Iterator[str]:
    """Score every stored configuration again, and check names, tracks, counts and bounds.

    Args:
        results: From `load_results` or `run_suite`.
        rerun: A stored configuration does not show who found it. So each built-in solver also runs
            again, on this many of its tasks at random.

    Returns:
        One line for each thing that is wrong.
    """
    require_integer("rerun", rerun, 0)
    for suite in results.suites.values():
        if reason := differs_from_shipped(suite):
            yield reason
        rows = results.of(suite.name)
        for instance in suite.instances:
            mine = [row for row in rows if row.instance == instance.name]
            lowest = min((r.score.cycle_error["mean"] for r in mine if r.score), default=np.inf)
            for result in mine:
                try:
                    fault = _fault(result, Task.of(suite, instance, result.entrant), lowest)
                except InputError as error:
                    fault = str(error)
                if fault:
                    yield f"{result.label}: {fault}"
                elif result.lower_bound is not None:
                    results.proved.add((result.key, result.lower_bound))
    if rerun:
        yield from _rerun(results, rerun)


def _rerun(results: Results, count: int) -> Iterator[str]:
    with closing(Sandbox()) as sandbox:
        for entry in results.entries:
            suite, who = results.suites[entry.suite], entry.entrant
            by_the_clock = "seconds" in who.spec or who.spec.startswith(("scipy", "toulbar2"))
            ours = built_in(who.spec, suite.job)
            if by_the_clock or not ours or not ours.bears_out(who):
                continue
            done = [
                i
                for i in suite.instances
                if i.name in entry.rows and not entry.rows[i.name].failure
            ]
            for instance in random.sample(done, min(count, len(done))):
                stored = entry.rows[instance.name]
                then, now = map(_figure, (stored, run_task(Task.of(suite, instance, who), sandbox)))
                if not np.isclose(then, now, rtol=RERUN_TOLERANCE, atol=0):
                    yield f"{stored.label}: it is stored as {then:.6g}, but gives {now:.6g} here"


def _figure(result: Result) -> float:
    return result.score.value if result.score else result.lower_bound or np.nan
