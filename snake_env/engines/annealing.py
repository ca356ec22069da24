"""Simulated annealing on any pairwise cost: the whole chip, or one step of a walk."""

import time

import numpy as np

from snake_env.engines import anneal_kernels
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.kernels import FREE
from snake_env.support.compiled.jit import timed
from snake_env.support.numerics.arrays import Floats, Ints

# In units of the typical cost of one variable, and tuned on validation processors.
HOT, COLD = 0.5, 0.05  # the first and the last temperature
BARRIER = 1.5  # the collision height above which two gates move as a pair
HOTTEST = 3.0
# A chip with a very strong collision must start hotter, or it freezes the wrong way round.
HOT_PER_PEAK = 0.08

_NEARLY_ZERO = 1e-12  # a cost or a temperature that can still be divided by
_DRAWS_PER_UPDATE = 3  # the random numbers that `heat_bath` takes for one variable in one sweep
_UPDATES_PER_CALL = 1 << 14  # bounds the memory that those numbers take
_BATCHES_PER_BUDGET = 100  # how often a timed cooling looks at the clock
_SAMPLE_SWEEPS = 4
# Roughly what the two final descents cost, in sweeps.
_DESCENT_SWEEPS = 3
_STAR_SWEEPS = 30
# The descent over stars is taken only if the budget is at least this many sweeps.
_LEAST_FOR_STARS = 2 * _STAR_SWEEPS
_LEAST_FOR_STARS_TIMED = 5 * _STAR_SWEEPS


class _Bath:
    """An assignment that is being annealed, and the temperatures that suit its cost."""

    def __init__(self, cost: PairwiseCost, rng: np.random.Generator) -> None:
        self.tables = cost.tables
        self.rng = rng

        # One greedy sweep from nothing finds the scale of the costs.
        self.options: Ints = np.full(len(cost), FREE, np.int64)
        self.partners: Ints = self.options.copy()
        self.hot = self.cold = _NEARLY_ZERO
        self.sweep(np.zeros(1))
        typical = max(cost.total(self.options) / len(cost), _NEARLY_ZERO)

        self.partners, peak = anneal_kernels.strongest_partners(self.tables, BARRIER * typical)
        self.hot = np.clip(HOT_PER_PEAK * peak, HOT * typical, HOTTEST * typical)
        self.cold = COLD * typical

    def sweep(self, fractions: Floats) -> None:
        """One sweep at each of these fractions of the way from hot to cold."""
        temperatures = self.hot * (self.cold / self.hot) ** fractions
        uniforms = self.rng.random((len(fractions), len(self.options), _DRAWS_PER_UPDATE))
        anneal_kernels.heat_bath(self.tables, self.options, self.partners, temperatures, uniforms)

    def settle(self, star_iterations: int) -> Ints:
        """Descend to a local minimum, and return it."""
        anneal_kernels.descend(self.tables, self.options, 0)
        anneal_kernels.descend_stars(self.tables, self.options, star_iterations)
        return self.options


def anneal(cost: PairwiseCost, rng: np.random.Generator, sweeps: int) -> Ints:
    """Cool geometrically, then descend to a local minimum."""
    bath = _Bath(cost, rng)
    fractions = np.linspace(0, 1, sweeps + 1)[1:]
    batch = max(1, _UPDATES_PER_CALL // len(cost))
    for start in range(0, sweeps, batch):
        bath.sweep(fractions[start : start + batch])
    return bath.settle(star_iterations=1 if sweeps >= _LEAST_FOR_STARS else 0)


def anneal_for(cost: PairwiseCost, rng: np.random.Generator, seconds: float) -> Ints:
    """The same, paced by the clock. Time spent compiling does not count."""

    def prepare() -> _Bath:
        bath = _Bath(cost, rng)
        # These two calls do no work. They load the final descents before the clock starts.
        anneal_kernels.descend_stars(cost.tables, bath.options, 0)
        anneal_kernels.descend(cost.tables, bath.options, len(cost))
        return bath

    bath, preparing = timed(prepare)
    seconds -= preparing
    started = time.perf_counter()
    bath.sweep(np.zeros(1))
    sweeps = 1
    while True:
        spent = time.perf_counter() - started
        pace = spent / sweeps  # seconds per sweep
        star_iterations = 1 if seconds >= _LEAST_FOR_STARS_TIMED * pace else 0
        cooling = seconds - pace * (_DESCENT_SWEEPS + star_iterations * _STAR_SWEEPS)
        if spent + pace > cooling:
            return bath.settle(star_iterations)
        batch_seconds = min(cooling - spent, cooling / _BATCHES_PER_BUDGET)
        batch = max(int(batch_seconds / pace), 1)
        bath.sweep((spent + pace * np.arange(1, batch + 1)) / cooling)
        sweeps += batch


def boltzmann_sample(
    cost: PairwiseCost, start: Ints, temperature: float, rng: np.random.Generator
) -> Ints:
    """Draw an assignment with a probability of roughly exp(−cost / temperature), by a few sweeps
    from `start` that begin twice as hot."""
    options = np.array(start)
    no_partners = np.full(len(cost), FREE, np.int64)
    temperatures = np.geomspace(2 * temperature, temperature, _SAMPLE_SWEEPS)
    uniforms = rng.random((_SAMPLE_SWEEPS, len(cost), _DRAWS_PER_UPDATE))
    anneal_kernels.heat_bath(cost.tables, options, no_partners, temperatures, uniforms)
    return options
