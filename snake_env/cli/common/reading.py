"""Reading the files that several commands take."""

from pathlib import Path

import numpy as np

from snake_env.cli.common.output import warn
from snake_env.estimator.problem import Problem
from snake_env.estimator.sources import load_processor
from snake_env.lab.advice.assumptions import drawn_warnings
from snake_env.lab.advice.start import WorkingPoint, working_point
from snake_env.support.inputs.errors import blame

MOST_NAMED = 12


def load_problem(processor: str, circuit: str | None, family: str, weights: Path | None) -> Problem:
    problem = Problem(load_processor(processor, family=family), circuit, weights=weights)
    with blame(processor):
        problem.grid  # noqa: B018 (finds a coupler with no option, which is the file's fault)
    for warning in drawn_warnings(problem.processor):
        warn(f"warning: {warning}")
    return problem


def filled_in(problem: Problem, start: WorkingPoint) -> dict[str, float]:
    gates, mhz = problem.layout.gates, start.configuration.frequency_mhz
    return {gates[gate]: float(mhz[gate]) for gate in np.flatnonzero(start.filled)}


def read_start(path: Path | None, problem: Problem) -> WorkingPoint:
    """A user's configuration, with a word on what was rounded or filled in."""
    start = working_point(problem, path)
    rounded = (
        problem.configuration(start.options).frequency_mhz != start.configuration.frequency_mhz
    )
    if rounded.any():
        warn(f"{path or 'Today'}: {rounded.sum()} frequencies are scored at the nearest 2 MHz.")
    filled = filled_in(problem, start)
    for is_idle, how in (
        (True, "idles that are not known, at the top of their range"),
        (False, "interactions, as the best for these idles"),
    ):
        some = [
            f"{g} {mhz:.0f}" for g, mhz in filled.items() if (g in problem.layout.index) == is_idle
        ]
        if some:
            more = f", and {len(some) - MOST_NAMED} more" * (len(some) > MOST_NAMED)
            warn(f"Filled in {len(some)} {how}: {', '.join(some[:MOST_NAMED])} MHz{more}.")
    return start
