"""Running solvers over a suite, on this machine or on a Dask cluster."""

import os
import queue
import threading
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from pathlib import Path

from snake_env.benchmark.entrants import BOUND, REFERENCES, Entrant, entrant
from snake_env.benchmark.results import Results, ResultsFile, differs_from_shipped, load_results
from snake_env.benchmark.rows import Result
from snake_env.benchmark.sandbox import Sandbox
from snake_env.benchmark.scoring import Task, run_task
from snake_env.benchmark.suite import Suite, load_suite
from snake_env.circuits.layouts import named_layout
from snake_env.inputs import limits, storage
from snake_env.inputs.errors import InputError, require_integer
from snake_env.inputs.storage import PathLike
from snake_env.numerics.parallel import available_cores, dask_client

_on_dask_worker = threading.local()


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
    workers = require_integer("workers", workers or available_cores(), 1, limits.WORKERS)
    tasks = plan(suite, specs, require_integer("bounds", bounds, 0))
    stored = load_results([out] if os.path.exists(out) else [])  # noqa: PTH110 (never raises)
    stored.add_suite(suite, out)
    here = (row for entry in stored.entries if entry.folder == out for row in entry.rows.values())
    finished = {result.key for result in here if result.failure is None}
    pending = [task for task in tasks if task.key not in finished]
    if pending:
        storage.require_writable(out / "results")
    journal, report = ResultsFile(out, suite), progress or (lambda done, total: None)
    report(len(tasks) - len(pending), len(tasks))
    running = _on_cluster(pending, scheduler) if scheduler else _here(pending, workers)
    with closing(running):
        for done, result in enumerate(running, len(tasks) - len(pending) + 1):
            journal.append(result)
            report(done, len(tasks))
    return load_results([out])


def _here(tasks: Sequence[Task], workers: int) -> Generator[Result, None, None]:
    sandboxes = [Sandbox() for _ in range(workers)]
    idle: queue.SimpleQueue[Sandbox] = queue.SimpleQueue()
    for sandbox in sandboxes:
        idle.put(sandbox)

    def run(task: Task) -> Result:
        sandbox = idle.get()
        try:
            return run_task(task, sandbox)
        finally:
            idle.put(sandbox)

    pool = ThreadPoolExecutor(workers)
    try:
        for future in as_completed([pool.submit(run, task) for task in tasks]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for sandbox in sandboxes:
            sandbox.close()


def _run_on_dask(task: Task) -> Result:
    """Solvers run in a sandbox here too, so none can take a Dask worker down."""
    if not hasattr(_on_dask_worker, "sandbox"):
        _on_dask_worker.sandbox = Sandbox()
    return run_task(task, _on_dask_worker.sandbox)


def _on_cluster(tasks: Sequence[Task], scheduler: str) -> Generator[Result, None, None]:
    with dask_client(scheduler) as client:
        from distributed import as_completed as as_finished

        futures = [
            client.submit(_run_on_dask, task, pure=False, priority=-i)
            for i, task in enumerate(tasks)
        ]
        for future in as_finished(futures, loop=client.loop):
            yield future.result()
            future.release()
