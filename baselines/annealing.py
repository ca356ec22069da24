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
COOLING_SHARE, LEAST_COOLING, LEAST_COOLING_SECONDS = 0.3, 100, 7e-4  # seconds per variable
REHEAT_SCOPE, REHEAT_SWEEPS = 6, 20


@dataclass(frozen=True)
class Anneal:
    """Simulated annealing of the whole chip, and then of one neighbourhood at a time.

    Attributes:
        sweeps: How often each gate is drawn again.
        seconds: A time in their place, with which the answer depends on the machine.
    """

    sweeps: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        if self.sweeps is not None and self.seconds is not None:
            raise InputError("give sweeps or seconds, not both")
        whole_fields(self, sweeps=(1, limits.SWEEPS))
        if self.seconds is not None:
            require_number("seconds", self.seconds, 0, limits.SECONDS)

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        cost, rng = problem.cost, np.random.default_rng(seed)
        if self.seconds is None:
            sweeps = self.sweeps or DEFAULT_SWEEPS
            cooling = min(sweeps, max(LEAST_COOLING, round(COOLING_SHARE * sweeps)))
            options, updates = anneal(cost, rng, cooling), (sweeps - cooling) * len(cost)
            while updates > 0:
                updates -= REHEAT_SWEEPS * _reheat(problem, options, rng)
            return problem.configuration(options)
        left = self.seconds
        cooling_seconds = min(left, max(LEAST_COOLING_SECONDS * len(cost), COOLING_SHARE * left))
        options, spent = timed(lambda: anneal_for(cost, rng, cooling_seconds))
        left, spent = left - spent, 0.0
        while cooling_seconds < self.seconds and left > spent:
            _, spent = timed(lambda: _reheat(problem, options, rng))
            left -= spent
        return problem.configuration(options)


def _reheat(problem: Problem, options: Ints, rng: np.random.Generator) -> int:
    """Anneal one neighbourhood afresh and keep it if it is better. Returns its size."""
    centre = int(rng.integers(len(problem.layout.qubits)))
    members = np.array(scope_of(problem.layout, centre, REHEAT_SCOPE))
    part = PairwiseCost(conditioned(problem.cost.tables, options, members))
    options[members] = min(options[members], anneal(part, rng, REHEAT_SWEEPS), key=part.total)
    return len(members)
