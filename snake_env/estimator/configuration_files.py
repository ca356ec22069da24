"""Reading a configuration for one problem."""

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.configuration_files import load_configuration
from snake_env.support.inputs.errors import blame
from snake_env.support.inputs.storage import PathLike
from snake_env.support.numerics.arrays import Ints


def read_configuration(path: PathLike, problem: Problem) -> Configuration:
    """A configuration file, rounded to the grid and checked against this problem's bounds."""
    return on_grid(load_configuration(path, problem.processor), problem, path)


def on_grid(configuration: Configuration, problem: Problem, source: object) -> Configuration:
    """Rounded to the grid. One that is out of bounds is refused in the name of `source`."""
    with blame(source):
        configuration = problem.grid.snapped(configuration)
        problem.options(configuration)
    return configuration


def as_scored(configuration: Configuration, problem: Problem) -> Configuration:
    """On the grid, and with every coupler's upper qubit stated."""
    return problem.configuration(problem.options(problem.grid.snapped(configuration)))


def starting_options(start: Configuration | PathLike, problem: Problem) -> Ints:
    """The options of a configuration, or of the one in a file."""
    given = start if isinstance(start, Configuration) else read_configuration(start, problem)
    return problem.options(given)


def kept_exact(problem: Problem, options: Ints, given: Configuration) -> Configuration:
    """The configuration of these options, in which each gate that is still where `given` has it
    keeps that frequency to the last digit."""
    found = problem.configuration(options)
    stays = options == problem.options(problem.grid.snapped(given))
    exact = np.where(stays, given.frequency_mhz, found.frequency_mhz)
    qubits = len(found.idle_mhz)
    return Configuration(exact[:qubits], exact[qubits:], found.upper)
