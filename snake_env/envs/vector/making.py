"""Making the single environments of a batch."""

import os
import tracemalloc
from collections.abc import Callable
from typing import Any

from snake_env.support.inputs.errors import InputError

LEAST_TO_WEIGH = 1024  # environments; weighing one takes two resets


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
        before, env = tracemalloc.get_traced_memory()[0], make()
        _observation = env.reset(seed=0)
        return tracemalloc.get_traced_memory()[0] - before
    finally:
        if not tracing:
            tracemalloc.stop()


def many(make: Callable[[], Any], count: int) -> list[Any]:
    """They share one source of problems, and so its pool. A batch that cannot fit in memory is
    refused before it is made."""
    first = make()

    def another() -> Any:
        env = make()
        env.source = first.source
        return env

    if count >= LEAST_TO_WEIGH and first.device is None:
        each, room = _bytes_of_one(another), physical_bytes()
        if count * each > room:
            raise InputError(
                f"{count} environments need about {count * each / 1e9:.0f} GB, and this machine "
                f"has {room / 1e9:.0f} GB; make fewer, or let them share processors with pool="
            )
    return [first, *(another() for _ in range(count - 1))]
