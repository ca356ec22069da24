"""Handing tasks to sandboxes, on this machine or on a Dask cluster."""

import queue
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import TypeVar

from snake_env.benchmark.sandbox import Sandbox
from snake_env.support.numerics.parallel import dask_client

Work = TypeVar("Work")
Done = TypeVar("Done")
_on_dask_worker = threading.local()


def run_here(
    run: Callable[[Work, Sandbox], Done], tasks: Sequence[Work], workers: int
) -> Generator[Done, None, None]:
    """Each thread only waits for a sandbox's process."""
    sandboxes = [Sandbox() for _ in range(workers)]
    idle: queue.SimpleQueue[Sandbox] = queue.SimpleQueue()
    for sandbox in sandboxes:
        idle.put(sandbox)

    def run_in_idle_sandbox(task: Work) -> Done:
        sandbox = idle.get()
        try:
            return run(task, sandbox)
        finally:
            idle.put(sandbox)

    pool = ThreadPoolExecutor(workers)
    try:
        futures = [pool.submit(run_in_idle_sandbox, task) for task in tasks]
        for future in as_completed(futures):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for sandbox in sandboxes:
            sandbox.close()


def _run_on_dask_worker(run: Callable[[Work, Sandbox], Done], task: Work) -> Done:
    """Solvers run in a sandbox here too, so none can take a Dask worker down."""
    if not hasattr(_on_dask_worker, "sandbox"):
        _on_dask_worker.sandbox = Sandbox()
    return run(task, _on_dask_worker.sandbox)


def run_on_cluster(
    run: Callable[[Work, Sandbox], Done], tasks: Sequence[Work], scheduler: str
) -> Generator[Done, None, None]:
    """The tasks begin in their order."""
    with dask_client(scheduler) as client:
        import distributed

        futures = [
            client.submit(_run_on_dask_worker, run, task, pure=False, priority=-i)
            for i, task in enumerate(tasks)
        ]
        for future in distributed.as_completed(futures, loop=client.loop):
            yield future.result()
            future.release()
