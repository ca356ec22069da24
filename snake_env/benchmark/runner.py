"""Running solvers over a suite: who runs, on what, and what a folder holds already."""

import os
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from pathlib import Path

from snake_env.benchmark.dispatch import Done, Work, run_here, run_on_cluster
from snake_env.benchmark.entrants import (
    BOUND,
    ORACLE,
    OWN_ROWS,
    REFERENCES,
    Entrant,
    entrant,
)
from snake_env.benchmark.reruns import as_it_ran, depends_on_speed, score_or_bound
from snake_env.benchmark.results import Results, ResultsFile, differs_from_shipped, load_results
from snake_env.benchmark.reuse import require_unchanged, reuse_note
from snake_env.benchmark.rows import Result
from snake_env.benchmark.sandbox import Sandbox
from snake_env.benchmark.scoring import Task, run_task
from snake_env.benchmark.suite import FRESH, Instance, Suite, drawn_afresh, load_suite
from snake_env.circuits.layouts import named_layout
from snake_env.methods.specs import is_built_in
from snake_env.support.inputs import limits, storage
from snake_env.support.inputs.errors import InputError, require_integer
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.parallel import available_cores

DEFAULT_SOLVERS = {
    "solve": ["random", "snake:scope=2", "lookahead", "anneal", "agent:assign"],
    "refine": ["leave-alone", "threshold-healing", "local-search", "agent:refine", "ceiling"],
    "maintain": ["leave-alone", "heal-outliers", "belief", "agent:maintain", "ceiling"],
    "discover": ["snake", "propagate", "belief", "refit", "learn", "agent:discover", "ceiling"],
    "steer": ["leave-alone", "belief", "policy-gradient", "agent:steer", "ceiling"],
}


def run_suite(
    suite: Suite | PathLike,
    specs: Sequence[str] | None,
    out: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    bounds: int = 0,
    fresh: bool = False,
    progress: Callable[[int, int], None] | None = None,
    recheck: bool = True,
    notify: Callable[[str], None] | None = None,
) -> Results:
    """Run what `out` does not hold yet, or holds as failed.

    Args:
        suite: A shipped suite's name, or a TOML file.
        specs: The solvers, as for `load_solver`, or None for those that `bench` runs by default.
        out: The results' folder.
        workers: How many processes to use.
        scheduler: The address of a Dask scheduler to use in their place.
        bounds: How many instances of each group also get a certified lower bound.
        fresh: Whether to draw processors and truths that nobody has seen. A folder keeps its draw.
        progress: Called with the work done and the work in all.
        recheck: Whether a method of your own runs one stored task again before its results are
            reused. It is refused if that gives another result.
        notify: Called with a sentence that says which stored results are reused, if any are.

    Returns:
        All that the folder then holds.
    """
    out = Path(out)
    if not isinstance(suite, Suite):
        suite = load_suite(suite)
    if fresh:
        suite = fresh_suite(suite, out)
    if reason := differs_from_shipped(suite):
        raise InputError(f"{reason}; give yours another name")
    if specs is None:
        specs = default_solvers(suite)

    tasks = _tasks(suite, specs, require_integer("bounds", bounds, 0))
    finished = _finished(out, suite)
    pending = [task for task in tasks if task.key not in finished]
    if pending:
        storage.require_writable(out / "results")
    reused = [task for task in tasks if task.key in finished]
    checks = _checks(reused, finished) if recheck else {}
    if checks:
        with closing(in_sandboxes(run_task, list(checks.values()), workers, scheduler)) as running:
            for again in running:
                then = [score_or_bound(finished[again.key])]
                now = [score_or_bound(again)]
                require_unchanged(again.entrant.spec, out, then, now, again.failure)
    if reused and notify:
        notify(reuse_note([task.entrant.spec for task in reused], len(tasks), list(checks), out))
    results_file = ResultsFile(out, suite)

    report = progress or (lambda done, total: None)
    done = len(tasks) - len(pending)
    report(done, len(tasks))
    with closing(in_sandboxes(run_task, pending, workers, scheduler)) as running:
        for result in running:
            results_file.append(result)
            done += 1
            report(done, len(tasks))
    return load_results([out])


