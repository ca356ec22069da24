"""Gates in which one qubit stays at its idle.

Their interaction follows from that idle. Solvers see this as a steep cost on the held qubit's
excursion, which keeps the cost pairwise. `aligned` then takes out the few MHz that they may leave.
"""

import numpy as np

from snake_env.estimator.options import OptionGrid
from snake_env.processor.processor import GRID_MHZ, Processor
from snake_env.support.numerics.arrays import Bools, Floats, Ints

STIFFNESS = 2e-5  # per MHz²; the grid alone leaves up to 1 MHz


def held_errors(processor: Processor, places: Floats) -> Floats:
    """Per gate. `places` is indexed [gate, place]."""
    qubits = len(processor.layout.qubits)
    ends = np.tile(processor.layout.ends, 2)
    excursions = (places[qubits:] - places[ends, 0]) * np.tile(processor.held, 2)
    return np.pad(STIFFNESS * (excursions**2).sum(axis=1) / 2, (qubits, 0))


def aligned(grid: OptionGrid, held: Bools, options: Ints) -> Ints:
    """With each such interaction where the held qubit's idle puts it, if the other gets there."""
    options = np.array(options)
    layout = grid.layout
    for coupler, end in np.argwhere(held).tolist():
        gate = len(layout.qubits) + coupler
        qubit = layout.couplers[coupler][end]
        idle_mhz, _ = grid.setting(qubit, options[qubit])
        _, upper = grid.setting(gate, options[gate])
        for branch in (upper, 1 - upper):
            wanted = idle_mhz - grid.offsets_mhz[gate, branch, end]
            step = round((wanted - grid.lowest_mhz[gate, branch]) / GRID_MHZ)
            if 0 <= step < grid.counts[gate, branch]:
                options[gate] = step + branch * grid.counts[gate, 0]
                break
    return options
