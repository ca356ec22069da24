"""Counting the parities of sets of detectors, 64 shots at a time, and what follows from them."""

import numpy as np

from snake_env.support.compiled.jit import kernel, lean
from snake_env.support.numerics.arrays import Floats, Ints

WIDEST = 4  # detectors in a set
SUBSETS = 2**WIDEST
LEAST_PARITY = 1e-4
_SIZES = np.array([mask.bit_count() for mask in range(SUBSETS)])
u64 = np.uint64


@lean
def _ones(x: np.uint64) -> int:
    """The compiler knows this for the processor's own count of set bits."""
    x -= (x >> u64(1)) & u64(0x5555555555555555)
    x = (x & u64(0x3333333333333333)) + ((x >> u64(2)) & u64(0x3333333333333333))
    x = (x + (x >> u64(4))) & u64(0x0F0F0F0F0F0F0F0F)
    return np.int64((x * u64(0x0101010101010101)) >> u64(56))  # type: ignore[return-value]


@kernel
def by_detector(packed: np.ndarray, detectors: int) -> np.ndarray:
    """From [shot, byte] to [detector, word]. Bits past the detectors are dropped."""
    words = np.zeros((detectors, (len(packed) + 63) // 64), u64)
    for shot in range(len(packed)):
        word, place = shot // 64, u64(shot % 64)
        for d in range(detectors):
            words[d, word] |= u64((packed[shot, d >> 3] >> (d & 7)) & 1) << place
    return words


@kernel
def scattered(ends: Ints, flipped: Ints, errors: Ints, shots: Ints, words: np.ndarray) -> None:
    """Let each of these errors happen in its shot."""
    for i in range(len(errors)):
        for k in range(ends[errors[i]], ends[errors[i] + 1]):
            words[flipped[k], shots[i] // 64] ^= u64(1) << u64(shots[i] % 64)


@kernel
def count_odd(
    words: np.ndarray, sets: Ints, group: Ints, first: int, step: int, extra: int, odd: Ints
) -> None:
    """Add to `odd[group, mask]` the shots in which that subset has an odd number of events."""
    for s in range(len(sets)):
        start, row = sets[s, 0], odd[group[s]]
        low = extra if start >= first + step else 0
        for period in range(low, (extra if start >= first else 0) + 1):
            shift = period * step
            a, b, c, d = start + shift, sets[s, 1] + shift, sets[s, 2] + shift, sets[s, 3] + shift
            size = 1 + (sets[s, 1] >= 0) + (sets[s, 2] >= 0) + (sets[s, 3] >= 0)
            for w in range(words.shape[1]):
                x = words[a, w]
                row[1] += _ones(x)
                if size > 1:
                    y = words[b, w]
                    row[2] += _ones(y)
                    row[3] += _ones(x ^ y)
                    for high in range(1, 1 << (size - 2)):
                        z = words[c, w] if high & 1 else u64(0)
                        z ^= words[d, w] if high & 2 else u64(0)
                        row[4 * high] += _ones(z)
                        row[4 * high + 1] += _ones(z ^ x)
                        row[4 * high + 2] += _ones(z ^ y)
                        row[4 * high + 3] += _ones(z ^ x ^ y)


@kernel
def expected_parities(subsets: Ints, sums: Floats) -> Floats:
    """The mean of (−1)^events over each subset of each group, from each group's sum."""
    own, out = np.empty(len(sums)), np.ones(subsets.shape)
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
def _count(subsets: Ints, g: int) -> int:
    count = 2
    while count < SUBSETS and subsets[g, count] >= 0:
        count *= 2
    return count


@kernel
def measured_sums(subsets: Ints, parities: Floats) -> Floats:
    """The inverse of `expected_parities`."""
    sums = np.empty(len(subsets))
    for g in range(len(sums)):
        count, above, below = _count(subsets, g), 1.0, 1.0
        for mask in range(1, count):
            if _SIZES[mask] & 1:
                below *= max(parities[g, mask], LEAST_PARITY)
            else:
                above *= max(parities[g, mask], LEAST_PARITY)
        sums[g] = np.log(above / below) / count
    return sums


@kernel
def variances(subsets: Ints, parities: Floats) -> Floats:
    """Of each of `measured_sums` in one shot, to first order."""
    out, slope = np.empty(len(subsets)), np.empty(SUBSETS)
    for g in range(len(out)):
        count, total = _count(subsets, g), 0.0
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
def banded_product(ends: Ints, columns: Ints, values: Floats, weights: Floats, out: Floats) -> None:
    """Add AᵀWA to `out[column, row − column]`, for a sparse A with sorted columns."""
    for g in range(len(weights)):
        for i in range(ends[g], ends[g + 1]):
            column, scaled = columns[i], weights[g] * values[i]
            for k in range(i, ends[g + 1]):
                out[column, columns[k] - column] += scaled * values[k]
