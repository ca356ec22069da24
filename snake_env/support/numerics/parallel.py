"""Running independent tasks on several cores or machines."""

import math
import multiprocessing
import os
import re
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from snake_env.support.inputs.errors import InputError

CONNECT_SECONDS = 10
ASSUMED_MEMORY_BYTES = 16e9  # chosen, for systems with no /proc
Task = TypeVar("Task")
Result = TypeVar("Result")


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _number_in(path: str, pattern: str) -> float:
    """The number that the pattern captures in a system file, or infinity if there is none."""
    with suppress(OSError):
        if found := re.search(pattern, Path(path).read_text()):
            return float(found[1])
    return math.inf


def available_memory() -> float:
    """Bytes: the least of what the machine, a container and `ulimit -v` leave."""
    in_use = 1024 * _number_in("/proc/self/status", r"VmSize:\s*(\d+)")
    if in_use == math.inf:
        return ASSUMED_MEMORY_BYTES
    machine = 1024 * _number_in("/proc/meminfo", r"MemAvailable:\s*(\d+)")
    container = _number_in("/sys/fs/cgroup/memory.max", r"(\d+)")
    address_space = _number_in("/proc/self/limits", r"Max address space\s+(\d+)")
    return min(machine, container, address_space - in_use)


@contextmanager
def dask_client(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask; install the `cluster` extra") from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler {scheduler!r}: cannot connect: {error}") from None
    with client:
        yield client


def map_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    workers: int,
    scheduler: str | None = None,
) -> list[Result]:
    """On a Dask scheduler, or else in threads: the work is in kernels, which release the GIL."""
    if scheduler is not None:
        with dask_client(scheduler) as client:
            return client.gather(client.map(function, list(tasks), pure=False))
    if workers == 1:
        return [function(task) for task in tasks]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(function, tasks))


@contextmanager
def process_pool(workers: int | None = None) -> Iterator[Executor]:
    """Fresh processes, since forking one that has started threads is unsafe."""
    workers = workers or available_cores()
    pool: Executor
    if workers > 1:
        pool = ProcessPoolExecutor(workers, mp_context=multiprocessing.get_context("spawn"))
    else:
        pool = ThreadPoolExecutor(1)
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
