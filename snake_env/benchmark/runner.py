"""Running solvers over a suite, on this machine or on a Dask cluster."""

import os
import queue
import threading
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from pathlib import Path
from typing import TypeVar

from snake_env.benchmark.entrants import BOUND, REFERENCES, Entrant, entrant
from snake_env.benchmark.results import Results, ResultsFile, differs_from_shipped, load_results
from snake_env.benchmark.sandbox import Sandbox
from snake_env.benchmark.scoring import Task, run_task
from snake_env.benchmark.suite import FRESH, Suite, load_suite
from snake_env.circuits.layouts import named_layout
from snake_env.support.inputs import limits, storage
from snake_env.support.inputs.errors import InputError, require_integer
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.parallel import available_cores, dask_client

Work = TypeVar("Work")
Done = TypeVar("Done")
_on_dask_worker = threading.local()


def stored_in(out: Path) -> Results:
    return load_results([out] if os.path.exists(out) else [])  # noqa: PTH110 (never raises)


def drawn_in(out: Path, suite: Suite) -> Suite | None:
    """The fresh draw of the suite that this folder began, if any."""
    storage.require_writable(out / "results")
    stored = stored_in(out).suites.values()
    return next((x for x in stored if x.name.startswith(suite.name + FRESH)), None)


def entrants_for(suite: Suite, specs: Sequence[str]) -> list[Entrant]:
    """The reference comes too, since every column is measured against it."""
    found = [entrant(spec, suite.job) for spec in specs]
    reference = entrant(REFERENCES[suite.job], suite.job)
    if reference.identity not in [e.identity for e in found]:
        found.insert(0, reference)
    return list({e.identity: e for e in found}.values())


def plan(suite: Suite, specs: Sequence[str], bounds: int) -> list[Task]:
    """Large instances first, so that no worker is left with one at the end."""
    entrants, seen, tasks = entrants_for(suite, specs), Counter[str](), []
    for instance in sorted(suite.instances, key=lambda i: -len(named_layout(i.layout).qubits)):
        seen[instance.group] += 1
        extra = [entrant(BOUND, suite.job)] if seen[instance.group] <= bounds else []
        tasks += [Task.of(suite, instance, who) for who in extra + entrants]
    return tasks


def run_suite(
    suite: Suite | PathLike,
    specs: Sequence[str],
    out: PathLike,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    bounds: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """Run what `out` does not hold yet, or holds as failed.

    Args:
        suite: A shipped suite's name, or a TOML file.
        specs: The solvers, as for `load_solver`.
        out: The results' folder.
        workers: How many processes to use.
        scheduler: The address of a Dask scheduler to use in their place.
        bounds: How many instances of each group also get a certified lower bound.
        progress: Called with the work done and the work in all.

    Returns:
        All that the folder then holds.
    """
    suite, out = suite if isinstance(suite, Suite) else load_suite(suite), Path(out)
    if reason := differs_from_shipped(suite):
        raise InputError(f"{reason}; give yours another name")
    tasks = plan(suite, specs, require_integer("bounds", bounds, 0))
    stored = stored_in(out)
    stored.add_suite(suite, out)
    here = (row for entry in stored.entries if entry.folder == out for row in entry.rows.values())
    finished = {result.key for result in here if result.failure is None}
    pending = [task for task in tasks if task.key not in finished]
    if pending:
        storage.require_writable(out / "results")
    journal, report = ResultsFile(out, suite), progress or (lambda done, total: None)
    report(len(tasks) - len(pending), len(tasks))
    with closing(in_sandboxes(run_task, pending, workers, scheduler)) as running:
        for done, result in enumerate(running, len(tasks) - len(pending) + 1):
            journal.append(result)
            report(done, len(tasks))
    return load_results([out])


def in_sandboxes(
    run: Callable[[Work, Sandbox], Done],
    tasks: Sequence[Work],
    workers: int | None,
    scheduler: str | None,
) -> Generator[Done, None, None]:
    """Yields each task's result as it comes."""
    workers = require_integer("workers", workers or available_cores(), 1, limits.WORKERS)
    return _on_cluster(run, tasks, scheduler) if scheduler else _here(run, tasks, workers)


def _here(
    run: Callable[[Work, Sandbox], Done], tasks: Sequence[Work], workers: int
) -> Generator[Done, None, None]:
    sandboxes = [Sandbox() for _ in range(workers)]
    idle: queue.SimpleQueue[Sandbox] = queue.SimpleQueue()
    for sandbox in sandboxes:
        idle.put(sandbox)

    def run_in_idle(task: Work) -> Done:
        sandbox = idle.get()
        try:
            return run(task, sandbox)
        finally:
            idle.put(sandbox)

    pool = ThreadPoolExecutor(workers)
    try:
        for future in as_completed([pool.submit(run_in_idle, task) for task in tasks]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for sandbox in sandboxes:
            sandbox.close()


def _run_on_dask(run: Callable[[Work, Sandbox], Done], task: Work) -> Done:
    """Solvers run in a sandbox here too, so none can take a Dask worker down."""
    if not hasattr(_on_dask_worker, "sandbox"):
        _on_dask_worker.sandbox = Sandbox()
    return run(task, _on_dask_worker.sandbox)


def _on_cluster(
    run: Callable[[Work, Sandbox], Done], tasks: Sequence[Work], scheduler: str
) -> Generator[Done, None, None]:
    with dask_client(scheduler) as client:
        from distributed import as_completed as as_finished

        futures = [
            client.submit(_run_on_dask, run, task, pure=False, priority=-i)
            for i, task in enumerate(tasks)
        ]
        for future in as_finished(futures, loop=client.loop):
            yield future.result()
            future.release()
