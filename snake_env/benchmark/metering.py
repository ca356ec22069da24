"""The `rewards` track: environments with no estimator in view, and a budget of assignments.

The count belongs to the process and the meter to the chip, so a copy, a clone, or a batch made from
an environment's spec spends from the same budget. Forked processes share it too.
"""

import multiprocessing
from collections.abc import Callable
from typing import Any

import gymnasium

from snake_env.envs.common.source import Chip
from snake_env.envs.walking.env import BLIND_HEURISTICS
from snake_env.estimator.problem import Problem
from snake_env.inputs.errors import InputError, require_choice

ASSIGNMENTS_PER_GATE = 100
NAMES = ("snake_env/Assign-v0", "snake_env/Assign-v1", "snake_env/Traverse-v1")
_ALLOWED: dict[str, Any] = {"features": ("characterization", "raw"), "shaping": (False,)}
_REFUSED = ("processor", "circuit", "family", "weights", "pool")
_budget: list[Any] = []  # the gates assigned, and how many may be


def budget_for(problem: Problem) -> int:
    return ASSIGNMENTS_PER_GATE * len(problem.layout.gates)


def open_budget(problem: Problem) -> Callable[[], int]:
    """Start counting afresh. Returns a function that gives the gates assigned."""
    _budget[:] = used, _ = multiprocessing.Value("q", 0), budget_for(problem)
    return lambda: used.value


def spend(gates: int) -> None:
    if not _budget:
        raise InputError("steps cannot be counted in this process; use threads, or fork")
    used, allowed = _budget
    with used.get_lock():
        if used.value + gates > allowed:
            raise InputError(f"the budget of {allowed} gates is spent")
        used.value += gates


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
