"""Reading a configuration for one problem."""

from snake_env.errors import blame
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.files import load_configuration
from snake_env.storage import PathLike


def read_configuration(path: PathLike, problem: Problem) -> Configuration:
    """A configuration file, rounded to the grid and checked against this problem's bounds."""
    configuration = load_configuration(path, problem.processor)
    with blame(path):
        configuration = problem.grid.snapped(configuration)
        problem.options(configuration)
    return configuration
