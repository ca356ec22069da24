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
    """By name, the frequency of each gate that the lab did not give."""
    names = problem.layout.gates
    mhz = start.configuration.frequency_mhz
    return {names[gate]: float(mhz[gate]) for gate in np.flatnonzero(start.filled)}


def read_start(path: Path | None, problem: Problem) -> WorkingPoint:
    """A user's configuration, with a word on what was rounded or filled in."""
    start = working_point(problem, path)
    on_grid = problem.configuration(start.options)
    rounded = np.count_nonzero(on_grid.frequency_mhz != start.configuration.frequency_mhz)
    if rounded:
        warn(f"{path or 'Today'}: {rounded} frequencies are scored at the nearest 2 MHz.")

    filled = filled_in(problem, start)
    idles = {gate: mhz for gate, mhz in filled.items() if gate in problem.layout.index}
    interactions = {gate: mhz for gate, mhz in filled.items() if gate not in idles}
    _warn_of_filling(idles, "idles that are not known, at the top of their range")
    _warn_of_filling(interactions, "interactions, as the best for these idles")
    return start


def _warn_of_filling(filled: dict[str, float], description: str) -> None:
    if not filled:
        return
    items = [f"{gate} {mhz:.0f}" for gate, mhz in filled.items()]
    listed = f"{', '.join(items[:MOST_NAMED])} MHz"
    if len(items) > MOST_NAMED:
        listed += f", and {len(items) - MOST_NAMED} more"
    warn(f"Filled in {len(items)} {description}: {listed}.")
