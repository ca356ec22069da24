"""What is kept of any number of shots: counted from events, or drawn directly."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from snake_env.qec.diagnosis import kernels
from snake_env.qec.diagnosis.design import Design
from snake_env.support.numerics.arrays import Floats

SAMPLED_SHOTS = 256


class Tally(NamedTuple):
    shots: int
    parities: Floats  # [group, bit mask]: the mean of (−1)^events over that subset


def counted(design: Design, chunks: Iterable[np.ndarray]) -> Tally:
    """Each chunk is bit-packed, with a row for each shot."""
    odd, shots = np.zeros(design.subsets.shape, np.int64), 0
    for packed in chunks:
        words = kernels.by_detector(np.ascontiguousarray(packed), design.program.num_detectors)
        kernels.count_odd(words, design.sets, design.group, *design.fold, odd)
        shots += len(packed)
    return Tally(shots, 1 - odd * (2 / max(shots, 1) / design.places)[:, None])


def expected(design: Design, strength: Floats) -> Floats:
    return kernels.expected_parities(design.subsets, design.sums @ strength)


def drawn(design: Design, strength: Floats, shots: int, rng: np.random.Generator) -> Tally:
    """What so many shots might give, in a time that does not depend on how many they are: the exact
    means, plus the deviations of a small sample, scaled down. So the covariances are right too."""
    few, flipped = min(shots, SAMPLED_SHOTS), design.flipped
    # An error of a given strength happens a Poisson number of times, and two of them cancel.
    errors = np.repeat(np.arange(flipped.shape[0]), rng.poisson(few * (design.shares @ strength)))
    words = np.zeros((flipped.shape[1], (few + 63) // 64), np.uint64)
    when = rng.integers(few, size=len(errors))
    kernels.scattered(flipped.indptr, flipped.indices, errors, when, words)
    odd, sampled = np.zeros(design.subsets.shape, np.int64), few * np.bincount(design.group)
    kernels.count_odd(words, design.sets, design.group, 0, 0, 0, odd)
    mean, scale = expected(design, strength), np.sqrt(sampled / (shots * design.places))
    return Tally(shots, mean + scale[:, None] * (1 - odd * (2 / sampled)[:, None] - mean))


def events_by_qubit(design: Design, parities: Floats, qubits: int) -> Floats:
    """In one shot, on the detectors that begin on each qubit."""
    single = design.owner >= 0
    events = design.places[single] * (1 - parities[single, 1]) / 2
    return np.bincount(design.owner[single], events, qubits).astype(float)


def detectors_by_qubit(design: Design, qubits: int) -> Floats:
    return events_by_qubit(design, -np.ones(design.subsets.shape), qubits)


def mean_rate(design: Design, parities: Floats) -> float:
    return float(np.average((1 - parities[:, 1]) / 2, weights=design.places * (design.owner >= 0)))
