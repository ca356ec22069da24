"""Reading the files that several commands take."""

from pathlib import Path

from snake_env.cli.common.output import errors
from snake_env.estimator.configuration_files import on_grid
from snake_env.estimator.problem import Problem
from snake_env.estimator.sources import load_processor
from snake_env.inputs.errors import blame
from snake_env.processor.configuration import Configuration
from snake_env.processor.files import load_configuration


def load_problem(processor: str, circuit: str | None, family: str, weights: Path | None) -> Problem:
    problem = Problem(load_processor(processor, family=family), circuit, weights=weights)
    with blame(processor):
        problem.grid  # noqa: B018 (finds a coupler with no option, which is the file's fault)
    return problem


def read_start(path: Path, problem: Problem) -> tuple[Configuration, Configuration]:
    """A user's configuration on the grid, with a word if that took rounding; and as it came."""
    given = load_configuration(path, problem.processor)
    configuration = on_grid(given, problem, path)
    moved = configuration.frequency_mhz != given.frequency_mhz
    if moved.any():
        errors.print(
            f"{path}: {moved.sum()} frequencies are scored at the nearest 2 MHz.", soft_wrap=True
        )
    return configuration, given
