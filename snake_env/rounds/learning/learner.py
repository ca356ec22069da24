"""The learner: it takes benchmarks as they come, and keeps a model of the chip fitted to them."""

from dataclasses import replace

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.processor.processor import ExtraTerms
from snake_env.processor.spectra import Spectra
from snake_env.rounds.learning import kernels
from snake_env.rounds.learning.basis import Basis, far_line
from snake_env.rounds.learning.entries import Describer
from snake_env.rounds.learning.export import learned_problem
from snake_env.rounds.learning.far_pairs import likeliest_partners
from snake_env.rounds.learning.kernels import Entries, Rows
from snake_env.support.numerics.arrays import Floats, Ints

MOST_ERROR = 0.2  # a gate that reads higher is simply bad
LEAST_ERROR = 1e-6
TAILS = 4.0  # the degrees of freedom of Student's t, on the logarithm
LEAST_TRUST = 0.05
NEAR = 1.3  # the first fit of a benchmark is linearized within this factor of it


def _joined(parts: list[Entries]) -> Entries:
    return Entries(*map(np.concatenate, zip(*parts, strict=True)))


class Learner:
    """Rows are numbered configuration × gates + gate. A coupler's row is its CZ alone: the fit
    takes its two qubits' errors, as the model has them, out of each cycle error."""

    def __init__(self, problem: Problem, noise: float, estimator: bool = True) -> None:
        """`noise` is the relative scatter of benchmarks about the best model that there is."""
        if not estimator:
            bare = replace(problem.processor, extra_terms=ExtraTerms(), shapes=())
            problem = Problem(bare, problem.circuit, weights=problem.weights)
        self.problem, self.noise, self.gates = problem, noise, len(problem.layout.gates)
        self.basis = Basis(problem, estimator)
        self.describer = Describer(problem, self.basis)
        self.weights = self.basis.columns["mean"].copy()
        self.scales = np.ones(len(self.basis.owner_spreads))
        self.curvatures: Floats = np.zeros(len(self.weights))
        self.far_pairs: Ints = np.zeros((0, 2), int)
        self.measured, self.guess, self.fixed = np.zeros((3, 0, self.gates))
        self.idle_mhz = np.zeros((0, self.basis.qubits))  # NaN where the gates ran in isolation
        self.trust = np.zeros(0)  # how much each configuration's benchmarks still count
        self._entries: list[Entries] = []

    def observe(self, configuration: Configuration, errors: Floats, parallel: bool = True) -> None:
        """`errors` has each gate's benchmark, or NaN. The configuration must state `upper`."""
        problem, first = self.problem, self.measured.size
        found = self.describer.entries(configuration, parallel)
        self._entries.append(found._replace(row=found.row + np.int32(first)))
        errors = np.where(problem.circuit.used, np.clip(errors, LEAST_ERROR, MOST_ERROR), np.nan)
        idles = configuration.idle_mhz if parallel else np.nan * configuration.idle_mhz
        self.measured, self.idle_mhz = (
            np.vstack([self.measured, errors]),
            np.vstack([self.idle_mhz, idles]),
        )
        self.guess = np.vstack([self.guess, np.nan * errors])
        self.fixed = np.vstack([self.fixed, self._fixed_errors(configuration)])
        self.trust = np.append(self.trust, 1.0)

    def expect(self, spectra: Spectra) -> None:
        """Take these spectra from now on. Earlier benchmarks keep those of their own time."""
        self.problem = self.problem.with_spectra(spectra)
        self.describer = Describer(self.problem, self.basis)

    def forget(self, share: float) -> None:
        """Let every benchmark so far count this much less, and drop those that hardly count."""
        self.trust *= 1 - share
        if stale := int((self.trust < LEAST_TRUST).sum()):
            e, first = _joined(self._entries), np.int32(stale * self.gates)
            kept = Entries._make(part[e.row >= first] for part in e)
            self._entries = [kept._replace(row=kept.row - first)]
            self.trust, self.idle_mhz = self.trust[stale:], self.idle_mhz[stale:]
            self.measured, self.guess = self.measured[stale:], self.guess[stale:]
            self.fixed = self.fixed[stale:]

    def fit(self, refits: int = 3, sweeps: int = 8) -> None:
        """Go on from the last fit. Each refit weighs the benchmarks anew by their agreement."""
        basis, columns = self.basis, self.basis.columns
        near = self._sorted(_joined(self._entries))
        self._entries, by_owner = [near], kernels.sorted_by(near.owner, len(self.scales))
        for refit in range(refits):
            if refit < 2:
                e = _joined([near, self._sorted(self._far_entries())])  # their keys come last
                first = kernels.starts_of(e.key, basis.keys)
            rows = self._rows(e)
            active, self.curvatures = kernels.screen(
                columns, self.weights, e, self.scales, rows, basis.keys
            )
            known = columns, self.weights, np.flatnonzero(active), e, first, self.scales, rows
            kernels.fit_columns(*known, sweeps)
            kernels.fit_owners(e, *by_owner, self.table(), basis.owner_spreads, self.scales, rows)
            if refit == 0:
                self._find_far_pairs(e, rows)

    def table(self) -> Floats:
        """Every curve, end to end."""
        table = np.zeros(self.basis.keys)
        kernels.tabulate(self.basis.columns, self.weights, False, table)
        return table

    def model(self, caution: float = 0.0) -> Problem:
        """The problem on the learned processor. `caution` is added to a qubit's error wherever it
        has not been measured, since a defect could lie there unseen."""
        table, own = self.table(), self.basis.own_keys
        if caution:
            doubt = np.sqrt(self._variances()[own])
            table[own] += caution * doubt / doubt.max()
        return self._problem_of(table)

    def doubt(self) -> Problem:
        """The same, with each curve's standard deviation in place of its value."""
        return self._problem_of(np.sqrt(self._variances()))

    def _variances(self) -> Floats:
        """Those of the table, were every weight fitted alone."""
        columns, table = self.basis.columns, np.zeros(self.basis.keys)
        variances = 1 / (self.curvatures + 1 / columns["spread"] ** 2)
        # A bell that needs more evidence is that much less likely to be there.
        kernels.tabulate(columns, variances * np.exp(-(columns["price"] ** 2) / 2), True, table)
        return table

    def _problem_of(self, table: Floats) -> Problem:
        return learned_problem(self.problem, self.basis, table, self.scales, self.far_pairs)

    def _sorted(self, e: Entries) -> Entries:
        order = kernels.sorted_by(e.key, self.basis.keys)[0]
        return Entries._make(part.take(order) for part in e)

    def _fixed_errors(self, configuration: Configuration) -> Floats:
        """What no weight scales: an iSWAP's c-phase, and the user's own terms."""
        errors = self.problem.own_errors(configuration).values()
        return np.sum([np.zeros(self.gates), *errors], axis=0)

    def _rows(self, e: Entries) -> Rows:
        """Student's t on the logarithm, as least squares about the present guess."""
        qubits, measured, predicted = self.basis.qubits, self.measured, self.fixed.copy()
        kernels.predict(e, self.table(), self.scales, predicted.ravel())
        predicted[:, qubits:] += predicted[:, self.problem.layout.ends].sum(axis=2)
        guess = np.sqrt(self.guess * predicted.clip(LEAST_ERROR))
        if (new := np.isnan(guess) & np.isfinite(measured)).any():
            first = predicted.clip(measured / NEAR, measured * NEAR)
            guess = np.where(new, np.maximum(first, self._least_plausible()), guess)
        self.guess, miss = guess, np.log(measured / guess)
        precision = (TAILS + 1) / (TAILS * self.noise**2 + miss**2) / guess**2
        precision *= self.trust[:, None]
        residual = guess * (1 + miss) - predicted
        residual, precision = (np.nan_to_num(x).ravel() for x in (residual, precision))
        return Rows(residual, precision, np.zeros(measured.size))

    def _least_plausible(self) -> Floats:
        """Per gate. A benchmark far below the others would have a far greater precision, and the
        fit would believe it for ever if it began there."""
        least, qubits = np.zeros(self.gates), self.basis.qubits
        for kind in (slice(qubits), slice(qubits, None)):
            known = self.measured[:, kind][np.isfinite(self.measured[:, kind])]
            if len(known):
                least[kind] = np.partition(known, len(known) // 4)[len(known) // 4] / 2
        return least

    def _far_entries(self) -> Entries:
        pairs, first = self.far_pairs, self.basis.curves["far"].first
        lines = np.nan_to_num(
            far_line(self.idle_mhz[:, pairs[:, 0]] - self.idle_mhz[:, pairs[:, 1]])
        )
        number, pair = np.nonzero(lines)
        rows = (number[:, None] * self.gates + pairs[pair]).ravel()
        keys, rows = (x.astype(np.int32) for x in (first + pair.repeat(2), rows))
        return Entries(keys, rows, 0 * rows, lines[number, pair].repeat(2).astype(np.float32))

    def _find_far_pairs(self, e: Entries, rows: Rows) -> None:
        """Judged on what is left with each qubit's own bells taken away, since those would explain
        any one coincidence."""
        basis, own = self.basis, self.basis.curves["own"]
        table, residual = self.table(), rows.residual.copy()
        table[: own.first] = 0
        kernels.predict(e, table, self.scales, residual)
        shape = self.measured.shape
        left, care = (x.reshape(shape)[:, : basis.qubits] for x in (residual, rows.precision))
        found, heights = likeliest_partners(self.problem.layout, self.idle_mhz, left, care)
        # The far pairs' columns come last. They start from the heights found, and the pairs' own
        # bells from nothing, so that the fit begins with the simpler account.
        new = np.setdiff1d(found, self.far_pairs)
        starts = basis.columns["low"]
        self.weights[(starts >= own.first) & np.isin((starts - own.first) // own.size, new)] = 0
        self.far_pairs, self.weights[-basis.qubits :] = found, 0
        self.weights[-basis.qubits :][: len(found)] = heights
