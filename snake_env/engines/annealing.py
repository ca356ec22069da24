"""Simulated annealing on any pairwise cost: the whole chip, or one step of a walk."""

import time

import numpy as np

from snake_env.engines import anneal_kernels
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.kernels import FREE
from snake_env.support.compiled.jit import timed
from snake_env.support.numerics.arrays import Floats, Ints

# In units of the typical cost of one variable, and tuned on validation processors: the first and
# last temperatures, and the collision height above which two gates move as a pair.
HOT, COLD, BARRIER = 0.5, 0.05, 1.5
# A chip with a very strong collision must start hotter, or it freezes the wrong way round.
HOT_PER_PEAK, HOTTEST = 0.08, 3.0
_UPDATES_PER_CALL = 1 << 14
_BATCHES_PER_BUDGET = 100
_SAMPLE_SWEEPS = 4
_DESCENT_SWEEPS, _STAR_SWEEPS = 3, 30  # roughly what the two final descents cost, in sweeps


class _Bath:
    def __init__(self, cost: PairwiseCost, rng: np.random.Generator) -> None:
        self.tables, self.rng = cost.tables, rng
        # One greedy sweep from nothing finds the scale of the costs.
        self.options: Ints = np.full(len(cost), FREE, np.int64)
        self.partners: Ints = self.options.copy()
        self.hot = self.cold = 1e-12
        self.sweep(np.zeros(1))
        typical = max(cost.total(self.options) / len(cost), 1e-12)
        self.partners, peak = anneal_kernels.strongest_partners(self.tables, BARRIER * typical)
        self.hot = np.clip(HOT_PER_PEAK * peak, HOT * typical, HOTTEST * typical)
        self.cold = COLD * typical

    def sweep(self, fractions: Floats) -> None:
        """One sweep at each of these fractions of the way from hot to cold."""
        temperatures = self.hot * (self.cold / self.hot) ** fractions
        uniforms = self.rng.random((len(fractions), len(self.options), 3))
        anneal_kernels.heat_bath(self.tables, self.options, self.partners, temperatures, uniforms)

    def settle(self, star_iterations: int) -> Ints:
        anneal_kernels.descend(self.tables, self.options, 0)
        anneal_kernels.descend_stars(self.tables, self.options, star_iterations)
        return self.options


def anneal(cost: PairwiseCost, rng: np.random.Generator, sweeps: int) -> Ints:
    """Cool geometrically, then descend to a local minimum."""
    bath, fractions = _Bath(cost, rng), np.linspace(0, 1, sweeps + 1)[1:]
    batch = max(1, _UPDATES_PER_CALL // len(cost))
    for start in range(0, sweeps, batch):
        bath.sweep(fractions[start : start + batch])
    return bath.settle(star_iterations=int(sweeps >= 2 * _STAR_SWEEPS))


def anneal_for(cost: PairwiseCost, rng: np.random.Generator, seconds: float) -> Ints:
    """The same, paced by the clock. Time spent compiling does not count."""

    def prepare() -> _Bath:
        bath = _Bath(cost, rng)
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
        pace = spent / sweeps
        star_iterations = int(seconds >= 5 * _STAR_SWEEPS * pace)
        cooling = seconds - pace * (_DESCENT_SWEEPS + star_iterations * _STAR_SWEEPS)
        if spent + pace > cooling:
            return bath.settle(star_iterations)
        batch = int(min(cooling - spent, cooling / _BATCHES_PER_BUDGET) / pace) or 1
        bath.sweep((spent + pace * np.arange(1, batch + 1)) / cooling)
        sweeps += batch


def boltzmann_sample(
    cost: PairwiseCost, start: Ints, temperature: float, rng: np.random.Generator
) -> Ints:
    """Roughly, by a few sweeps from `start` that begin twice as hot."""
    options, alone = np.array(start), np.full(len(cost), FREE, np.int64)
    temperatures = np.geomspace(2 * temperature, temperature, _SAMPLE_SWEEPS)
    uniforms = rng.random((_SAMPLE_SWEEPS, len(cost), 3))
    anneal_kernels.heat_bath(cost.tables, options, alone, temperatures, uniforms)
    return options
