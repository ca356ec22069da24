"""The unit of a reward, and the noise on it."""

import numpy as np

REWARD_UNIT = 5e-3  # from v1 on, in summed cycle error: about what one good coupler costs


def noise_factors(noise: float, rng: np.random.Generator, *, revisit: bool) -> tuple[float, float]:
    """On what a step's gates cost now, and in a later pass on what they cost before. Each of the
    two is one benchmark, with noise of its own."""
    now = rng.lognormal(0, noise)
    before = rng.lognormal(0, noise) if revisit else 1.0
    return now, before
