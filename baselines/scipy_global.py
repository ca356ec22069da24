"""SciPy's global optimizers on the whole chip, for a fixed time."""

import time
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from snake_env.engines.scipy_search import SCIPY_METHODS, Objective, search
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import require_choice, require_number
from snake_env.support.numerics.arrays import Floats

# SHGO triangulates its samples, which does not end in a whole chip's dimensions.
METHODS = tuple(method for method in SCIPY_METHODS if method != "shgo")


class _TimeIsUp(Exception):
    pass


class _TimedObjective(Objective):
    """Stops a search by raising, since SciPy's optimizers take no limit on time."""

    deadline = np.inf

    def __call__(self, x: Floats) -> float:
        if time.perf_counter() > self.deadline:
            raise _TimeIsUp
        return super().__call__(x)


@dataclass(frozen=True)
class Scipy:
    """A SciPy optimizer on the whole chip. One that stops early is started again, and the best
    point ever seen is returned.

    Attributes:
        method: Any of the SciPy names that Snake's `inner` takes, except `shgo`.
        seconds: How long to search.
    """

    kinds = ("solver",)
    method: str = "dual-annealing"
    seconds: float = 10.0

    def __post_init__(self) -> None:
        require_choice("method", self.method, METHODS)
        require_number("seconds", self.seconds, 0, limits.SECONDS)

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        import scipy.optimize  # noqa: F401 (loaded before the clock starts)

        rng = np.random.default_rng(seed)
        objective = _TimedObjective(problem.cost)
        objective(objective.top / 2)  # the answer if there is no time for another
        objective.deadline = time.perf_counter() + self.seconds
        with suppress(_TimeIsUp):
            while True:
                search(objective, rng, self.method)
        return problem.configuration(objective.best)
