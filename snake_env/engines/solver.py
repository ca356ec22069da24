"""The one interface that baselines, agents and users' solvers share."""

from typing import Protocol

from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration


class Solver(Protocol):
    """Any callable of this shape. The same problem and seed give the same configuration."""

    def __call__(self, problem: Problem, seed: int, /) -> Configuration: ...
