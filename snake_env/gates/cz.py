"""The CZ gate's trajectory: both qubits ramp to the |11>↔|02> resonance, wait, and return."""

import numpy as np

from snake_env.arrays import Floats
from snake_env.processor.processor import Processor


def plateau_offsets_mhz(processor: Processor) -> Floats:
    """Plateau minus interaction frequency, indexed [coupler, which qubit is upper, qubit].

    The upper qubit visits |2>, so the two sit its anharmonicity apart, around the interaction.
    """
    half = processor.anharmonicity_mhz[processor.layout.ends] / 2
    return half[:, :, None] * np.array([[1.0, -1.0], [-1.0, 1.0]])


def interaction_bounds_mhz(processor: Processor, offsets: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest interaction that keeps both plateaus in bounds, [coupler, upper]."""
    bounds = processor.plateau_bounds_mhz[processor.layout.ends][:, None]
    low, high = bounds[..., 0] - offsets, bounds[..., 1] - offsets
    return np.maximum(low[..., 0], low[..., 1]), np.minimum(high[..., 0], high[..., 1])
