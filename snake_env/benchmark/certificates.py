"""Which stored bounds can be relied on.

A bound's proof is too large to store, so it is checked by proving it again. For the shipped suites
that has been done, and the values are pinned in configs/suites/bounds.json.
"""

from functools import cache

from snake_env.benchmark.results import Results
from snake_env.benchmark.rows import Result
from snake_env.support.inputs import storage

BOUNDS_VERSION = 1
BOUND_TOLERANCE = 2e-3  # relative; the proof's rounding differs between machines


@cache
def _pinned_bounds() -> dict[str, float]:
    """By the task's key, which holds the suite, its version and the whole instance."""
    path = storage.shipped("suites")["standard"].with_name("bounds.json")
    return storage.unstamp(storage.read_json(path), "bounds", BOUNDS_VERSION, path)


def is_pinned(result: Result) -> bool:
    pinned = _pinned_bounds().get(result.key)
    if pinned is None or result.lower_bound is None:
        return False
    return abs(result.lower_bound - pinned) < BOUND_TOLERANCE * pinned


def is_certified(result: Result, results: Results) -> bool:
    return is_pinned(result) or (result.key, result.lower_bound) in results.proved
