"""From a round's reading to what each gate observes, and from actions to a decision.

An Observer is given the characterization and the readings, and nothing else of the chip.
"""

import numpy as np

from snake_env.envs.observations import evidence_kernels as kernels
from snake_env.envs.observations.bin_kernels import BIN_FEATURES, bin_scratch, compare_bins
from snake_env.envs.observations.chip_data import chip_data_of
from snake_env.envs.observations.evidence_kernels import (
    BACK,
    CONTEXT,
    ESTIMATOR_FEATURES,
    FIRST_MOVE,
    IS_SCAN,
    MOVE_FEATURES,
    NEVER_SCANNED,
    REMEMBERED,
    ROUNDS_GONE,
    ROUNDS_LEFT,
    SCAN_AGE,
    STAY,
    VALID,
    Evidence,
)
from snake_env.envs.observations.probe_kernels import LEARNED_FEATURES, offer_by_model
from snake_env.envs.observations.table import LIMIT, ObservationTable
from snake_env.estimator.problem import Problem
from snake_env.rounds.belief import Belief, best_moves, scaled_to
from snake_env.rounds.defaults import defaults_for
from snake_env.rounds.detectors import inference_for
from snake_env.rounds.learning.explorer import Explorer, Schedule
from snake_env.rounds.protocol import MOVE_PRICE, CodeReading, Decision, Plan, Reading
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
NO_SCAN, SCAN = -2, -1  # the last rows of a gate's table


def gate_table(features: str, rates: bool = False) -> ObservationTable:
    """A row for each choice of frequency, then one for not scanning and one for scanning."""
    compared = tuple(f"{BIN_FEATURES[i]}_change" for i in COMPARED)
    extra = {"estimator": ESTIMATOR_FEATURES, "learned": LEARNED_FEATURES}.get(features, compared)
    context = CONTEXT + RATE_FEATURES if rates else CONTEXT
    return ObservationTable(CHOICES[features] + 2, MOVE_FEATURES + extra, context)


