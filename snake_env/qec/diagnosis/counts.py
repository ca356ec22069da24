"""All that a fit needs of any number of shots: counted from their events, or drawn directly."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from snake_env.qec.diagnosis import kernels
from snake_env.qec.diagnosis.design import Design
from snake_env.qec.diagnosis.folding import Fold
from snake_env.support.numerics.arrays import Floats

if TYPE_CHECKING:
    from snake_env.qec.diagnosis.leakage import LatePairs

SAMPLED_SHOTS = 256  # Chosen: the most shots that `draw_counts` really simulates.
FIRST_DETECTOR = 0b1  # the bit mask of the subset that holds only a set's first detector


class DetectorCounts(NamedTuple):
    """How often each of a design's sets of detectors, and each subset, had an odd number of events.

    Attributes:
        shots: How many were counted.
        parities: Indexed [group, bit mask of a subset]: the mean of (−1)^events over that subset.
    """

    shots: int
    parities: Floats


def count_events(
    design: Design, pieces: Iterable[np.ndarray], *more: "LatePairs"
) -> list[DetectorCounts]:
    """The counts of the design's sets, and then of any more, in one pass over the pieces.

    Each piece is bit-packed, with a row for each shot.
    """
    tables: list[Design | LatePairs] = [design, *more]
    odds = [np.zeros(table.subsets.shape, np.int64) for table in tables]
    shots = 0
    for packed in pieces:
        words = kernels.by_detector(np.ascontiguousarray(packed), design.program.num_detectors)
        for table, odd in zip(tables, odds, strict=True):
            kernels.count_odd(words, table.sets, table.group, *table.fold, odd)
        shots += len(packed)

    counts = []
    for table, odd in zip(tables, odds, strict=True):
        fall_per_odd = 2 / max(shots, 1) / table.places
        counts.append(DetectorCounts(shots, 1 - odd * fall_per_odd[:, None]))
    return counts


def expected_parities(design: Design, strength: Floats) -> Floats:
    """The parities that endless shots would give, if each source had this strength."""
    return kernels.expected_parities(design.subsets, design.sums @ strength)


def _simulated_events(
    design: Design, strength: Floats, shots: int, rng: np.random.Generator
) -> np.ndarray:
    """Shots of the folded circuit, indexed [detector, word of 64 shots]."""
    flipped = design.flipped
    error_count, detector_count = flipped.shape
    # An error of a given strength happens a Poisson number of times, and two of them cancel.
    occurrences = rng.poisson(shots * (design.shares @ strength))
    errors = np.repeat(np.arange(error_count), occurrences)
    shot_of_error = rng.integers(shots, size=len(errors))
    words = np.zeros((detector_count, (shots + 63) // 64), np.uint64)
    kernels.apply_errors(flipped.indptr, flipped.indices, errors, shot_of_error, words)
    return words


def draw_counts(
    design: Design, strength: Floats, shots: int, rng: np.random.Generator
) -> DetectorCounts:
    """What so many shots might give, in a time that does not depend on how many they are.

    The parities are the exact means, plus the deviations of a small sample, scaled down. So their
    covariances are right too.
    """
    simulated_shots = min(shots, SAMPLED_SHOTS)
    words = _simulated_events(design, strength, simulated_shots, rng)
    odd = np.zeros(design.subsets.shape, np.int64)
    kernels.count_odd(words, design.sets, design.group, *Fold(), odd)
    samples = simulated_shots * np.bincount(design.group)
    sampled_parities = 1 - odd * (2 / samples)[:, None]

    mean = expected_parities(design, strength)
    scale = np.sqrt(samples / (shots * design.places))
    return DetectorCounts(shots, mean + scale[:, None] * (sampled_parities - mean))


def firing_rates(parities: Floats) -> Floats:
    """For each group, the share of shots in which its first detector fires."""
    return (1 - parities[:, FIRST_DETECTOR]) / 2


def mean_rate(design: Design, parities: Floats) -> float:
    """The mean detection rate, over all the detectors of a shot."""
    return float(np.average(firing_rates(parities), weights=design.detector_places))


def events_by_qubit(design: Design, parities: Floats, qubits: int) -> Floats:
    """The mean number of events in one shot, on the detectors that begin on each qubit."""
    single = design.is_single
    events = design.places[single] * firing_rates(parities)[single]
    return np.bincount(design.owner[single], weights=events, minlength=qubits).astype(float)


def detectors_by_qubit(design: Design, qubits: int) -> Floats:
    """How many of one shot's detectors begin on each qubit."""
    always_firing = -np.ones(design.subsets.shape)
    return events_by_qubit(design, always_firing, qubits)
