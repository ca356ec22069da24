"""How well predictions do within each configuration, and for whole configurations.

A pooled rank correlation flatters an estimator, since much of it comes from telling bad
configurations from good ones. A lab needs to know which gate to move, and which good configuration
to keep.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from snake_env.estimator.measurements import Sweep
from snake_env.rounds.learning.prediction import LEAST_PREDICTION, rank_correlation
from snake_env.support.numerics.arrays import Floats

FEWEST_RANKED = 4  # chosen: the order of fewer configurations says nothing


class Mean(NamedTuple):
    """A configuration's mean error, over the gates that were measured."""

    configuration: str
    predicted: float
    measured: float

    @property
    def log_ratio(self) -> float:
        return float(np.log(self.measured / self.predicted))

    def __str__(self) -> str:
        return f"{1e3 * self.predicted:.3g} for {1e3 * self.measured:.3g}"


class ByConfiguration(NamedTuple):
    """For one kind of benchmark. A correlation is None where there is too little to rank."""

    rank_within: float | None  # of one configuration's gates, averaged by their numbers
    good: int  # how many configurations are in the better half, by their measured means
    rank_of_good: float | None  # of those configurations' means
    worst_mean: Mean  # the one that is off by the largest factor
    mean_factor: float  # measured over predicted means, in the geometric mean
    worst_scaled_mean: Mean  # once each is multiplied by the factor that the others give


class _Group(NamedTuple):
    """The benchmarks of one configuration in one mode."""

    name: str
    parallel: bool
    predicted: Floats
    measured: Floats


def _groups(sweeps: Sequence[Sweep], guess: Floats, gates: slice) -> list[_Group]:
    errors = np.array([sweep.errors for sweep in sweeps])
    rows_of = defaultdict(list)
    for row, sweep in enumerate(sweeps):
        rows_of[sweep.name, sweep.parallel].append(row)
    groups = []
    for (name, parallel), rows in rows_of.items():
        measured = errors[rows, gates]
        known = np.isfinite(measured)
        if known.any():
            predicted = guess[rows, gates].clip(LEAST_PREDICTION)
            groups.append(_Group(name, parallel, predicted[known], measured[known]))
    return groups


def _of_one_mode(groups: list[_Group]) -> list[_Group]:
    """The parallel ones, if there are any. Isolated gates would pass for good configurations."""
    return [group for group in groups if group.parallel] or groups


def rank_of_medians(sweeps: Sequence[Sweep], gates: slice) -> float | None:
    """The pooled rank correlation of one who is told each configuration's measured median, and
    knows nothing of any gate."""
    errors = np.array([sweep.errors for sweep in sweeps])
    groups = _groups(sweeps, errors, gates)
    medians = [np.full_like(group.measured, np.median(group.measured)) for group in groups]
    measured = [group.measured for group in groups]
    return rank_correlation(np.concatenate(medians), np.concatenate(measured))


def configuration_means(sweeps: Sequence[Sweep], guess: Floats, gates: slice) -> list[Mean]:
    """`guess` is indexed [sweep, gate]."""
    return [
        Mean(group.name, float(group.predicted.mean()), float(group.measured.mean()))
        for group in _of_one_mode(_groups(sweeps, guess, gates))
    ]


def _rank_within(groups: list[_Group]) -> float | None:
    ranks = []
    sizes = []
    for group in groups:
        rank = rank_correlation(group.predicted, group.measured)
        if rank is not None:
            ranks.append(rank)
            sizes.append(len(group.measured))
    return float(np.average(ranks, weights=sizes)) if ranks else None


def _rank_of(means: list[Mean]) -> float | None:
    if len(means) < FEWEST_RANKED:
        return None
    predicted = np.array([mean.predicted for mean in means])
    measured = np.array([mean.measured for mean in means])
    return rank_correlation(predicted, measured)


def _factor(means: list[Mean]) -> float:
    if not means:
        return 1.0
    return float(np.exp(np.mean([mean.log_ratio for mean in means])))


def _worst(means: list[Mean]) -> Mean:
    return max(means, key=lambda mean: abs(mean.log_ratio))


def by_configuration(
    sweeps: Sequence[Sweep], guess: Floats, gates: slice, earlier_factor: float | None = None
) -> ByConfiguration:
    """`guess` is indexed [sweep, gate], and some of these gates must have a benchmark. An
    `earlier_factor` scales every mean, in place of the factor of the other configurations."""
    means = configuration_means(sweeps, guess, gates)
    middle = np.median([mean.measured for mean in means])
    good = [mean for mean in means if mean.measured <= middle]
    scaled = []
    for mean in means:
        factor = earlier_factor or _factor([other for other in means if other is not mean])
        scaled.append(mean._replace(predicted=factor * mean.predicted))
    return ByConfiguration(
        rank_within=_rank_within(_of_one_mode(_groups(sweeps, guess, gates))),
        good=len(good),
        rank_of_good=_rank_of(good),
        worst_mean=_worst(means),
        mean_factor=_factor(means),
        worst_scaled_mean=_worst(scaled),
    )
