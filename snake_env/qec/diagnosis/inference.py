"""From detector counts to each source's strength: least squares, with a heavy-tailed prior."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy  # its parts load on first use, which keeps them out of every command's start

from snake_env.qec.diagnosis import kernels
from snake_env.qec.diagnosis.counts import DetectorCounts
from snake_env.qec.diagnosis.design import Design
from snake_env.support.numerics.arrays import Floats, Ints

# Chosen: each channel beside a two-qubit gate, roughly as in Table B.5 of Eickbusch et al. (2024).
USUAL = {
    "two-qubit": 1.0,
    "single-qubit": 0.2,
    "cphase": 0.1,
    "readout": 1.2,
    "reset": 0.25,
    "data idle": 1.3,
    "other idle": 0.1,
}

# All the rest are chosen too.
PRIOR_SCALE = 0.5  # relative to the level of a source's channel
PRIOR_DEGREES = 3.0  # of freedom, of Student's t
FIRST_SQUARED_OFFSET = 100  # The first pass takes each source to be ten scales from its level.
LEAST_PRIOR_LEVEL = 0.5  # The scale follows a level down to this share of the usual one.
LEAST_LEVEL = 0.05  # of the usual one, at the start of a fit
OVERLAP = 2.0  # The statistics share events, so each says less than it would alone.
PASSES = 5
REWEIGHTING_PASS = 1  # After it, the variances come from the model.
LEAST_VARIANCE = 0.25  # of the variance that the counts themselves give
RIDGE = 1e-10  # added to the diagonal, as a share of it, so that Cholesky's method cannot fail


class _Channels(NamedTuple):
    of_source: Ints
    usual: Floats  # each channel's entry in USUAL
    sums: Floats  # [group, channel]: `Design.sums`, added up over each channel's sources


@lru_cache(maxsize=8)
def _channels(design: Design) -> _Channels:
    names, of_source = np.unique([source.channel for source in design.sources], return_inverse=True)
    membership = scipy.sparse.csr_array(np.eye(len(names))[of_source])
    usual = np.array([USUAL[name] for name in names])
    return _Channels(of_source, usual, (design.sums @ membership).toarray())


class Fit:
    """The strength s of each source, which minimizes

        Σ_groups w (y − A s)² / OVERLAP  +  (ν + 1) Σ_sources ln(1 + (s − m)² / (ν σ²)).

    Here y is a group's measured sum, w the inverse of its variance, and A is `design.sums`. The
    second term is a Student's t prior with ν = PRIOR_DEGREES. Its centre m is the *level* of the
    source's channel, which is the median of that channel's strengths, and σ is PRIOR_SCALE × m. So
    the prior decides only what the events leave open, and an outlier frees itself from it.

    The minimum is approached by PASSES of iteratively reweighted least squares. Each pass clips the
    strengths at zero, and updates the levels.

    Attributes:
        design: The circuit's.
        counts: What was fitted.
        strength: For each source, s.
        samples: For each group, how many times one of its sets was counted.
        sums: For each group, y.
        weights: For each group, w.
    """

    def __init__(self, design: Design, counts: DetectorCounts, known: Floats | float = 0.0) -> None:
        """`known` is the part of each group's sum that no source makes. It is left out of y."""
        self.design = design
        self.counts = counts
        self._known = known
        self.samples = counts.shots * design.places
        self.sums = kernels.measured_sums(design.subsets, counts.parities) - known
        self.strength = self._fit_strengths()

    def _fit_strengths(self) -> Floats:
        design = self.design
        channels = _channels(design)
        channel, usual = channels.of_source, channels.usual
        measured_variances = kernels.variances(design.subsets, self.counts.parities)
        self._set_weights(measured_variances)

        levels = self._fit_levels(channels)
        least_levels = LEAST_PRIOR_LEVEL * usual * np.average(levels / usual, weights=usual)
        strength = levels[channel]
        for pass_index in range(PASSES):
            centre = levels[channel]
            scale = PRIOR_SCALE * np.maximum(levels, least_levels)[channel]
            if pass_index == 0:
                squared_offset = FIRST_SQUARED_OFFSET * scale**2
            else:
                squared_offset = (strength - centre) ** 2
            precision = (PRIOR_DEGREES + 1) / (PRIOR_DEGREES * scale**2 + squared_offset)
            strength = self._best_strengths(precision, centre)
            levels = np.array([np.median(strength[channel == c]) for c in range(len(usual))])
            if pass_index == REWEIGHTING_PASS:
                # Weights from the events alone would favour the counts that fell short by chance.
                modelled = kernels.variances(design.subsets, self._parities(strength))
                self._set_weights(np.maximum(modelled, LEAST_VARIANCE * measured_variances))
        return strength

    def _best_strengths(self, precision: Floats, centre: Floats) -> Floats:
        """Under a Gaussian prior."""
        self._set_prior(precision)
        return self._solve(self._right_side + precision * centre).clip(0)

    def _parities(self, strength: Floats) -> Floats:
        sums = self.design.sums @ strength + self._known
        return kernels.expected_parities(self.design.subsets, sums)

    def _fit_levels(self, channels: _Channels) -> Floats:
        """One strength l ≥ 0 for each channel, to start from. It minimizes

            Σ_groups w (y − B l)²  +  Σ_channels (l / guess − 1)²,

        where B is `channels.sums`, and the guess is the multiple of USUAL that fits best. So the
        usual proportions decide between channels that the events cannot tell apart.
        """
        usual_sums = channels.sums @ channels.usual
        weighted_usual = self.weights * usual_sums
        multiple = (weighted_usual @ self.sums) / (weighted_usual @ usual_sums)
        guess = channels.usual * max(multiple, 1 / self.samples.max())

        weighted = channels.sums.T * self.weights
        normal_matrix = weighted @ channels.sums + np.diag(guess**-2.0)
        right_side = weighted @ self.sums + 1 / guess
        # `nnls` takes a least-squares problem, and not its normal equations.
        root = np.linalg.cholesky(normal_matrix)
        levels, _ = scipy.optimize.nnls(root.T, np.linalg.solve(root, right_side))
        return np.maximum(levels, LEAST_LEVEL * guess)

    def _weights(self, variances: Floats) -> Floats:
        # The second term keeps the weight finite for a group that had no event.
        return self.samples / (variances + 1 / self.samples)

    def _set_weights(self, variances: Floats) -> None:
        """From the variances in one sample, the events' part of the normal equations: AᵀWA and
        AᵀWy. The matrix is banded, and indexed [column, row − column]."""
        a = self.design.sums
        self.weights = self._weights(variances)
        discounted = self.weights / OVERLAP
        self._information = np.zeros((a.shape[1], self.design.bandwidth))
        kernels.banded_product(a.indptr, a.indices, a.data, discounted, self._information)
        self._right_side = (discounted * self.sums) @ a

    def _set_prior(self, precision: Floats) -> None:
        """Add a Gaussian prior to the normal equations, and factor them."""
        matrix = self._information.copy()
        matrix[:, 0] = matrix[:, 0] * (1 + RIDGE) + precision
        self._cholesky = scipy.linalg.cholesky_banded(
            matrix.T, overwrite_ab=True, lower=True, check_finite=False
        )

    def _solve(self, right_side: Floats) -> Floats:
        is_lower = True
        return scipy.linalg.cho_solve_banded(
            (self._cholesky, is_lower), right_side, check_finite=False
        )
