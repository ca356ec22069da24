"""Making the single environments of a batch."""

import os
import tracemalloc
from collections.abc import Callable
from typing import Any

from snake_env.support.inputs.errors import InputError

LEAST_TO_WEIGH = 1024  # environments; a smaller batch is not worth the two resets that it takes


def physical_bytes() -> float:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return float("inf")


def _bytes_of_one(make: Callable[[], Any]) -> int:
    """What a second environment adds to the first, which has filled the caches."""
    make().reset(seed=0)
    tracing = tracemalloc.is_tracing()
    tracemalloc.start()
    try:
        before, _ = tracemalloc.get_traced_memory()
        env = make()
        _observation = env.reset(seed=0)  # held, so that it is counted
        after, _ = tracemalloc.get_traced_memory()
        return after - before
    finally:
        if not tracing:
            tracemalloc.stop()


def many(make: Callable[[], Any], count: int) -> list[Any]:
    """`count` environments that share one source of problems, and so its pool. A batch that
    cannot fit in memory is refused before it is made."""
    first = make()

    def another() -> Any:
        env = make()
        env.source = first.source
        return env

    if count >= LEAST_TO_WEIGH and first.device is None:
        needed = count * _bytes_of_one(another)
        room = physical_bytes()
        if needed > room:
            raise InputError(
                f"{count} environments need about {needed / 1e9:.0f} GB, and this machine "
                f"has {room / 1e9:.0f} GB; make fewer, or let them share processors with pool="
            )
    return [first, *(another() for _ in range(count - 1))]
