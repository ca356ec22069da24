"""A policy gradient on the chip itself, after Sivak et al. (arXiv:2511.08493).

Each frequency has a Gaussian of its own, and learns only from the benchmarks that it can affect;
or in a running code, as theirs does, from the rates of the detectors that it flips. It uses no
estimator, no inference and no scan. Theirs perturbs every parameter in every round. Here a move has
a price, so a gate explores only while it measures worse than is usual, and a `threshold` of 0 gives
theirs.
"""

from dataclasses import dataclass

import numpy as np

from snake_env.baselines.maintainers import Tuned
from snake_env.envs.observations.table import COST_UNIT
from snake_env.estimator.problem import Problem
from snake_env.estimator.wiring import wiring_of
from snake_env.rounds.belief import scaled_to
from snake_env.rounds.detectors import inference_for
from snake_env.rounds.protocol import CodeReading, Controller, Decision, Plan, Reading

NARROWEST, WIDEST = 0.5, 400  # options: the limits of a Gaussian's standard deviation


@dataclass(frozen=True)
class PolicyGradient(Tuned):
    """A policy gradient on the chip itself, after Sivak et al. (arXiv:2511.08493). Each setting
    defaults to the tuned value.

    Attributes:
        width: Each Gaussian's first standard deviation, in options.
        rate: Of learning the mean.
        width_rate: Of learning the logarithm of the width.
        retreat: How much a trial that went badly counts.
        smoothing: The share of the baseline that each round renews.
        neighbours: How much the benchmarks of stray neighbours count.
        threshold: A coupler explores above this multiple of the median.
        sq_threshold: And a qubit above this.
    """

    spec = "policy-gradient"
    shares = ("retreat", "smoothing", "neighbours")
    width: float | None = None
    rate: float | None = None
    width_rate: float | None = None
    retreat: float | None = None
    smoothing: float | None = None
    neighbours: float | None = None
    threshold: float | None = None
    sq_threshold: float | None = None

    def maintain(self, problem: Problem, plan: Plan, seed: int = 0) -> Controller:
        return _Learner(problem, plan, self, seed).decide


class _Learner:
    def __init__(self, problem: Problem, plan: Plan, method: PolicyGradient, seed: int) -> None:
        self.problem = problem
        self.plan = plan
        self.settings = method.settings(plan)
        self.rng = np.random.default_rng(seed)
        self.qubits = len(problem.layout.qubits)
        wiring = wiring_of(problem.circuit, ())
        other = wiring.links["other"]
        # Stray neighbours that are both qubits, or both couplers.
        alike = (wiring.pair >= 0) & ((wiring.owner < self.qubits) == (other < self.qubits))
        self.pairs = np.unique(np.stack([wiring.owner, other])[:, alike], axis=1)

    def decide(self, reading: Reading) -> Decision:
        settings = self.settings
        own, ratio = self._signals(reading)
        gates, neighbours = self.pairs
        cost = own + settings.neighbours * np.bincount(gates, own[neighbours], len(own))
        if not reading.number:
            self._begin(reading)
            self.baseline = cost
            self.ratio = ratio
        self._learn(cost, ratio, reading)
        limit = np.where(
            np.arange(len(own)) < self.qubits, settings.sq_threshold, settings.threshold
        )
        self.exploring = (self.ratio > limit) & (reading.number + 1 < self.plan.rounds)
        self.widths[~self.exploring] = settings.width
        noise = self.exploring * self.widths * self.rng.standard_normal(len(own))
        return Decision(np.rint(self.mean + noise).clip(self.low, self.high).astype(int))

    def _signals(self, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
        """What each gate costs, and that as a multiple of what is usual."""
        problem = self.problem
        if isinstance(reading, CodeReading):
            return inference_for(problem).rates_around(reading.detection_rates)
        errors = reading.errors.copy()
        sq = errors[: self.qubits]
        errors[self.qubits :] -= (sq - np.median(sq))[problem.layout.ends].sum(axis=1).clip(0)
        own = problem.circuit.gate_weights * errors / COST_UNIT
        return own, errors / scaled_to(problem, np.ones(len(own)), errors)

    def _begin(self, reading: Reading) -> None:
        """A coupler keeps the qubit that is on top."""
        size = self.problem.grid.sizes
        split = self.problem.grid.counts[:, 0]  # the first option with the other qubit on top
        second = reading.options >= split
        self.low = np.where(second, split, 0)
        self.high = np.where(second, size, split) - 1
        self.mean = reading.options.astype(float)
        self.widths = np.full(len(size), float(self.settings.width))
        self.exploring = np.zeros(len(size), bool)

    def _learn(self, cost: np.ndarray, ratio: np.ndarray, reading: Reading) -> None:
        """A natural gradient, with the advantage bounded so that one defect cannot fling a mean."""
        settings = self.settings
        step = (reading.options - self.mean) * self.exploring
        advantage = np.tanh(
            settings.rate * (self.baseline - cost) / np.maximum(self.baseline, 1e-9)
        )
        advantage = np.where(advantage > 0, advantage, advantage * settings.retreat)
        self.mean = (self.mean + advantage * step).clip(self.low, self.high)
        spread = advantage * ((step / self.widths) ** 2 - 1) * self.exploring
        growth = np.exp(np.clip(settings.width_rate * spread, -1, 1))
        self.widths = (self.widths * growth).clip(NARROWEST, WIDEST)
        # The baseline follows what the mean costs, so a trial counts as far as it was adopted.
        renewed = np.where(self.exploring, np.maximum(advantage, 0), settings.smoothing)
        self.baseline = self.baseline + renewed * (cost - self.baseline)
        self.ratio = self.ratio + renewed * (ratio - self.ratio)
