"""Simulated annealing on the whole chip at once."""

from dataclasses import dataclass

import numpy as np

from snake_env.engines.annealing import anneal, anneal_for
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.kernels import conditioned
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.support.compiled.jit import timed
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError, require_number, whole_fields
from snake_env.support.numerics.arrays import Ints
from snake_env.walk.scopes import scope_of

DEFAULT_SWEEPS = 300
# One cooling freezes a few patches the wrong way however slow it is, so a large budget is better
# spent on reheating neighbourhoods. The first cooling gets this share, and at least this much.
COOLING_SHARE = 0.3
LEAST_COOLING_SWEEPS = 100
LEAST_COOLING_SECONDS = 7e-4  # per variable
REHEAT_SCOPE = 6
REHEAT_SWEEPS = 20


@dataclass(frozen=True)
class Anneal:
    """Simulated annealing of the whole chip, and then of one neighbourhood at a time.

    Attributes:
        sweeps: How often each gate is drawn again.
        seconds: A time in their place, with which the answer depends on the machine.
    """

    kinds = ("solver",)
    sweeps: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        if self.sweeps is not None and self.seconds is not None:
            raise InputError("give sweeps or seconds, not both")
        whole_fields(self, sweeps=(1, limits.SWEEPS))
        if self.seconds is not None:
            require_number("seconds", self.seconds, 0, limits.SECONDS)

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        rng = np.random.default_rng(seed)
        if self.seconds is None:
            options = _within_sweeps(problem, rng, self.sweeps or DEFAULT_SWEEPS)
        else:
            options = _within_seconds(problem, rng, self.seconds)
        return problem.configuration(options)


def _within_sweeps(problem: Problem, rng: np.random.Generator, sweeps: int) -> Ints:
    cooling_sweeps = min(sweeps, max(LEAST_COOLING_SWEEPS, round(COOLING_SHARE * sweeps)))
    options = anneal(problem.cost, rng, cooling_sweeps)
    updates_left = (sweeps - cooling_sweeps) * len(problem.cost)
    while updates_left > 0:
        reheated = _reheat(problem, options, rng)
        updates_left -= REHEAT_SWEEPS * reheated
    return options


def _within_seconds(problem: Problem, rng: np.random.Generator, seconds: float) -> Ints:
    least_cooling = LEAST_COOLING_SECONDS * len(problem.cost)
    cooling_seconds = min(seconds, max(least_cooling, COOLING_SHARE * seconds))
    options, spent = timed(lambda: anneal_for(problem.cost, rng, cooling_seconds))
    if cooling_seconds == seconds:
        return options
    seconds_left = seconds - spent
    last_reheat_seconds = 0.0
    while seconds_left > last_reheat_seconds:
        _, last_reheat_seconds = timed(lambda: _reheat(problem, options, rng))
        seconds_left -= last_reheat_seconds
    return options


def _reheat(problem: Problem, options: Ints, rng: np.random.Generator) -> int:
    """Anneal one neighbourhood afresh and keep it if it is better. Returns its size."""
    centre = int(rng.integers(len(problem.layout.qubits)))
    members = np.array(scope_of(problem.layout, centre, REHEAT_SCOPE))
    part = PairwiseCost(conditioned(problem.cost.tables, options, members))
    found = anneal(part, rng, REHEAT_SWEEPS)
    options[members] = min(options[members], found, key=part.total)
    return len(members)
