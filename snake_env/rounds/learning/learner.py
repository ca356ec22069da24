"""The learner: it takes benchmarks as they come, and keeps a model of the chip fitted to them."""

from dataclasses import replace

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.processor import ExtraTerms
from snake_env.processor.spectra import Spectra
from snake_env.rounds.learning import kernels
from snake_env.rounds.learning.basis import Basis, far_line
from snake_env.rounds.learning.entries import NOBODY, Describer, joined, typed_entries
from snake_env.rounds.learning.export import learned_problem
from snake_env.rounds.learning.far_pairs import likeliest_partners
from snake_env.rounds.learning.kernels import Entries, Rows
from snake_env.support.numerics.arrays import Floats, Ints

# All are chosen.
MOST_ERROR = 0.2  # a gate that reads higher is simply bad
LEAST_ERROR = 1e-6
TAILS = 4.0  # the degrees of freedom of Student's t, on the logarithm
LEAST_TRUST = 0.05  # benchmarks that count less than this are dropped
NEAR = 1.3  # the first fit of a benchmark is linearized within this factor of it


class Learner:
    """Fits a chip's errors as a sum of the estimator's terms and of bells, none of them negative.

    Over the weights w ≥ 0 of the columns in `Basis`, and the owners' scales s, it minimizes

          Σ over benchmarks  trust (ν + 1)/2 ln(1 + ln²(measured / predicted) / (ν noise²))
        + Σ over columns     (w − mean)² / (2 spread²) + price w / σ
        + Σ over owners      ln²(s) / (2 spread²)

    The first sum is Student's t with ν = `TAILS`, so that a wild benchmark counts little. σ is the
    standard error of w, were it fitted alone. So a bell stays at 0 until it has `price` standard
    errors of evidence. The method is iteratively reweighted least squares, with coordinate descent.

    Rows are numbered configuration × gates + gate. A coupler's row is its CZ alone: the fit takes
    its two qubits' errors, as the model has them, out of each cycle error, and holds them fixed.

    Args:
        problem: The processor and circuit, with their estimator.
        noise: The relative scatter of benchmarks about the best model that there is.
        estimator: Whether to start from the problem's estimator, or from its spectra alone.
    """

    def __init__(self, problem: Problem, noise: float, estimator: bool = True) -> None:
        if not estimator:
            bare = replace(problem.processor, extra_terms=ExtraTerms(), shapes=())
            problem = Problem(bare, problem.circuit, weights=problem.weights)
        self.problem = problem
        self.noise = noise
        self.gates = len(problem.layout.gates)
        self.basis = Basis(problem, estimator)
        self.describer = Describer(problem, self.basis)

        self.weights = self.basis.columns["mean"].copy()
        self.scales = np.ones(len(self.basis.owner_spreads))
        self.curvatures: Floats = np.zeros(len(self.weights))
        self.far_pairs: Ints = np.zeros((0, 2), int)

        # Each of these has a row for each configuration.
        self.measured = np.zeros((0, self.gates))
        self.guess = np.zeros((0, self.gates))  # the errors about which the fit is linearized
        self.fixed = np.zeros((0, self.gates))  # the errors that no weight scales
        self.idle_mhz = np.zeros((0, self.basis.qubits))  # NaN where the gates ran in isolation
        self.trust = np.zeros(0)  # how much its benchmarks still count
        self._entries: list[Entries] = []

    def observe(self, configuration: Configuration, errors: Floats, parallel: bool = True) -> None:
        """`errors` has each gate's benchmark, or NaN. The configuration must state `upper`."""
        entries = self.describer.entries(configuration, parallel)
        first_row = np.int32(self.measured.size)
        self._entries.append(entries._replace(row=entries.row + first_row))
        errors = np.clip(errors, LEAST_ERROR, MOST_ERROR)
        errors = np.where(self.problem.circuit.used, errors, np.nan)
        idle_mhz = configuration.idle_mhz if parallel else np.full(self.basis.qubits, np.nan)
        self.measured = np.vstack([self.measured, errors])
        self.guess = np.vstack([self.guess, np.full(self.gates, np.nan)])
        self.fixed = np.vstack([self.fixed, self._fixed_errors(configuration)])
        self.idle_mhz = np.vstack([self.idle_mhz, idle_mhz])
        self.trust = np.append(self.trust, 1.0)

    def expect(self, spectra: Spectra) -> None:
        """Take these spectra from now on. Earlier benchmarks keep those of their own time."""
        self.problem = self.problem.with_spectra(spectra)
        self.describer = Describer(self.problem, self.basis)

    def forget(self, share: float) -> None:
        """Let every benchmark so far count this much less, and drop those that hardly count."""
        self.trust *= 1 - share
        stale = np.count_nonzero(self.trust < LEAST_TRUST)
        if not stale:
            return
        entries = joined(self._entries)
        first_row = np.int32(stale * self.gates)
        is_kept = entries.row >= first_row
        kept = Entries._make(field[is_kept] for field in entries)
        self._entries = [kept._replace(row=kept.row - first_row)]
        self.measured = self.measured[stale:]
        self.guess = self.guess[stale:]
        self.fixed = self.fixed[stale:]
        self.idle_mhz = self.idle_mhz[stale:]
        self.trust = self.trust[stale:]

    def fit(self, refits: int = 3, sweeps: int = 8) -> None:
        """Go on from the last fit. Each refit weighs the benchmarks anew by their agreement, and
        then makes `sweeps` passes over the weights."""
        basis = self.basis
        near = self._sorted(joined(self._entries))
        self._entries = [near]
        by_owner, owner_starts = kernels.sorted_by(near.owner, len(self.scales))
        for refit in range(refits):
            if refit <= 1:  # the far pairs change once, at the end of refit 0
                entries = joined([near, self._sorted(self._far_entries())])  # their keys come last
                key_starts = kernels.starts_of(entries.key, basis.keys)
            rows = self._rows(entries)
            is_active, self.curvatures = kernels.screen(
                basis.columns, self.weights, entries, self.scales, rows, basis.keys
            )
            active = np.flatnonzero(is_active)
            kernels.fit_columns(
                basis.columns, self.weights, active, entries, key_starts, self.scales, rows, sweeps
            )
            table = self.table()
            kernels.fit_owners(
                entries, by_owner, owner_starts, table, basis.owner_spreads, self.scales, rows
            )
            if refit == 0:
                self._find_far_pairs(entries, rows)

    def table(self) -> Floats:
        """Every curve, end to end."""
        table = np.zeros(self.basis.keys)
        kernels.tabulate(self.basis.columns, self.weights, squared=False, table=table)
        return table

    def model(self, caution: float = 0.0) -> Problem:
        """The problem on the learned processor. `caution` is added to a qubit's error wherever it
        has not been measured, since a defect could lie there unseen."""
        table = self.table()
        if caution:
            own = self.basis.own_keys
            doubt = np.sqrt(self._variances()[own])
            table[own] += caution * doubt / doubt.max()
        return self._problem_of(table)

    def doubt(self) -> Problem:
        """The same, with each curve's standard deviation in place of its value."""
        return self._problem_of(np.sqrt(self._variances()))

    def _variances(self) -> Floats:
        """Those of the table, were every weight fitted alone."""
        columns = self.basis.columns
        variances = 1 / (self.curvatures + 1 / columns["spread"] ** 2)
        # A bell that needs more evidence is that much less likely to be there.
        likelihood = np.exp(-(columns["price"] ** 2) / 2)
        table = np.zeros(self.basis.keys)
        kernels.tabulate(columns, variances * likelihood, squared=True, table=table)
        return table

    def _problem_of(self, table: Floats) -> Problem:
        return learned_problem(self.problem, self.basis, table, self.scales, self.far_pairs)

    def _sorted(self, entries: Entries) -> Entries:
        order, _ = kernels.sorted_by(entries.key, self.basis.keys)
        return Entries._make(field.take(order) for field in entries)

    def _fixed_errors(self, configuration: Configuration) -> Floats:
        """What no weight scales: an iSWAP's c-phase, and the user's own terms."""
        errors = self.problem.own_errors(configuration).values()
        return np.sum([np.zeros(self.gates), *errors], axis=0)

    def _predicted(self, entries: Entries) -> Floats:
        """Each benchmark, indexed [configuration, gate]."""
        errors = self.fixed.copy()
        kernels.predict(entries, self.table(), self.scales, errors.ravel())
        errors[:, self.basis.qubits :] += errors[:, self.problem.layout.ends].sum(axis=2)
        return errors

    def _update_guess(self, predicted: Floats) -> None:
        """A guess moves halfway to the prediction, on the logarithm. That of a new benchmark
        starts near what was measured."""
        measured = self.measured
        self.guess = np.sqrt(self.guess * predicted.clip(LEAST_ERROR))
        is_new = np.isnan(self.guess) & np.isfinite(measured)
        if is_new.any():
            first = predicted.clip(measured / NEAR, measured * NEAR)
            self.guess = np.where(is_new, np.maximum(first, self._least_plausible()), self.guess)

    def _rows(self, entries: Entries) -> Rows:
        """Student's t on the logarithm, as least squares about the guess, which this updates."""
        predicted = self._predicted(entries)
        self._update_guess(predicted)
        miss = np.log(self.measured / self.guess)
        precision = (TAILS + 1) / (TAILS * self.noise**2 + miss**2) / self.guess**2
        precision *= self.trust[:, None]
        residual = self.guess * (1 + miss) - predicted
        return Rows(
            residual=np.nan_to_num(residual).ravel(),
            precision=np.nan_to_num(precision).ravel(),
            scratch=np.zeros(self.measured.size),
        )

    def _least_plausible(self) -> Floats:
        """Per gate: half the lower quartile of its kind. A benchmark far below the others would
        have a far greater precision, and the fit would believe it for ever if it began there."""
        least = np.zeros(self.gates)
        for kind in (slice(self.basis.qubits), slice(self.basis.qubits, None)):
            measured = self.measured[:, kind]
            known = measured[np.isfinite(measured)]
            if len(known):
                quartile = len(known) // 4
                least[kind] = np.partition(known, quartile)[quartile] / 2
        return least

    def _far_entries(self) -> Entries:
        """One for each qubit of a far pair, in each configuration in which the two idles meet."""
        pairs = self.far_pairs
        gaps_mhz = self.idle_mhz[:, pairs[:, 0]] - self.idle_mhz[:, pairs[:, 1]]
        lines = np.nan_to_num(far_line(gaps_mhz))
        configuration, pair = np.nonzero(lines)
        keys = self.basis.curves["far"].first + pair.repeat(2)
        rows = (configuration[:, None] * self.gates + pairs[pair]).ravel()
        return typed_entries(keys, rows, NOBODY, lines[configuration, pair].repeat(2))

    def _find_far_pairs(self, entries: Entries, rows: Rows) -> None:
        """They are sought in what is left with each qubit's own bells taken away, since those would
        explain any one coincidence."""
        qubits = self.basis.qubits
        own = self.basis.curves["own"]
        own_and_far = self.table()
        own_and_far[: own.first] = 0
        residual = rows.residual.copy()
        kernels.predict(entries, own_and_far, self.scales, residual)
        pairs, heights = likeliest_partners(
            self.problem.layout,
            self.idle_mhz,
            residual.reshape(self.measured.shape)[:, :qubits],
            rows.precision.reshape(self.measured.shape)[:, :qubits],
        )
        # The pairs start from the heights found, and the own bells of newly paired qubits from
        # nothing, so that the fit begins with the simpler account.
        newly_paired = np.setdiff1d(pairs, self.far_pairs)
        qubit_of_column = (self.basis.columns["low"] - own.first) // own.size
        self.weights[np.isin(qubit_of_column, newly_paired)] = 0
        far_weights = self.weights[-qubits:]  # the far pairs' columns come last
        far_weights[:] = 0
        far_weights[: len(pairs)] = heights
        self.far_pairs = pairs
