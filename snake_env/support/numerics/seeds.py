"""Disjoint ranges of processor seeds, so that nothing trains or tunes on a test processor."""

import hashlib

import numpy as np

TEST = range(0, 1_000_000)
VALIDATION = range(1_000_000, 2_000_000)
CALIBRATION = range(2_000_000, 3_000_000)
TRAINING = range(2**32, 2**62)
FRESH = range(2**62, 2**63)


def draw_training_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(TRAINING.start, TRAINING.stop))


def spread_out(seed: int) -> int:
    """A batch seeds environment i with seed + i, so runs must start far apart to share no
    processor."""
    word = np.random.SeedSequence(seed).generate_state(1)[0]
    return int(word >> 2)  # With 30 bits, seed + i still fits in the 32 that NumPy's seeding takes.


def derived_seed(*parts: object) -> int:
    """A seed from which none of its parts can be worked out."""
    text = " ".join(map(str, parts))
    digest = hashlib.sha256(text.encode()).digest()
    return int.from_bytes(digest[:7])  # Seven bytes fit in an int64.
