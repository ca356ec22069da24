"""What Assign-v0 shows of one gate: a row for each bin of its options."""

import numpy as np

from snake_env.envs.observations.characterization_kernels import characterize
from snake_env.support.numerics.arrays import Floats, Ints
from snake_env.walk.state import Walk


def describe_middle_bins(walk: Walk, gate: int, choices: Ints, rows: Floats) -> None:
    """v0's `describe_bins`: each bin stands for its middle option, and only the nearest collision
    shows. Bins past the last option repeat it."""
    size, spectra = walk.sizes[gate], walk.problem.spectra
    count = min(len(choices), size)
    choices[:] = np.minimum((2 * np.arange(len(choices)) + 1) * size // (2 * count), size - 1)
    data = spectra.relaxation_per_us, spectra.flux_sensitivity
    characterize(walk.tables, *data, walk.options, gate, choices[:count], rows)
