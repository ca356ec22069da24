"""The fit to a real chip's events, whose noise is never quite the model's."""

from functools import cached_property

import numpy as np
import scipy  # its parts load on first use, which keeps them out of every command's start

from snake_env.qec.diagnosis import kernels
from snake_env.qec.diagnosis.counts import DetectorCounts, draw_counts
from snake_env.qec.diagnosis.design import Design
from snake_env.qec.diagnosis.inference import OVERLAP, Fit
from snake_env.qec.diagnosis.leakage import Leakage
from snake_env.support.numerics.arrays import Floats

# All of these are chosen.
HELD = 1e6  # times the events' own precision, which holds a strength at zero
DRAWS = 100  # of the bootstrap
# By chance alone, χ² may reach so much for each statistic, and so much more.
CHANCE_PER_STATISTIC = 2
CHANCE_MARGIN = 50
LEAST_SUM = 1e-4  # that the misfit is in proportion to


class MeasuredFit(Fit):
    """A `Fit` that differs in three ways.

    - Leakage's part is taken from each sum beforehand.
    - A strength that would be negative is held at zero, and the others are fitted again. Clipping
      alone would leave them too high, since they had been making up for it.
    - If χ² is beyond chance, each sum's variance grows by `misfit` times that sum, until χ² is
      within chance. Otherwise more shots would only bend the errors further to what the model
      lacks.

    Attributes:
        leakage: The chip's.
        misfit: 0 if the model fits.
        sampling_weights: For each group, the inverse of its variance from the shots alone.
    """

    def __init__(self, design: Design, counts: DetectorCounts, leakage: Leakage) -> None:
        self.leakage = leakage
        self.misfit = 0.0
        self._misfit_variances = np.zeros(len(design.places))
        super().__init__(design, counts, leakage.sums)
        if self._excess > 0:
            sizes = (self._fitted_sums + leakage.sums).clip(LEAST_SUM)
            self.misfit = self._fit_misfit(sizes)
            self._misfit_variances = self.misfit * sizes
            self.strength = self._fit_strengths()

    def _fit_misfit(self, sizes: Floats) -> float:
        squares = self.residuals**2

        def excess(misfit: float) -> float:
            variances = 1 / self.sampling_weights + misfit * sizes
            return float(np.mean(squares / variances)) - CHANCE_PER_STATISTIC

        return scipy.optimize.brentq(excess, 0, np.mean(squares / sizes))

    def _weights(self, variances: Floats) -> Floats:
        self.sampling_weights = super()._weights(variances)
        return 1 / (1 / self.sampling_weights + self._misfit_variances)

    def _best_strengths(self, precision: Floats, centre: Floats) -> Floats:
        right_side = self._right_side + precision * centre
        holding = HELD * (self._information[:, 0] + precision)
        is_held = np.zeros(len(centre), bool)
        while True:
            self._set_prior(precision + holding * is_held)
            strength = np.where(is_held, 0.0, self._solve(right_side))
            if strength.min() >= 0:
                break
            is_held |= strength < 0
        self._prior_precision = precision  # the last pass's, for the bootstrap
        return strength

    @property
    def _fitted_sums(self) -> Floats:
        return self.design.sums @ self.strength

    @property
    def residuals(self) -> Floats:
        """For each group, the measured sum less the fitted one."""
        return self.sums - self._fitted_sums

    @cached_property
    def fitted_parities(self) -> Floats:
        """Those that endless shots of the fitted chip would give, with its leakage."""
        return self._parities(self.strength)

    @property
    def chi_squared(self) -> float:
        """χ² for each statistic, against the noise of the shots alone."""
        return float(np.mean(self.sampling_weights * self.residuals**2))

    @property
    def _excess(self) -> float:
        """The χ² beyond what chance gives."""
        return (self.chi_squared - CHANCE_PER_STATISTIC) * len(self.sums) - CHANCE_MARGIN

    @property
    def unexplained(self) -> float:
        """The χ² beyond what chance gives, as a share of the correlations between detectors."""
        weights = np.where(self.design.is_single, 0.0, self.sampling_weights)
        measured = weights @ (self.sums + self.leakage.sums) ** 2
        fitted = weights @ (self._fitted_sums + self.leakage.sums) ** 2
        return float(max(self._excess, 0) / max(measured, fitted, self._excess, 1.0))

    def _drawn_noise(self, rng: np.random.Generator) -> Floats:
        """How far each sum might be off: by the shots, by the misfit and by the leakage's fit."""
        design = self.design
        counts = draw_counts(design, self.strength, self.counts.shots, rng)
        from_shots = kernels.measured_sums(design.subsets, counts.parities) - self._fitted_sums
        widening = max(float(np.mean(self.weights * self.residuals**2)), 1) ** 0.5
        misfit_deviations = np.sqrt(OVERLAP * self._misfit_variances)
        noise = widening * from_shots + misfit_deviations * rng.standard_normal(len(self.sums))
        if self.leakage.rates.any():
            rate_errors = self.leakage.noise @ rng.standard_normal(len(self.leakage.rates))
            noise += self.leakage.per_rate @ rate_errors
        return noise

    def deviations(self) -> Floats:
        """How far the truth may be from `strength`, indexed [source, draw].

        This is a parametric bootstrap. Each draw fits new events from the fitted chip, under a
        prior whose centre is drawn too. A poor fit widens the deviations.
        """
        rng = np.random.default_rng(0)
        # No strength is held here, since one that was fitted as zero need not be zero.
        self._set_prior(self._prior_precision)
        right_sides = []
        for _ in range(DRAWS):
            from_events = (self.weights / OVERLAP * self._drawn_noise(rng)) @ self.design.sums
            from_prior = np.sqrt(self._prior_precision) * rng.standard_normal(len(self.strength))
            right_sides.append(from_events + from_prior)
        return self._solve(np.array(right_sides).T)
