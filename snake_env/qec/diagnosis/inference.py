"""From a tally to each source's strength: weighted least squares, with a heavy-tailed prior.

The prior holds each source near the others of its channel. That decides only what the events leave
open, and an outlier frees itself from it.
"""

from functools import cached_property, lru_cache

import numpy as np
import scipy  # its parts load on first use, which keeps them out of every command's start

from snake_env.qec.diagnosis import kernels
from snake_env.qec.diagnosis.design import Design
from snake_env.qec.diagnosis.tallies import Tally, drawn, expected
from snake_env.support.numerics.arrays import Floats, Ints

# Chosen: each channel beside a two-qubit gate, roughly as in Table B.5 of Eickbusch et al. (2024).
USUAL = {"two-qubit": 1.0, "single-qubit": 0.2, "cphase": 0.1, "readout": 1.2, "reset": 0.25}
USUAL |= {"data idle": 1.3, "other idle": 0.1}
SPREAD, TAIL = 0.5, 3.0  # of the prior: its relative scale, and its degrees of freedom
OVERLAP = 2.0  # the statistics share events, so each says less than it would alone
REFITS, DRAWS = 5, 100


@lru_cache(maxsize=8)
def _structure(design: Design) -> tuple[Ints, Floats, Floats, int]:
    """Each source's channel, the usual size of those, the sums by channel, and the band's width."""
    names, channel = np.unique([source.channel for source in design.sources], return_inverse=True)
    sums, member = design.sums, scipy.sparse.csr_array(np.eye(len(names))[channel])
    filled = np.flatnonzero(np.diff(sums.indptr))
    band = (sums.indices[sums.indptr[filled + 1] - 1] - sums.indices[sums.indptr[filled]]).max()
    return channel, np.array([USUAL[n] for n in names]), (sums @ member).toarray(), int(band) + 1


class Fit:
    """`strength` has an entry for each source."""

    def __init__(self, design: Design, tally: Tally) -> None:
        self.design, self.tally, self.samples = design, tally, tally.shots * design.places
        self.sums = kernels.measured_sums(design.subsets, tally.parities)
        self.seen = kernels.variances(design.subsets, tally.parities)
        channel, usual, by_channel, self.band = _structure(design)
        self._weigh(self.seen)
        levels = self._levels(by_channel, usual)
        least = 0.5 * usual * np.average(levels / usual, weights=usual)
        self.strength = levels[channel]
        for refit in range(REFITS):
            centre, scale = levels[channel], SPREAD * np.maximum(levels, least)[channel]
            off = (self.strength - centre) ** 2 if refit else 100 * scale**2
            self.prior = (TAIL + 1) / (TAIL * scale**2 + off)
            self.strength = self._solve(self.pull + self.prior * centre).clip(0)
            levels = np.array([np.median(self.strength[channel == c]) for c in range(len(usual))])
            if refit == 1:
                # Weights from the events alone would favour the counts that fell short by chance.
                modelled = kernels.variances(design.subsets, expected(design, self.strength))
                self._weigh(np.maximum(modelled, self.seen / 4))

    def _weigh(self, variances: Floats) -> None:
        a, self.weights = self.design.sums, self.samples / (variances + 1 / self.samples)
        self.information = np.zeros((a.shape[1], self.band))
        kernels.banded_product(
            a.indptr, a.indices, a.data, self.weights / OVERLAP, self.information
        )
        self.pull = (self.weights / OVERLAP * self.sums) @ a

    def _levels(self, by_channel: Floats, usual: Floats) -> Floats:
        """One strength for each channel. The usual proportions decide between equals."""
        weighted, column = by_channel.T * self.weights, by_channel @ usual
        size = (self.weights * column) @ self.sums / ((self.weights * column) @ column)
        guess = usual * max(size, 1 / self.samples.max())
        root = np.linalg.cholesky(weighted @ by_channel + np.diag(guess**-2.0))
        found = scipy.optimize.nnls(
            root.T, np.linalg.solve(root, weighted @ self.sums + 1 / guess)
        )[0]
        return np.maximum(found, 0.05 * guess)

    def _solve(self, right: Floats) -> Floats:
        matrix = self.information.copy()
        matrix[:, 0] = matrix[:, 0] * (1 + 1e-10) + self.prior
        self.root = (
            scipy.linalg.cholesky_banded(matrix.T, True, lower=True, check_finite=False),
            True,
        )
        return scipy.linalg.cho_solve_banded(self.root, right, check_finite=False)

    @cached_property
    def _misfit(self) -> tuple[float, float]:
        """χ² for each statistic; and beyond chance, the share of the correlations that it is."""
        modelled, joint = self.design.sums @ self.strength, self.design.owner < 0
        squares = self.weights * (self.sums - modelled) ** 2
        signal = max(self.weights[joint] @ x[joint] ** 2 for x in (self.sums, modelled))
        excess = squares.sum() - 2 * len(squares) - 50
        return float(squares.mean()), float(max(excess, 0) / max(signal, excess, 1.0))

    @property
    def chi_squared(self) -> float:
        return self._misfit[0]

    @property
    def unexplained(self) -> float:
        return self._misfit[1]

    def deviations(self) -> Floats:
        """[source, draw]: how far the truth may be from `strength`. Each draw fits new events from
        the fitted chip, under a prior that is shaken too. A poor fit widens them."""
        design, rng, noise = self.design, np.random.default_rng(0), max(self.chi_squared, 1) ** 0.5
        exact, pulls = design.sums @ self.strength, []
        for _ in range(DRAWS):
            tally = drawn(design, self.strength, self.tally.shots, rng)
            off = noise * (kernels.measured_sums(design.subsets, tally.parities) - exact)
            shaken = np.sqrt(self.prior) * rng.standard_normal(len(self.prior))
            pulls.append((self.weights / OVERLAP * off) @ design.sums + shaken)
        return scipy.linalg.cho_solve_banded(self.root, np.array(pulls).T, check_finite=False)
