"""Configurations in which to take benchmarks for fitting the weights (2024, SI IV B)."""

from snake_env.baselines.random_choice import Random
from snake_env.baselines.snake import Snake
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration


def survey_configurations(problem: Problem, count: int, seed: int = 0) -> list[Configuration]:
    """Random ones, which excite every mechanism, and optimized ones, where accuracy matters."""
    solvers = Random(), Snake(heuristic="random")
    return [solvers[i % len(solvers)](problem, seed * count + i) for i in range(count)]
