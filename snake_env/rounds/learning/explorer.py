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
ROUGH_ITERATIONS = 10


class Schedule(NamedTuple):
    """All are in summed cycle error."""

    hot: float  # the temperature of the first probe,
    cold: float  # and of the last
    caution: float  # see `Learner.model`
    threshold: float  # the gain that a move must bring


class Verdict:
    """What the model says after one reading. Each part is worked out when it is asked for."""

    def __init__(self, learner: Learner, schedule: Schedule, options: Ints) -> None:
        self.learner, self.schedule, self.options = learner, schedule, options

    @cached_property
    def cost(self) -> PairwiseCost:
        """It is hopeful: a shape that no benchmark has shown costs nothing."""
        return self.learner.model().cost

    @property
    def predicted(self) -> Floats:
        """Each gate's benchmark at the options that were measured."""
        weights = self.learner.problem.circuit.gate_weights
        return benchmarks(self.cost.tables, weights, self.options)

    @cached_property
    def wary(self) -> PairwiseCost:
        return self.learner.model(self.schedule.caution).cost

    @cached_property
    def best(self) -> Ints:
        return best_moves(self.wary, self.options, self.schedule.threshold, afresh=True)


class Explorer:
    """Each probe is a sample of the learned model's Boltzmann distribution, ever colder. The last
    two rounds take its best configuration, so that this is measured once before it is kept."""

    def __init__(
        self, problem: Problem, plan: Plan, schedule: Schedule, seed: int, estimator: bool = True
    ) -> None:
        self.problem, self.plan, self.schedule = problem, plan, schedule
        self.learner = Learner(problem, max(plan.noise, LEAST_NOISE), estimator)
        self.rng, self.number = np.random.default_rng(seed), -1

    def learn(self, reading: Reading) -> None:
        """A reading that it has had already changes nothing."""
        if reading.number > self.number:
            self.number, left = reading.number, self.plan.rounds - reading.number
            self.learner.observe(self.problem.configuration(reading.options), reading.errors)
            self.learner.fit(
                6 if not self.number or left == 1 else 3 if self.number < FEW_ROUNDS else 1
            )
            self.found = Verdict(self.learner, self.schedule, np.array(reading.options))

    def probe(self) -> Ints:
        """The options to measure next."""
        found, s, probes = self.found, self.schedule, self.plan.rounds - 2
        if self.number >= probes or not min(s.hot, s.cold):
            return found.best
        temperature = s.hot * (s.cold / s.hot) ** (self.number / max(probes - 1, 1))
        cost = with_move_price(found.cost, found.options, s.threshold)
        start = propagate(cost, ROUGH_ITERATIONS).options
        return boltzmann_sample(cost, start, temperature, self.rng)