class Observer:
    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        features: str,
        forecast: bool = False,
        rates: bool = False,
    ) -> None:
        self.problem = problem
        self.plan = plan
        self.table = gate_table(features, rates)
        self.defaults = defaults_for(plan.hours, forecast, plan.cycles)
        self.chip_data = chip_data_of(problem)
        self.shows_rates = rates
        self.last_log_rates: Floats | None = None
        forecast_hours = plan.hours if forecast else 0.0
        self.belief = None
        self.explorer = None
        if features == "estimator":
            self.belief = Belief(problem, self.defaults.belief, forecast_hours)
        elif features == "learned":
            self.explorer = Explorer(problem, plan, PROBING._replace(threshold=plan.move_price), 0)
        self.spectra = self.belief.spectra if self.belief else KnownSpectra(problem, forecast_hours)
        gates = len(problem.layout.gates)
        self.choices = np.zeros((gates, CHOICES[features]), np.int64)  # the option of each
        self.evidence = Evidence(
            marks=np.zeros((3, *self.spectra.expected.shape), np.float32),
            gates=np.zeros((gates, 6), np.float32),
            visits=np.zeros((gates, REMEMBERED, 2), np.float32),
        )

    def observe(self, reading: Reading) -> Floats:
        """Learn from the next reading. Returns a table for each gate."""
        self._learn(reading)
        observation = np.zeros((len(self.choices), self.table.size), np.float32)
        rows, context = self.table.split(observation)
        if self.shows_rates and isinstance(reading, CodeReading):
            context[:, len(CONTEXT) :] = self._rate_features(reading)
        self._offer_choices(np.array(reading.options), rows)
        self._describe_choices(reading.number, rows)
        self._describe_gates(reading.number, context)
        self.valid = rows[..., VALID] > 0
        return np.clip(observation, -LIMIT, LIMIT, out=observation)

    def decide(self, actions: Ints) -> Decision:
        """`actions` has each gate's choice, and whether to scan. What is masked does nothing."""
        gates = np.arange(len(actions))
        choice, scan = actions.T
        choice = np.where(self.valid[gates, choice], choice, STAY)
        scans = np.flatnonzero(self.valid[:, SCAN] & (scan > 0))
        return Decision(self.choices[gates, choice], scans)

    def _offer_choices(self, options: Ints, rows: Floats) -> None:
        """Fill `choices`, and write the features that are particular to this kind."""
        choices = self.choices
        if self.belief:
            move_price = MOVE_PRICE if self.plan.cycles else self.plan.move_price
            believed = self.belief.cost
            settled = best_moves(believed, options, move_price * self.defaults.least_gain)
            scanned = self.belief.scanned.tables
            kernels.offer_by_estimator(scanned, believed.tables, options, settled, choices, rows)
        elif self.explorer:
            found = self.explorer.found
            doubt = self.explorer.learner.doubt().cost.tables
            offer_by_model(
                found.cost.tables, doubt, found.best, self.explorer.probe(), choices, rows
            )
        else:
            scratch = bin_scratch(choices.shape[1])
            out = rows[..., len(MOVE_FEATURES) :]
            compare_bins(self.chip_data, options, scratch, FIRST_MOVE, COMPARED, choices, out)

    def _describe_choices(self, number: int, rows: Floats) -> None:
        spectra = self.spectra
        rates = np.stack([spectra.expected, spectra.worst, spectra.nearby])
        kernels.describe_moves(self.chip_data, self.evidence, rates, number, self.choices, rows)
        rows[rows[..., VALID] == 0] = 0
        rows[:, NO_SCAN, VALID] = 1
        if self.plan.may_scan(number + 1):
            rows[: len(self.problem.layout.qubits), SCAN, [VALID, IS_SCAN]] = 1

    def _describe_gates(self, number: int, context: Floats) -> None:
        kernels.describe_gates(self.chip_data, self.evidence, context)
        by_qubit = self.spectra.scanned
        by_coupler = by_qubit[self.problem.layout.ends].min(axis=1)
        last_scan = np.concatenate([by_qubit, by_coupler])
        context[:, SCAN_AGE] = np.log1p(number - last_scan) / 2
        context[:, NEVER_SCANNED] = last_scan < 0
        context[:, ROUNDS_GONE] = min(number / 4, 1)
        context[:, ROUNDS_LEFT] = min((self.plan.rounds - number) / 6, 1)

    def _rate_features(self, reading: CodeReading) -> Floats:
        own = np.pad(reading.detection_rates, (0, len(self.problem.layout.couplers)))
        near, ratio = inference_for(self.problem).rates_around(reading.detection_rates)
        log_near, log_ratio = np.log(np.maximum([near, ratio], 1e-9))
        before = log_near if self.last_log_rates is None else self.last_log_rates
        self.last_log_rates = log_near
        return 10 * np.stack([own, near, log_ratio, log_near - before], axis=1)

    def _learn(self, reading: Reading) -> None:
        options = np.array(reading.options)
        choices = self.choices
        if reading.number:
            moved = options != choices[:, STAY]
            choices[moved, BACK] = choices[moved, STAY]
        else:
            choices[:, BACK] = options
        choices[:, STAY] = options
        predicted: np.ndarray = np.ones(len(options))  # with no estimator, each is typical
        if self.belief:
            self.belief.learn(reading)
            predicted = self.belief.predicted
        elif reading.scans or (self.spectra.hours and not reading.number):
            self.spectra.learn(reading)
            self.chip_data = chip_data_of(self.problem, self.spectra.expected)
        if self.explorer:
            self.explorer.learn(reading)
            predicted = self.explorer.found.predicted
        if self.plan.drifts:
            self.evidence.marks[...] *= KEPT_MARKS
        expected = scaled_to(self.problem, predicted, reading.errors)
        kernels.record(
            self.chip_data, self.evidence, reading.number, options, reading.errors, expected
        )
