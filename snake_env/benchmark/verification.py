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
from snake_env.benchmark.scoring import Task, checked_truth, score, scored_rounds
from snake_env.benchmark.suite import Suite
from snake_env.engines.propagation import propagate
from snake_env.rounds.session import measurements_for
from snake_env.support.inputs.errors import InputError, require_integer

SCORE_TOLERANCE = 1e-6  # relative
START_TOLERANCE = 0.02  # another machine's rounding can lead `propagate` elsewhere
TIME_LIMIT_SLACK = 2  # chosen: how many times its limit a task may have taken
_LEAST_VALUES = {"seconds": 0, "threads": 1, "measurements": 0, "finished": 0}


def verify(results: Results, rerun: int = 0, solvers: Sequence[str] = ()) -> Iterator[str]:
    """Score every stored configuration again, and check names, tracks, counts and bounds.

    Runs of Calibrate-v0 store no configurations, so only their budgets are checked.

    Args:
        results: From `load_results` or `run_suite`.
        rerun: A stored configuration does not show who found it. So each built-in solver also runs
            again, on this many of its tasks at random. An entry that then gives what is stored is
            marked as confirmed.
        solvers: Specs of your own that `rerun` may run too. No stored spec is ever imported.

    Returns:
        One line for each thing that is wrong.
    """
    require_integer("rerun", rerun, 0)
    if solvers and not rerun:
        raise InputError(f"solver {solvers[0]!r} needs rerun, or nothing would run it")
    faulty_ids = set()
    for suite in results.suites.values():
        if reason := differs_from_shipped(suite):
            yield reason
        for result, fault in _checked_rows(results, suite):
            if fault:
                faulty_ids.add(id(result))
                yield f"{result.label}: {fault}"
            elif result.lower_bound is not None:
                results.proved.add((result.key, result.lower_bound))
    for run_entry in results.run_entries:
        yield from run_entry.faults()
    if rerun:
        sound = [
            entry
            for entry in results.entries
            if not any(id(row) in faulty_ids for row in entry.rows.values())
        ]
        yield from run_again(results, sound, rerun, solvers)


def _checked_rows(results: Results, suite: Suite) -> Iterator[tuple[Result, str | None]]:
    """Each row with its fault. They go by instance, so that each problem is built once."""
    suite_rows = results.of(suite.name)
    for instance in suite.instances:
        rows = [row for row in suite_rows if row.instance == instance.name]
        errors = [row.score.cycle_error["mean"] for row in rows if row.score]
        lowest_error = min(errors, default=np.inf)
        for row in rows:
            try:
                fault = _fault(row, Task.of(suite, instance, row.entrant), lowest_error)
            except InputError as error:
                fault = str(error)
            yield row, fault


def _fault(result: Result, task: Task, lowest_error: float) -> str | None:
    """The first thing that is wrong with a row."""
    if result.key != task.key:
        return "its key is not that of its instance and solver"
    if claim := false_claim(result.entrant, task.instance.job):
        return claim
    if fault := _count_fault(result, task):
        return fault
    is_the_bound = result.entrant.track == "bound"
    has_no_score = result.score is None
    if result.failure is None and is_the_bound != has_no_score:
        return "only the bound has a lower_bound, and it has no score"
    if result.lower_bound is not None:
        return _bound_fault(result, task, lowest_error)
    if result.score is not None:
        return _score_fault(result.score, _score_again(result, task))
    return None


def _count_fault(result: Result, task: Task) -> str | None:
    for name, least in _LEAST_VALUES.items():
        value = getattr(result, name)
        if value < least:
            return f"{name} cannot be {value}"
    allowed = _measurements_allowed(task)
    if result.measurements > allowed:
        return f"it took {result.measurements} measurements, and the budget is {allowed}"
    if result.score and result.seconds > TIME_LIMIT_SLACK * task.time_limit_s:
        return f"it took {result.seconds:g} s, and the limit is {task.time_limit_s:g} s"
    return None


def _measurements_allowed(task: Task) -> int:
    instance = task.instance
    problem = checked_truth(instance, task.fingerprint)
    if instance.plan:
        return instance.plan.rounds * len(problem.layout.gates)
    if instance.refinement:
        return measurements_for(problem, instance.refinement.budget)
    if task.entrant.track == "rewards":
        return budget_for(problem)
    return 0


def _bound_fault(result: Result, task: Task, lowest_error: float) -> str | None:
    stored = result.lower_bound or 0.0
    if stored > lowest_error:
        return f"the bound {stored:.6g} is above a stored score, {lowest_error:.6g}"
    if is_pinned(result):
        return None
    proved = lower_bound(checked_truth(task.instance, task.fingerprint))
    if not np.isclose(stored, proved, rtol=BOUND_TOLERANCE, atol=0):
        return f"the bound is stored as {stored:.6g}, but {proved:.6g} is proved"
    return None


def _figures(found: Score) -> dict[str, float]:
    return {**found.cycle_error, "outlier_fraction": found.outlier_fraction, "score": found.value}


def _score_fault(stored_score: Score, true_score: Score) -> str | None:
    stored = _figures(stored_score)
    for name, true in _figures(true_score).items():
        if not np.isclose(stored[name], true, rtol=SCORE_TOLERANCE, atol=0):
            return f"{name} is stored as {stored[name]}, but its configuration scores {true}"
    return None


def _score_again(result: Result, task: Task) -> Score:
    instance = task.instance
    true_problem = checked_truth(instance, task.fingerprint)
    layout = true_problem.layout
    if not instance.plan:
        return score(true_problem, unpack(result.configuration or "", len(layout.qubits)))

    trajectory = Trajectory.unpacked(result.trajectory or "", layout, instance.plan)
    fields = scored_rounds(instance, trajectory)
    for name, value in fields.items():
        if name != "score" and getattr(result, name) != value:
            raise InputError(f"its {name} and its stored rounds disagree")
    cost = instance.problem().cost
    stored_start = cost.total(trajectory.options[0])
    suites_start = cost.total(propagate(cost).options)
    if abs(stored_start / suites_start - 1) > START_TOLERANCE:
        raise InputError("its rounds do not begin at the suite's configuration")
    return fields["score"]
