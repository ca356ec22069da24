"""Each qubit's leakage, from detectors that fire together though they are cycles apart.

A qubit leaks with some chance in each cycle, and then stays leaked from one cycle to the next with
the chance `survival`. Meanwhile the detectors that watch it are random. That adds p / 2ⁿ to the sum
of any n of them, where p is the chance of a leak that lasts from the first of them to the last.

No Pauli error flips two detectors that are far apart in time, so such pairs tell of leakage alone.
It is fitted to them first, and its part of the other sums is then known to the fit of the gates.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy  # its parts load on first use, which keeps them out of every command's start

from snake_env.circuits.noise import entangles, measures
from snake_env.qec.diagnosis import kernels
from snake_env.qec.diagnosis.counts import DetectorCounts
from snake_env.qec.diagnosis.design import Design, covering, padded
from snake_env.qec.diagnosis.folding import Fold
from snake_env.support.numerics.arrays import Bools, Floats, Ints

# A detector *watches* a qubit if an error of that qubit in one of these channels flips it.
WATCHED_CHANNELS = ("readout", "data idle")
# All the rest are chosen.
LEAST_LAG, MOST_LAG = 2, 4  # cycles between the detectors of a pair
SURVIVALS = (0.4, 0.95)  # the range in which it is fitted
SURVIVAL_STEP = 0.005  # to which it is fitted
USUAL_SURVIVAL = 0.75
SURVIVAL_SPREAD = 0.2  # of its prior, which decides if the shots are too short to tell
RATE_SPREAD = 0.02  # of a rate's prior, which shares leakage out among qubits that look alike
PAIR_OVERLAP = 3.0  # The pairs share events, so each says less than it would alone.
SIGNIFICANT = 4.5  # standard deviations, for one qubit or for all together
BOTH = 0b11  # the bit mask of a whole pair


class _Timeline(NamedTuple):
    """When a folded circuit's detectors come, and which qubits they watch."""

    fold: Fold
    cycle: Ints  # each detector's
    watched: Any  # sparse [qubit, detector]

    @property
    def period(self) -> int:
        """The cycles in one period of the fold."""
        first, step, _ = self.fold
        return int(self.cycle[first + step] - self.cycle[first])

    def share_a_qubit(self, detectors: Ints) -> Bools:
        """Indexed [one of these, detector]: whether the two watch the same qubit."""
        return (self.watched[:, detectors].T @ self.watched).toarray() > 0

    def lengthened(self, periods: int) -> "_Timeline":
        """With up to so many of the periods that were left out put back."""
        first, step, extra = self.fold
        added = min(periods, extra)
        detectors = np.arange(len(self.cycle) + added * step)
        shift = ((detectors - first) // max(step, 1)).clip(0, added)
        original = detectors - shift * step
        cycle = self.cycle[original] + shift * self.period
        return _Timeline(Fold(first, step, extra - added), cycle, self.watched[:, original])


class Exposure:
    """How leakage adds to the sums of some sets of detectors."""

    def __init__(self, timeline: _Timeline, sets: Ints) -> None:
        self.watched = covering(timeline.watched, sets).astype(float)  # [set, qubit]
        self.share = 0.5 ** (sets >= 0).sum(axis=1)
        cycles = timeline.cycle[np.where(sets < 0, sets[:, :1], sets)]
        self.span = np.ptp(cycles, axis=1)
        self.copies = timeline.fold.copies(sets[:, 0])
        self.period = max(timeline.period, 1)
        first, step, extra = timeline.fold
        is_after_the_fold = sets[:, 0] >= first + step
        self.start = cycles.min(axis=1) + is_after_the_fold * extra * self.period

    def sums(self, survival: float) -> Any:
        """Sparse [set, qubit]: the sum for each unit of that qubit's chance to leak in a cycle."""
        # No qubit is leaked when a shot begins. This is the mean over the copies of a folded set.
        per_period = survival**self.period
        mean_over_copies = (1 - per_period**self.copies) / (1 - per_period) / self.copies
        from_earlier_cycles = (1 - survival**self.start * mean_over_copies) / (1 - survival)
        # A detector compares two cycles, so the shortest leak reaches those of the next cycle too.
        from_this_cycle = survival ** (self.span - 1).clip(0)
        lasting = from_this_cycle + from_earlier_cycles * survival**self.span
        return scipy.sparse.diags_array(self.share * lasting) @ self.watched


@dataclass(frozen=True, eq=False)
class LatePairs:
    """The pairs of detectors that watch one qubit, LEAST_LAG to MOST_LAG cycles apart, and share no
    error. Each is a group of its own. The first five attributes are as in a `Design`.

    Attributes:
        qubits: Those that some detector watches, as Stim numbers them.
        timeline: That of the design's own sets.
        exposure: That of the pairs.
    """

    fold: Fold
    sets: Ints
    group: Ints
    subsets: Ints
    places: Floats
    qubits: list[int]
    timeline: _Timeline
    exposure: Exposure


class Leakage(NamedTuple):
    """What the late pairs say. Every rate is 0 unless they show leakage beyond doubt.

    Attributes:
        qubits: As Stim numbers them.
        rates: Each one's chance to leak in a cycle.
        survival: The chance that a leaked qubit is still leaked a cycle later.
        deviations: The standard deviation of each rate, with what the survival's own adds.
        noise: Indexed [qubit, qubit]. It turns standard normal numbers into errors of the rates,
            at this survival.
        per_rate: Sparse [group of the design, qubit]: the sum for each unit of that qubit's rate.
    """

    qubits: list[int]
    rates: Floats
    survival: float
    deviations: Floats
    noise: Floats
    per_rate: Any

    @property
    def sums(self) -> Floats:
        """What leakage adds to the sum of each group of the design."""
        return self.per_rate @ self.rates


def _detector_stages(program: Any) -> Ints:
    """For each detector, how many times gates and then a readout had come before its own."""
    stage = -1
    entangled = False  # since the last readout
    measurements = 0
    stages = []
    ended_in: dict[int, int] = {}  # from the last measurement of a detector to its stage
    for item in program:
        if item.name == "DETECTOR":
            compared = [measurements + target.value for target in item.targets_copy()] or [-1]
            # A shot's last detectors follow those of its last cycle, with no gates between.
            stages.append(max(stage, ended_in.get(min(compared), -1) + 1))
            ended_in.setdefault(max(compared), max(stage, 0))
            continue
        entangled = entangled or entangles(item)
        if entangled and item.num_measurements and measures(item):
            stage += 1
            entangled = False
        measurements += item.num_measurements
    return np.array(stages)


def _watched(design: Design) -> tuple[list[int], Any]:
    """The qubits that detectors watch, and sparse [qubit, detector]: 1 where one does."""
    sources = [i for i, source in enumerate(design.sources) if source.channel in WATCHED_CHANNELS]
    qubits, rows = np.unique([design.sources[i].qubits[0] for i in sources], return_inverse=True)
    shape = len(qubits), len(design.sources)
    own_sources = scipy.sparse.csr_array((np.ones(len(sources)), (rows, sources)), shape=shape)
    flips = own_sources @ design.shares.T @ design.flipped
    return qubits.tolist(), scipy.sparse.csr_array(flips > 0).astype(np.int64)


@lru_cache(maxsize=8)
def late_pairs(design: Design) -> LatePairs:
    qubits, watched = _watched(design)
    stages = _detector_stages(design.shortened)
    stages_per_cycle = max(round(stages.max() / design.shortened_cycles), 1)
    timeline = _Timeline(design.fold, stages // stages_per_cycle, watched)
    # Where one error spans more cycles, as it does with no reset, the pairs must lie further apart.
    least_lag = max(LEAST_LAG, Exposure(timeline, design.sets).span.max() + 1)
    most_lag = least_lag + MOST_LAG - LEAST_LAG

    longer = timeline.lengthened(most_lag)
    earlier, later = scipy.sparse.triu(longer.watched.T @ longer.watched).coords
    lag = longer.cycle[later] - longer.cycle[earlier]
    is_late = (lag >= least_lag) & (lag <= most_lag)
    sets = padded(np.column_stack([earlier, later])[is_late]).astype(np.int64)
    # The kernels read of these only which subsets there are.
    subsets = np.full(kernels.SUBSETS, -1)
    subsets[1 : BOTH + 1] = 0
    return LatePairs(
        fold=longer.fold,
        sets=sets,
        group=np.arange(len(sets)),
        subsets=np.tile(subsets, (len(sets), 1)),
        places=longer.fold.copies(sets[:, 0]).astype(float),
        qubits=qubits,
        timeline=timeline,
        exposure=Exposure(longer, sets),
    )


class _PairFit:
    """The rates r ≥ 0 and the survival s that minimize

        Σ_pairs w (y − B(s) r)²  +  Σ_qubits (r / RATE_SPREAD)²
                                 +  ((s − USUAL_SURVIVAL) / SURVIVAL_SPREAD)².

    Here y is a pair's measured sum, w the inverse of its variance over PAIR_OVERLAP, and B is
    `Exposure.sums`.
    """

    def __init__(self, pairs: LatePairs, counts: DetectorCounts) -> None:
        self.exposure = pairs.exposure
        self.sums = kernels.measured_sums(pairs.subsets, counts.parities)
        # Weights from the pairs' own parities would favour those that fell short by chance.
        independent = counts.parities.copy()
        independent[:, BOTH] = independent[:, 0b01] * independent[:, 0b10]
        variances = kernels.variances(pairs.subsets, independent)
        samples = counts.shots * pairs.places
        self.weights = samples / (variances + 1 / samples) / PAIR_OVERLAP

    def _normal_equations(self, survival: float) -> tuple[Floats, Floats]:
        per_rate = self.exposure.sums(survival)
        weighted = per_rate.T @ scipy.sparse.diags_array(self.weights)
        prior = np.eye(per_rate.shape[1]) / RATE_SPREAD**2
        return (weighted @ per_rate).toarray() + prior, weighted @ self.sums

    def is_significant(self) -> bool:
        matrix, right_side = self._normal_equations(USUAL_SURVIVAL)
        each = right_side > SIGNIFICANT * np.sqrt(matrix.diagonal())
        together = right_side.sum() > SIGNIFICANT * np.sqrt(matrix.sum())
        return bool(each.any() or together)

    def rates(self, survival: float) -> Floats:
        matrix, right_side = self._normal_equations(survival)
        # `nnls` takes a least-squares problem, and not its normal equations.
        root = np.linalg.cholesky(matrix)
        rates, _ = scipy.optimize.nnls(root.T, np.linalg.solve(root, right_side))
        return rates

    def _loss(self, survival: float) -> float:
        rates = self.rates(survival)
        misses = self.sums - self.exposure.sums(survival) @ rates
        prior = np.sum((rates / RATE_SPREAD) ** 2)
        prior += ((survival - USUAL_SURVIVAL) / SURVIVAL_SPREAD) ** 2
        return float(self.weights @ misses**2 + prior)

    def survival(self) -> float:
        best = scipy.optimize.minimize_scalar(
            self._loss, bounds=SURVIVALS, options={"xatol": SURVIVAL_STEP}
        )
        return float(best.x)

    def noise(self, survival: float) -> Floats:
        matrix, _ = self._normal_equations(survival)
        return np.linalg.inv(np.linalg.cholesky(matrix)).T

    def deviations(self, survival: float, rates: Floats) -> Floats:
        per_rate = self.exposure.sums(survival)
        nudged = self.exposure.sums(survival + SURVIVAL_STEP)
        slope = (nudged - per_rate) @ rates / SURVIVAL_STEP  # of each sum against the survival
        mixed = (self.weights * slope) @ per_rate
        precision = self.weights @ slope**2 + SURVIVAL_SPREAD**-2
        matrix, _ = self._normal_equations(survival)
        covariance = np.linalg.inv(matrix - np.outer(mixed, mixed) / precision)
        return np.sqrt(covariance.diagonal())


def fit_leakage(design: Design, counts: DetectorCounts) -> Leakage:
    """From the counts of `late_pairs(design)`."""
    pairs = late_pairs(design)
    fit = _PairFit(pairs, counts)
    survival = USUAL_SURVIVAL
    rates: Floats = np.zeros(len(pairs.qubits))
    if fit.is_significant():
        survival = fit.survival()
        rates = fit.rates(survival)

    exposure = Exposure(pairs.timeline, design.sets)
    share_of_group = exposure.copies / design.places[design.group]
    to_groups = scipy.sparse.csr_array(
        (share_of_group, (design.group, np.arange(len(design.sets))))
    )
    per_rate = to_groups @ exposure.sums(survival)
    deviations = fit.deviations(survival, rates)
    return Leakage(pairs.qubits, rates, survival, deviations, fit.noise(survival), per_rate)
