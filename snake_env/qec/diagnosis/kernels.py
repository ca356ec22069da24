"""Counting the parities of sets of detectors, 64 shots at a time, and what follows from them.

A subset of a set is a bit mask over its places. A *word* holds one detector's events in 64 shots.
"""

import numpy as np

from snake_env.support.compiled.jit import kernel, lean
from snake_env.support.numerics.arrays import Floats, Ints

WIDEST = 4  # detectors in a set
SUBSETS = 2**WIDEST
LEAST_PARITY = 1e-4  # Chosen: it keeps logarithms and quotients of parities finite.
_SIZES = np.array([mask.bit_count() for mask in range(SUBSETS)])
u64 = np.uint64


@lean
def _ones(x: np.uint64) -> int:
    """The number of set bits. The compiler turns this idiom into one instruction."""
    x -= (x >> u64(1)) & u64(0x5555555555555555)
    x = (x & u64(0x3333333333333333)) + ((x >> u64(2)) & u64(0x3333333333333333))
    x = (x + (x >> u64(4))) & u64(0x0F0F0F0F0F0F0F0F)
    return np.int64((x * u64(0x0101010101010101)) >> u64(56))  # type: ignore[return-value]


@kernel
def by_detector(packed: np.ndarray, detectors: int) -> np.ndarray:
    """From [shot, byte] to [detector, word]. Bits past the detectors are dropped."""
    words = np.zeros((detectors, (len(packed) + 63) // 64), u64)
    for shot in range(len(packed)):
        word = shot // 64
        place = u64(shot % 64)
        for d in range(detectors):
            words[d, word] |= u64((packed[shot, d >> 3] >> (d & 7)) & 1) << place
    return words


@kernel
def apply_errors(indptr: Ints, indices: Ints, errors: Ints, shots: Ints, words: np.ndarray) -> None:
    """Let `errors[i]` happen in `shots[i]`. The first two are `Design.flipped`, in CSR form."""
    for i in range(len(errors)):
        for k in range(indptr[errors[i]], indptr[errors[i] + 1]):
            words[indices[k], shots[i] // 64] ^= u64(1) << u64(shots[i] % 64)


@kernel
def count_odd(
    words: np.ndarray, sets: Ints, group: Ints, first: int, step: int, extra: int, odd: Ints
) -> None:
    """Add to `odd[group, mask]` the shots in which that subset has an odd number of events.

    `first`, `step` and `extra` are a `Fold`. A set that starts in its period is counted in each of
    the extra periods too, and a later one is shifted past them.
    """
    for s in range(len(sets)):
        start = sets[s, 0]
        row = odd[group[s]]
        first_period = extra if start >= first + step else 0
        last_period = extra if start >= first else 0
        for period in range(first_period, last_period + 1):
            shift = period * step
            a, b, c, d = start + shift, sets[s, 1] + shift, sets[s, 2] + shift, sets[s, 3] + shift
            # Comparisons are added up here, so that no branch is needed to find the padding.
            size = 1 + (sets[s, 1] >= 0) + (sets[s, 2] >= 0) + (sets[s, 3] >= 0)
            for w in range(words.shape[1]):
                x = words[a, w]
                row[0b01] += _ones(x)
                if size > 1:
                    y = words[b, w]
                    row[0b10] += _ones(y)
                    row[0b11] += _ones(x ^ y)
                    # `high` is the mask's upper two bits, which choose among c and d.
                    for high in range(1, 1 << (size - 2)):
                        z = words[c, w] if high & 1 else u64(0)
                        z ^= words[d, w] if high & 2 else u64(0)
                        row[4 * high] += _ones(z)
                        row[4 * high + 0b01] += _ones(z ^ x)
                        row[4 * high + 0b10] += _ones(z ^ y)
                        row[4 * high + 0b11] += _ones(z ^ x ^ y)


@kernel
def expected_parities(subsets: Ints, sums: Floats) -> Floats:
    """The mean of (−1)^events over each subset of each group, from each group's sum.

    By inclusion and exclusion, ln parity(S) = Σ (−2)^|T| sum(T), over the nonempty subsets T of S.
    """
    own = np.empty(len(sums))  # the parity of each group's whole set
    out = np.ones(subsets.shape)
    for g in range(len(sums)):
        total = 0.0
        for mask in range(1, SUBSETS):
            if subsets[g, mask] >= 0:
                sign = 1.0 if _SIZES[mask] & 1 else -1.0
                total += sign * (1 << _SIZES[mask]) * sums[subsets[g, mask]]
        own[g] = max(np.exp(-total), LEAST_PARITY)
    for g in range(len(sums)):
        for mask in range(1, SUBSETS):
            if subsets[g, mask] >= 0:
                out[g, mask] = own[subsets[g, mask]]
    return out


@lean
def _subset_count(subsets: Ints, g: int) -> int:
    """How many subsets a set of this group has, with the empty one."""
    count = 2
    while count < SUBSETS and subsets[g, count] >= 0:
        count *= 2
    return count


@kernel
def measured_sums(subsets: Ints, parities: Floats) -> Floats:
    """The inverse of `expected_parities`: sum(S) = Σ (−1)^|T| ln parity(T) / 2^|S|."""
    sums = np.empty(len(subsets))
    for g in range(len(sums)):
        count = _subset_count(subsets, g)
        numerator, denominator = 1.0, 1.0
        for mask in range(1, count):
            if _SIZES[mask] & 1:
                denominator *= max(parities[g, mask], LEAST_PARITY)
            else:
                numerator *= max(parities[g, mask], LEAST_PARITY)
        sums[g] = np.log(numerator / denominator) / count
    return sums


@kernel
def variances(subsets: Ints, parities: Floats) -> Floats:
    """The variance of each of `measured_sums` in one shot, to first order.

    In one shot, the product of the signs of subsets u and v is the sign of the subset u ^ v.
    """
    out = np.empty(len(subsets))
    slope = np.empty(SUBSETS)  # of the sum against each subset's parity, times `count`
    for g in range(len(out)):
        count = _subset_count(subsets, g)
        total = 0.0
        for mask in range(count):
            sign = -1.0 if _SIZES[mask] & 1 else 1.0
            slope[mask] = sign / max(parities[g, mask], LEAST_PARITY)
        for u in range(count):
            total += slope[u] ** 2
            for v in range(u):
                total += 2 * slope[u] * slope[v] * max(parities[g, u ^ v], LEAST_PARITY)
        out[g] = max(total, 0.0) / count**2
    return out


@kernel
def banded_product(indptr: Ints, indices: Ints, data: Floats, weights: Floats, out: Floats) -> None:
    """Add AᵀWA to `out[column, row − column]`, for an A in CSR form with sorted indices."""
    for g in range(len(weights)):
        for i in range(indptr[g], indptr[g + 1]):
            column = indices[i]
            scaled = weights[g] * data[i]
            for k in range(i, indptr[g + 1]):
                out[column, indices[k] - column] += scaled * data[k]
