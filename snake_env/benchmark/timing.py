"""Timing a solver."""

import time

from numba.core import event

from snake_env.errors import InputError
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.solver import Solver


def timed_solve(solver: Solver, problem: Problem, seed: int) -> tuple[Configuration, float]:
    """The configuration and the seconds taken, less any spent compiling or loading kernels."""
    problem.cost  # noqa: B018 (building the problem is not the solver's time)
    compiling = [0.0]
    started = time.perf_counter()
    with event.install_timer("numba:compiler_lock", compiling.append):
        configuration = solver(problem, seed)
    seconds = time.perf_counter() - started - sum(compiling)
    if not isinstance(configuration, Configuration):
        raise InputError(f"the solver must return a Configuration, not {configuration!r:.60}")
    return configuration, max(seconds, 0.0)
