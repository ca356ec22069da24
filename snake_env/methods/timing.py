"""Timing a solver."""

from snake_env.engines.solver import Solver
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.support.compiled.jit import timed
from snake_env.support.inputs.errors import InputError


def timed_solve(solver: Solver, problem: Problem, seed: int) -> tuple[Configuration, float]:
    problem.cost  # noqa: B018 (building the problem is not the solver's time)
    configuration, seconds = timed(lambda: solver(problem, seed))
    if not isinstance(configuration, Configuration):
        raise InputError(f"the solver must return a Configuration, not {configuration!r:.60}")
    return configuration, seconds