def default_solvers(suite: Suite) -> list[str]:
    """Some rules, and the shipped agent that was trained for this kind of suite."""
    specs = DEFAULT_SOLVERS[suite.job]
    plan = suite.instances[0].plan
    if plan and not plan.hours:  # The chip does not drift.
        return ["agent:refine-rounds" if spec == "agent:maintain" else spec for spec in specs]
    return [*specs, ORACLE] if suite.drifts else list(specs)


def entrants_for(suite: Suite, specs: Sequence[str]) -> list[Entrant]:
    """Each method once. The reference comes too, since every column is measured against it."""
    if ORACLE in specs and not suite.drifts:
        raise InputError(f"solver {ORACLE!r} applies only to a suite whose chips drift")
    entrants = [entrant(spec, suite.job) for spec in specs]
    by_identity = {who.identity: who for who in entrants}
    reference = entrant(REFERENCES[suite.job], suite.job)
    if reference.identity in by_identity:
        return list(by_identity.values())
    return [reference, *by_identity.values()]


def _qubit_count(instance: Instance) -> int:
    return len(named_layout(instance.layout).qubits)


def _tasks(suite: Suite, specs: Sequence[str], bounds: int) -> list[Task]:
    """Large instances first, so that no worker is left with one at the end."""
    entrants = entrants_for(suite, specs)
    seen_of_group = Counter[str]()
    tasks = []
    for instance in sorted(suite.instances, key=_qubit_count, reverse=True):
        seen_of_group[instance.group] += 1
        if seen_of_group[instance.group] <= bounds:
            tasks.append(Task.of(suite, instance, entrant(BOUND, suite.job)))
        tasks += [Task.of(suite, instance, who) for who in entrants]
    return tasks


def _checks(reused: Sequence[Task], finished: dict[str, Result]) -> dict[str, Task]:
    """By spec, for each method that is not ours: its last task, which is its smallest."""
    checks = {}
    for task in reused:
        spec = task.entrant.spec
        if not (spec in OWN_ROWS or is_built_in(spec) or depends_on_speed(spec)):
            checks[spec] = as_it_ran(task, finished[task.key])
    return checks


def _finished(out: Path, suite: Suite) -> dict[str, Result]:
    """The tasks that have succeeded in this very folder, and not in one under it."""
    stored = stored_in(out)
    stored.add_suite(suite, out)  # This refuses another version of the suite.
    rows = (row for entry in stored.entries if entry.folder == out for row in entry.rows.values())
    return {row.key: row for row in rows if row.failure is None}


def stored_in(out: Path) -> Results:
    exists = os.path.exists(out)  # noqa: PTH110 (`Path.exists` raises if the name is too long)
    return load_results([out] if exists else [])


def drawn_in(out: Path, suite: Suite) -> Suite | None:
    """The fresh draw of the suite that this folder began, if any."""
    storage.require_writable(out / "results")
    for stored in stored_in(out).suites.values():
        if stored.name.startswith(suite.name + FRESH):
            return stored
    return None


def fresh_suite(suite: Suite, out: Path) -> Suite:
    """The draw that this folder began, so that a rerun resumes it, or else a new one."""
    return drawn_in(out, suite) or drawn_afresh(suite)


def in_sandboxes(
    run: Callable[[Work, Sandbox], Done],
    tasks: Sequence[Work],
    workers: int | None,
    scheduler: str | None,
) -> Generator[Done, None, None]:
    """Yields each task's result as it comes."""
    workers = require_integer("workers", workers or available_cores(), 1, limits.WORKERS)
    if scheduler:
        return run_on_cluster(run, tasks, scheduler)
    return run_here(run, tasks, workers)
