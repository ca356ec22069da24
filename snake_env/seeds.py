"""Disjoint ranges of processor seeds, so that nothing trains or tunes on a test processor."""

import numpy as np

TEST = range(0, 1_000_000)
VALIDATION = range(1_000_000, 2_000_000)
CALIBRATION = range(2_000_000, 3_000_000)
TRAINING = range(2**32, 2**62)


def draw_training_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(TRAINING.start, TRAINING.stop))
