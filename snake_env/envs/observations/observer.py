"""From a round's reading to what each gate observes, and from actions to a decision.

An Observer is given the characterization and the readings, and nothing else of the chip.
"""

import numpy as np

from snake_env.envs.observations import evidence_kernels as kernels
from snake_env.envs.observations.bin_kernels import BIN_FEATURES, bin_scratch, compare_bins
from snake_env.envs.observations.chart import chart_of
from snake_env.envs.observations.evidence_kernels import (
    BACK,
    CONTEXT,
    ESTIMATOR_FEATURES,
    FIRST_MOVE,
    IS_SCAN,
    MOVE_FEATURES,
    REMEMBERED,
    STAY,
    VALID,
    Evidence,
)
from snake_env.envs.observations.probe_kernels import LEARNED_FEATURES, offer_by_model
from snake_env.envs.observations.table import LIMIT, ObservationTable
from snake_env.estimator.problem import Problem
from snake_env.rounds.belief import Belief, best_moves, scaled_to
from snake_env.rounds.learning.explorer import Explorer, Schedule
from snake_env.rounds.listening import listener_of
from snake_env.rounds.protocol import MOVE_PRICE, CodeReading, Decision, Plan, Reading
from snake_env.rounds.regimes import regime_of
from snake_env.rounds.scans import KnownSpectra
from snake_env.support.numerics.arrays import Floats, Ints

# The features of Assign-v1 that still vary once every gate is assigned.
COMPARED = np.array(
    [
        i
        for i, name in enumerate(BIN_FEATURES)
        if name.startswith(("sensitivity", "ramp_", "excursion", "idle_", "active_"))
    ]
)
CHOICES = {"estimator": 20, "characterization": 32, "learned": 16}  # staying and going back too
PROBING = Schedule(hot=2e-3, cold=3e-4, caution=1e-4, threshold=0.0)  # close to that of `learn`
# With cycles: ten times the rate of a qubit's own detectors, and of those that a gate flips. Then
# ten times the logarithm of the latter, against what is usual and against the round before.
RATE_FEATURES = ("own_detectors", "flipped_detectors", "detectors_excess", "detectors_change")
KEPT_MARKS = np.array([0.93, 0.93, 0.8], np.float32)[:, None, None]  # per round of drift


def gate_table(features: str, rates: bool = False) -> ObservationTable:
    """A row for each choice of frequency, then one for not scanning and one for scanning."""
    compared = tuple(f"{BIN_FEATURES[i]}_change" for i in COMPARED)
    extra = {"estimator": ESTIMATOR_FEATURES, "learned": LEARNED_FEATURES}.get(features, compared)
    return ObservationTable(
        CHOICES[features] + 2, MOVE_FEATURES + extra, CONTEXT + RATE_FEATURES * rates
    )


