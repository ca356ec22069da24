"""Budgets: of assignments on the `rewards` track, and of rewards in `bench calibrate`.

The count belongs to the process, and the meter to the chip or to the environments' class. So a
copy, a clone, or a batch made from a spec spends from the same budget, as do forked processes.
"""

import multiprocessing
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium

from snake_env.envs.common.source import Chip
from snake_env.envs.walking.env import BLIND_HEURISTICS, WalkEnv
from snake_env.estimator.problem import Problem
from snake_env.support.inputs.errors import InputError, require_choice

ASSIGNMENTS_PER_GATE = 100
NAMES = ("snake_env/Assign-v0", "snake_env/Assign-v1", "snake_env/Traverse-v1")
_ALLOWED: dict[str, Any] = {"features": ("characterization", "raw"), "shaping": (False,)}
_REFUSED = ("processor", "circuit", "family", "weights", "pool")


class _Budget:
    def __init__(self, allowed: int, unit: str) -> None:
        self.allowed = allowed
        self.refusal = f"the budget of {allowed} {unit} is spent"
        self.used = multiprocessing.Value("q", 0)
        self.refused = multiprocessing.Value("b", False)


_open: list[_Budget] = []  # the present one, if any


def budget_for(problem: Problem) -> int:
    return ASSIGNMENTS_PER_GATE * len(problem.layout.gates)


def open_budget(problem: Problem) -> Callable[[], int]:
    """Start counting afresh. Returns a function that gives the gates assigned."""
    budget = _Budget(budget_for(problem), "gates")
    _open[:] = [budget]
    return lambda: budget.used.value


@contextmanager
def counting_rewards(
    allowed: int, on_end: Callable[[Chip, float], None] | None = None
) -> Iterator[None]:
    """Count those of every walk in this process, however it was made. To overspend is an error,
    even if the refusal was caught. `on_end` is told each finished episode's chip and error."""
    budget = _Budget(allowed, "rewards")
    _open[:] = [budget]
    WalkEnv.meter = staticmethod(spend)
    WalkEnv.on_end = on_end and staticmethod(on_end)
    try:
        yield
    finally:
        WalkEnv.meter = WalkEnv.on_end = None
    if budget.refused.value:
        raise InputError(budget.refusal)


def _present() -> _Budget:
    if not _open:
        raise InputError("steps cannot be counted in this process; use threads, or fork")
    return _open[0]


def left() -> int:
    return _present().allowed - _present().used.value


def spend(count: int) -> None:
    budget = _present()
    with budget.used.get_lock():
        if budget.used.value + count > budget.allowed:
            budget.refused.value = True
            raise InputError(budget.refusal)
        budget.used.value += count


def metered(env: Any) -> Any:
    env.unwrapped.meter = spend
    return env


def environment_maker(chip: Chip) -> Callable[..., gymnasium.Env]:
    def make_env(name: str = NAMES[0], **arguments: Any) -> gymnasium.Env:
        """One of NAMES on the task's processor."""
        arguments = {key: values[0] for key, values in _ALLOWED.items()} | arguments
        changed = [key for key, values in _ALLOWED.items() if arguments[key] not in values]
        if wrong := [*changed, *(key for key in _REFUSED if key in arguments)]:
            raise InputError(f"{wrong[0]} cannot be set on the rewards track")
        if arguments.get("heuristic", "bfs") not in BLIND_HEURISTICS:
            raise InputError(
                "that heuristic can read the estimator; on the rewards track, choose from "
                + ", ".join(BLIND_HEURISTICS)
            )
        spec = gymnasium.registry[require_choice("environment", name, NAMES)]
        return gymnasium.Wrapper(gymnasium.make(spec, processor=chip, **arguments).unwrapped)

    return make_env
