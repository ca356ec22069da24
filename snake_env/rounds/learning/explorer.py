"""Learning a chip in rounds: fit what has been measured, and choose what to measure next."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from snake_env.engines.annealing import boltzmann_sample
from snake_env.engines.propagation import propagate
from snake_env.estimator.cost import PairwiseCost
from snake_env.estimator.problem import Problem
from snake_env.rounds.belief import best_moves, with_move_price
from snake_env.rounds.kernels import benchmarks
from snake_env.rounds.learning.learner import Learner
from snake_env.rounds.protocol import Plan, Reading
from snake_env.support.numerics.arrays import Floats, Ints

LEAST_NOISE = 0.05  # the model itself is no better than this
FEW_ROUNDS = 12  # after these, one more round changes the fit little, and less refitting will do
THOROUGH_REFITS, EARLY_REFITS, LATE_REFITS = 6, 3, 1
CLOSING_ROUNDS = 2  # these measure the model's best configuration, and not a probe
ROUGH_ITERATIONS = 10  # of `propagate`, for the configuration that a probe's sampling starts from


class Schedule(NamedTuple):
    """All are in summed cycle error."""

    hot: float  # the temperature of the first probe,
    cold: float  # and of the last
    caution: float  # see `Learner.model`
    threshold: float  # the gain that a move must bring


class Estimate:
    """What the model says after one reading. Each part is worked out when it is asked for."""

    def __init__(self, learner: Learner, schedule: Schedule, options: Ints) -> None:
        self.learner = learner
        self.schedule = schedule
        self.options = options

    @cached_property
    def cost(self) -> PairwiseCost:
        """It is optimistic: a shape that no benchmark has shown costs nothing."""
        return self.learner.model().cost

    @property
    def predicted(self) -> Floats:
        """Each gate's benchmark at the options that were measured."""
        weights = self.learner.problem.circuit.gate_weights
        return benchmarks(self.cost.tables, weights, self.options)

    @cached_property
    def cautious_cost(self) -> PairwiseCost:
        """It charges each qubit for the frequencies at which it has not been measured."""
        return self.learner.model(self.schedule.caution).cost

    @cached_property
    def best(self) -> Ints:
        return best_moves(self.cautious_cost, self.options, self.schedule.threshold, afresh=True)


class Explorer:
    """Each probe is a sample of the learned model's Boltzmann distribution, ever colder. The last
    two rounds take its best configuration, so that this is measured once before it is kept."""

    def __init__(
        self, problem: Problem, plan: Plan, schedule: Schedule, seed: int, estimator: bool = True
    ) -> None:
        self.problem = problem
        self.plan = plan
        self.schedule = schedule
        self.learner = Learner(problem, max(plan.noise, LEAST_NOISE), estimator)
        self.rng = np.random.default_rng(seed)
        self.number = -1  # of the latest reading

    def learn(self, reading: Reading) -> None:
        """A reading that it has had already changes nothing."""
        if reading.number <= self.number:
            return
        self.number = reading.number
        self.learner.observe(self.problem.configuration(reading.options), reading.errors)
        self.learner.fit(refits=self._refits())
        self.found = Estimate(self.learner, self.schedule, np.array(reading.options))

    def _refits(self) -> int:
        """The first fit starts from the prior, and the last one decides what is kept."""
        if self.number in (0, self.plan.rounds - 1):
            return THOROUGH_REFITS
        return EARLY_REFITS if self.number < FEW_ROUNDS else LATE_REFITS

    def probe(self) -> Ints:
        """The options to measure next."""
        hot, cold = self.schedule.hot, self.schedule.cold
        probes = self.plan.rounds - CLOSING_ROUNDS
        if self.number >= probes or hot == 0 or cold == 0:
            return self.found.best
        progress = self.number / max(probes - 1, 1)
        temperature = hot * (cold / hot) ** progress
        cost = with_move_price(self.found.cost, self.found.options, self.schedule.threshold)
        start = propagate(cost, ROUGH_ITERATIONS).options
        return boltzmann_sample(cost, start, temperature, self.rng)