class Observer:
    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        features: str,
        forecast: bool = False,
        rates: bool = False,
    ) -> None:
        self.problem, self.plan, self.table = problem, plan, gate_table(features, rates)
        self.regime, self.chart = regime_of(plan.hours, forecast, plan.cycles), chart_of(problem)
        self.rates, self.last_rates = rates, None
        hours = plan.hours * forecast
        self.belief = (
            Belief(problem, self.regime.credence, hours) if features == "estimator" else None
        )
        self.spectra = self.belief.spectra if self.belief else KnownSpectra(problem, hours)
        self.explorer = None
        if features == "learned":
            self.explorer = Explorer(problem, plan, PROBING._replace(threshold=plan.move_price), 0)
        gates = len(problem.layout.gates)
        self.choices = np.zeros((gates, CHOICES[features]), np.int64)
        self.evidence = Evidence(
            np.zeros((3, *self.spectra.expected.shape), np.float32),
            np.zeros((gates, 6), np.float32),
            np.zeros((gates, REMEMBERED, 2), np.float32),
        )

    def observe(self, reading: Reading) -> Floats:
        """Learn from the next reading. Returns a table for each gate."""
        self._learn(reading)
        observation = np.zeros((len(self.choices), self.table.size), np.float32)
        rows, context = self.table.split(observation)
        if self.rates and isinstance(reading, CodeReading):
            context[:, len(CONTEXT) :] = self._detectors(reading)
            context = context[:, : len(CONTEXT)]
        options, spectra, number = np.array(reading.options), self.spectra, reading.number
        if self.belief:
            tables = self.belief.scanned.tables, self.belief.cost.tables
            price = (
                MOVE_PRICE if self.plan.cycles else self.plan.move_price
            ) * self.regime.settling
            settled = best_moves(self.belief.cost, options, price)
            kernels.offer_by_estimator(*tables, options, settled, self.choices, rows)
        elif self.explorer:
            found = self.explorer.found
            tables = found.cost.tables, self.explorer.learner.doubt().cost.tables
            offer_by_model(*tables, found.best, self.explorer.probe(), self.choices, rows)
        else:
            scratch, out = bin_scratch(self.choices.shape[1]), rows[..., len(MOVE_FEATURES) :]
            compare_bins(self.chart, options, scratch, FIRST_MOVE, COMPARED, self.choices, out)
        rates = np.stack([spectra.expected, spectra.worst, spectra.nearby])
        kernels.describe_moves(self.chart, self.evidence, rates, number, self.choices, rows)
        rows[rows[..., VALID] == 0] = 0
        rows[:, -2, VALID] = 1
        if self.plan.may_scan(number + 1):
            rows[: len(spectra.scanned), -1, [VALID, IS_SCAN]] = 1
        kernels.describe_gates(self.chart, self.evidence, context)
        scanned = np.concatenate(
            [spectra.scanned, spectra.scanned[self.problem.layout.ends].min(1)]
        )
        age = np.log1p(number - scanned) / 2
        context[:, -4], context[:, -3] = age, scanned < 0
        context[:, -2:] = min(number / 4, 1), min((self.plan.rounds - number) / 6, 1)
        self.valid = rows[..., VALID] > 0
        return np.clip(observation, -LIMIT, LIMIT, out=observation)

    def decide(self, actions: Ints) -> Decision:
        """`actions` has each gate's choice, and whether to scan. What is masked does nothing."""
        gates, (choice, scan) = np.arange(len(actions)), actions.T
        options = self.choices[gates, np.where(self.valid[gates, choice], choice, STAY)]
        return Decision(options, np.flatnonzero(self.valid[:, -1] & (scan > 0)))

    def _detectors(self, reading: CodeReading) -> Floats:
        own = np.pad(reading.detection_rates, (0, len(self.problem.layout.couplers)))
        near, ratio = listener_of(self.problem).rates_around(reading.detection_rates)
        logs = np.log(np.maximum([near, ratio], 1e-9))
        change = logs[0] - (logs[0] if self.last_rates is None else self.last_rates)
        self.last_rates = logs[0]
        return 10 * np.stack([own, near, logs[1], change], axis=1)

    def _learn(self, reading: Reading) -> None:
        options, choices = np.array(reading.options), self.choices
        moved = options != choices[:, STAY]
        choices[:, BACK] = (
            np.where(moved, choices[:, STAY], choices[:, BACK]) if reading.number else options
        )
        choices[:, STAY] = options
        predicted: np.ndarray = np.ones(len(options))  # with no estimator, each is typical
        if self.belief:
            self.belief.learn(reading)
            predicted = self.belief.predicted
        elif reading.scans or (self.spectra.hours and not reading.number):
            self.spectra.learn(reading)
            self.chart = chart_of(self.problem, self.spectra.expected)
        if self.explorer:
            self.explorer.learn(reading)
            predicted = self.explorer.found.predicted
        if self.plan.drifts:
            self.evidence.marks[...] *= KEPT_MARKS
        expected = scaled_to(self.problem, predicted, reading.errors)
        kernels.record(self.chart, self.evidence, reading.number, options, reading.errors, expected)
