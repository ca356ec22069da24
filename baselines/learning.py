"""Maintainers that fit an estimator to the chip's own benchmarks, and solve with that."""

import math
from dataclasses import dataclass

import numpy as np

from snake_env.baselines.maintainers import BeliefRule, Tuned
from snake_env.engines.annealing import boltzmann_sample
from snake_env.estimator.measurements import Sweep
from snake_env.estimator.problem import Problem
from snake_env.rounds.belief import best_moves, with_move_price
from snake_env.rounds.learning.explorer import Explorer, Schedule
from snake_env.rounds.learning.prediction import refitted
from snake_env.rounds.protocol import Controller, Decision, Plan, Reading
from snake_env.rounds.scans import KnownSpectra

LEAST_TEMPERATURE = 1e-12  # sampling divides by it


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

    spec = "learn"
    shares = ("fading",)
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
        settings = self.settings(plan)
        schedule = Schedule(settings.hot, settings.cold, settings.caution, settings.threshold)
        explorer = Explorer(problem, plan, schedule, seed, self.estimator)

        def decide(reading: Reading) -> Decision:
            explorer.learn(reading)
            return Decision(explorer.probe())

        if not plan.drifts:
            return decide
        spectra = KnownSpectra(problem, plan.hours)
        learner = explorer.learner
        learner.noise = math.hypot(learner.noise, settings.scatter)

        def decide_under_drift(reading: Reading) -> Decision:
            spectra.learn(reading)
            if reading.scans or reading.number == 0:
                learner.expect(spectra.believed())
            learner.forget(settings.fading)
            never_scanned = spectra.scanned < 0
            age_next_round = reading.number + 1 - spectra.scanned
            due = never_scanned | (age_next_round >= settings.every)
            worthwhile = plan.rounds - reading.number > settings.every / 2
            return decide(reading)._replace(scans=np.flatnonzero(due & worthwhile))

        return decide_under_drift


@dataclass(frozen=True)
class Refit(Tuned):
    """The 2024 paper's way: benchmark some configurations, fit the estimator's weights to them,
    optimize, and heal. It heals by `BeliefRule`, which does better than the paper's thresholds.
    The fit is `fit_weights` with `pooled=True`, since a round has only parallel benchmarks.

    Attributes:
        survey: The share of the rounds that go to the fit. Like each setting here, it defaults to
            the tuned value.
        hot: The temperature at which those configurations are drawn from the estimator.
        threshold: The gain that a move must bring, until the healing begins.
    """

    spec = "refit"
    shares = ("survey",)

    survey: float | None = None
    hot: float | None = None
    threshold: float | None = None

    def maintain(self, problem: Problem, plan: Plan, seed: int = 0) -> Controller:
        settings = self.settings(plan)
        survey_rounds = max(round(settings.survey * plan.rounds), 1)
        temperature = max(settings.hot, LEAST_TEMPERATURE)
        rng = np.random.default_rng(seed)
        sweeps: list[Sweep] = []
        heal: Controller | None = None

        def decide(reading: Reading) -> Decision:
            nonlocal heal
            if heal is not None:
                return heal(reading._replace(number=reading.number - survey_rounds))
            options = reading.options
            configuration = problem.configuration(options)
            sweeps.append(Sweep(str(reading.number), configuration, reading.errors))
            if len(sweeps) < survey_rounds:
                cost = with_move_price(problem.cost, options, settings.threshold)
                return Decision(boltzmann_sample(cost, options, temperature, rng))
            fitted = refitted(problem, sweeps)
            heal = BeliefRule().maintain(fitted, plan, seed)
            return Decision(best_moves(fitted.cost, options, settings.threshold, afresh=True))

        return decide
