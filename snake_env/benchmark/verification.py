"""Checking stored results: their scores, their claims to a built-in name, and their bounds."""

from collections.abc import Iterator, Sequence

import numpy as np

from snake_env.baselines import lower_bound
from snake_env.benchmark.certificates import BOUND_TOLERANCE, is_pinned
from snake_env.benchmark.claims import false_claim
from snake_env.benchmark.metering import budget_for
from snake_env.benchmark.reruns import run_again
from snake_env.benchmark.results import Results, differs_from_shipped
from snake_env.benchmark.round_results import Trajectory
from snake_env.benchmark.rows import Result, Score, unpack
from snake_env.benchmark.scoring import (
    Task,
    checked_judge,
    score,
    scored_rounds,
)
from snake_env.engines.propagation import propagate
from snake_env.rounds.session import measurements_for
from snake_env.support.inputs.errors import InputError, require_integer

SCORE_TOLERANCE = 1e-6
START_TOLERANCE = 0.02  # another processor's rounding can lead `propagate` elsewhere


def _allowance(task: Task) -> int:
    """The most measurements that the harness lets this entrant take."""
    instance, problem = task.instance, checked_judge(task.instance, task.fingerprint)
    if instance.plan:
        return instance.plan.rounds * len(problem.layout.gates)
    if instance.refinement:
        return measurements_for(problem, instance.refinement.budget)
    return budget_for(problem) * (task.entrant.track == "rewards")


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
    if claim := false_claim(result.entrant, task.instance.job):
        return claim
    for name in ("seconds", "threads", "measurements", "finished"):
        if getattr(result, name) < (name == "threads"):
            return f"{name} cannot be {getattr(result, name)}"
    if result.measurements > (allowed := _allowance(task)):
        return f"it took {result.measurements} measurements, and the budget is {allowed}"
    if result.score and result.seconds > 2 * task.time_limit_s:
        return f"it took {result.seconds:g} s, and the limit is {task.time_limit_s:g} s"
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


def verify(results: Results, rerun: int = 0, solvers: Sequence[str] = ()) -> Iterator[str]:
    """Score every stored configuration again, and check names, tracks, counts and bounds.

    Args:
        results: From `load_results` or `run_suite`.
        rerun: A stored configuration does not show who found it. So each built-in solver also runs
            again, on this many of its tasks at random. An entry that then gives what is stored is
            marked as confirmed.
        solvers: Specs of your own that may be run again too. No stored spec is ever imported.

    Returns:
        One line for each thing that is wrong.
    """
    require_integer("rerun", rerun, 0)
    faulty = set[int]()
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
                    faulty.add(id(result))
                    yield f"{result.label}: {fault}"
                elif result.lower_bound is not None:
                    results.proved.add((result.key, result.lower_bound))
    if rerun:
        sound = [e for e in results.entries if faulty.isdisjoint(map(id, e.rows.values()))]
        yield from run_again(results, sound, rerun, solvers)
