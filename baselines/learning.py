"""Maintainers that fit an estimator to the chip's own benchmarks, and solve with that."""

import math
from dataclasses import dataclass

import numpy as np

from snake_env.baselines.maintainers import BeliefRule, Tuned
from snake_env.engines.annealing import boltzmann_sample
from snake_env.estimator.problem import Problem
from snake_env.rounds.belief import best_moves, with_move_price
from snake_env.rounds.learning.explorer import Explorer, Schedule
from snake_env.rounds.learning.logs import Sweep
from snake_env.rounds.learning.prediction import refitted
from snake_env.rounds.protocol import Controller, Decision, Plan, Reading
from snake_env.rounds.scans import KnownSpectra


@dataclass(frozen=True)
class Learn(Tuned):
    """Probe the chip, fit generic shapes to its benchmarks, and solve with what was learned.
    Under drift it also scans, plans on the forecast, and forgets. Otherwise it orders no scan.

    Attributes:
        estimator: Whether to start from the problem's estimator. Without it, all that is given is
            the characterization: no weight, line shape or collision.
        hot: The temperature of the first probe, in summed cycle error. Like each setting below, it
            defaults to the tuned value.
        cold: That of the last probe.
        caution: The error that a qubit is feared to have at a frequency that was never measured.
        threshold: The gain that a move must bring.
        fading: Under drift, the share of a benchmark's weight that goes in a round.
        scatter: Under drift, how much a gate's error is taken to flicker, relative to itself.
        every: Under drift, the rounds between a qubit's scans.
    """

    spec, shares = "learn", ("fading",)
    added_later = ("fading", "scatter", "every")

    estimator: bool = True
    hot: float | None = None
    cold: float | None = None
    caution: float | None = None
    threshold: float | None = None
    fading: float | None = None
    scatter: float | None = None
    every: float | None = None

    @property
    def section(self) -> str:
        return "learn" if self.estimator else "learn-from-nothing"

    def maintain(self, problem: Problem, plan: Plan, seed: int = 0) -> Controller:
        s = self.settings(plan)
        schedule = Schedule(s.hot, s.cold, s.caution, s.threshold)
        explorer = Explorer(problem, plan, schedule, seed, self.estimator)

        def decide(reading: Reading) -> Decision:
            explorer.learn(reading)
            return Decision(explorer.probe())

        if not plan.drifts:
            return decide
        spectra, learner = KnownSpectra(problem, plan.hours), explorer.learner
        learner.noise = math.hypot(learner.noise, s.scatter)

        def keep_up(reading: Reading) -> Decision:
            spectra.learn(reading)
            if reading.scans or not reading.number:
                learner.expect(spectra.believed())
            learner.forget(s.fading)
            due = (spectra.scanned < 0) | (reading.number + 1 - spectra.scanned >= s.every)
            worthwhile = plan.rounds - reading.number > s.every / 2
            return decide(reading)._replace(scans=np.flatnonzero(due & worthwhile))

        return keep_up


@dataclass(frozen=True)
class Refit(Tuned):
    """The 2024 paper's way: benchmark some configurations, fit the estimator's weights to them,
    optimize, and heal. It heals by `BeliefRule`, which does better than the paper's thresholds.

    Attributes:
        survey: The share of the rounds that go to the fit. Like each setting here, it defaults to
            the tuned value.
        hot: The temperature at which those configurations are drawn from the estimator.
        threshold: The gain that a move must bring, until the healing begins.
    """

    spec, shares = "refit", ("survey",)

    survey: float | None = None
    hot: float | None = None
    threshold: float | None = None

    def maintain(self, problem: Problem, plan: Plan, seed: int = 0) -> Controller:
        s, rng = self.settings(plan), np.random.default_rng(seed)
        count, sweeps = max(round(s.survey * plan.rounds), 1), list[Sweep]()
        healers: list[Controller] = []

        def decide(reading: Reading) -> Decision:
            options = reading.options
            if healers:
                return healers[0](reading._replace(number=reading.number - count))
            chosen = problem.configuration(options)
            sweeps.append(Sweep.of(str(reading.number), chosen, reading.errors))
            if len(sweeps) < count:
                cost = with_move_price(problem.cost, options, s.threshold)
                return Decision(boltzmann_sample(cost, options, max(s.hot, 1e-12), rng))
            fitted = refitted(problem, sweeps)
            healers.append(BeliefRule().maintain(fitted, plan, seed))
            return Decision(best_moves(fitted.cost, options, s.threshold, afresh=True))

        return decide
