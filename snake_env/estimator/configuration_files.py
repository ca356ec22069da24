"""Reading a configuration for one problem."""

from snake_env.estimator.problem import Problem
from snake_env.inputs.errors import blame
from snake_env.inputs.storage import PathLike
from snake_env.numerics.arrays import Ints
from snake_env.processor.configuration import Configuration
from snake_env.processor.files import load_configuration


def read_configuration(path: PathLike, problem: Problem) -> Configuration:
    """A configuration file, rounded to the grid and checked against this problem's bounds."""
    return on_grid(load_configuration(path, problem.processor), problem, path)


def on_grid(configuration: Configuration, problem: Problem, source: object) -> Configuration:
    with blame(source):
        configuration = problem.grid.snapped(configuration)
        problem.options(configuration)
    return configuration


def starting_options(start: Configuration | PathLike, problem: Problem) -> Ints:
    """The options of a configuration, or of the one in a file."""
    given = start if isinstance(start, Configuration) else read_configuration(start, problem)
    return problem.options(given)
