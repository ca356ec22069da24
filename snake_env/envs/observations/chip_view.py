"""The whole chip's raw data and which gates meet, for a policy that looks ahead."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from snake_env.envs.observations.bin_kernels import bin_scratch, choose_bins
from snake_env.envs.observations.chip_data import (
    DISTORTION,
    RELAXATION,
    SENSITIVITY,
    SPRING,
    T1_US,
    USAGE,
    ChipData,
)
from snake_env.estimator.tables import RAMP, STRAY
from snake_env.processor.processor import GRID_MHZ
from snake_env.support.numerics.arrays import Floats, Ints, frozen

PAIR = np.dtype(
    [("gate", int), ("place", int), ("other", int), ("other_place", int), ("strength", float)]
)


class ChipView:
    """A chip's measured data, with no weight or cost. It never changes.

    Gates are numbered as in `Layout.gates`. A *place* is where one qubit sits during a gate. A
    qubit's own gate has one, and a coupler has one for each of its qubits on each plateau.

    Attributes:
        chip_data: The same data as the kernels read it. Its layout may change.
        order: Shape (gates,): the gates as the walk visits them.
        bins: The most bins that a gate has. As an action, it passes a gate by.
    """

    def __init__(self, chip_data: ChipData, order: Ints, bins: int) -> None:
        self.chip_data = chip_data
        self.order = frozen(order, int)
        self.bins = bins

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    @cached_property
    def frequency_mhz(self) -> Floats:
        """Shape (cells,): where the spectra were sampled."""
        cells = np.arange(self.chip_data.spectra.shape[2])
        return frozen(self.chip_data.start_mhz + GRID_MHZ * cells)

    @cached_property
    def relaxation_per_us(self) -> Floats:
        """Shape (qubits, cells): Γ1."""
        return frozen(self.chip_data.spectra[RELAXATION] / T1_US)

    @cached_property
    def flux_sensitivity(self) -> Floats:
        """Shape (qubits, cells)."""
        return frozen(self.chip_data.spectra[SENSITIVITY])

    @cached_property
    def anharmonicity_mhz(self) -> Floats:
        """Shape (qubits,)."""
        return frozen(self.chip_data.anharmonicity_mhz)

    @cached_property
    def readout_mhz(self) -> Floats:
        """Shape (qubits,): the resonators."""
        return frozen(self.chip_data.readout_mhz)

    @cached_property
    def usage(self) -> Floats:
        """Shape (gates,): how often the circuit counts each."""
        return frozen(self.chip_data.gates[:, USAGE])

    @cached_property
    def distortion(self) -> Floats:
        """Shape (gates,): each coupler's measured pulse distortion, and 0 for a qubit."""
        return frozen(DISTORTION * self.chip_data.gates[:, SPRING])

    @cached_property
    def places(self) -> Ints:
        """Shape (gates,): how many each has."""
        return frozen(self.chip_data.variables["places"], int)

    @cached_property
    def qubits(self) -> Ints:
        """Shape (gates, 4): the qubit of each place."""
        return frozen(self.chip_data.variables["qubit"], int)

    @cached_property
    def bin_options(self) -> Ints:
        """Shape (gates, bins): the option that each action gives. Masked bins repeat the last."""
        options = np.zeros((len(self.order), self.bins), np.int64)
        _, rates = bin_scratch(self.bins)
        for gate, choices in enumerate(options):
            choose_bins(self.chip_data, gate, rates, choices)
        return frozen(options, int)

    @cached_property
    def upper(self) -> Ints:
        """Shape (gates, bins): 1 where a coupler's second qubit is the upper one."""
        return frozen(self.bin_options >= self.chip_data.variables["split"][:, None], int)

    @cached_property
    def bin_cells(self) -> Ints:
        """Shape (gates, bins, 4): the cell of the spectra that each place is nearest to."""
        variables = self.chip_data.variables
        gates = np.arange(len(variables))[:, None]
        lowest = variables["cell"][gates, self.upper]  # the first cell of each bin's branch
        steps = self.bin_options - self.upper * variables["split"][:, None]
        return frozen(lowest + steps[..., None], int)

    @cached_property
    def neighbours(self) -> np.ndarray:
        """A PAIR record for each two places whose qubits have a stray coupling, in gates that run
        together. Its strength is χ² in MHz², times how often the circuit counts the two."""
        return self._pairs(STRAY)

    @cached_property
    def ramps(self) -> np.ndarray:
        """A PAIR record for each way of a qubit from its idle, `gate`, to a place of the coupler
        `other`. Its strength is how often the circuit counts it."""
        return self._pairs(RAMP)

    def _pairs(self, kind: int) -> np.ndarray:
        variables = self.chip_data.variables
        links = self.chip_data.links
        owner = np.repeat(np.arange(len(variables)), variables["last"] - variables["first"])
        chosen = (links["kind"] == kind) & (
            owner < links["other"]
        )  # each is stored from both sides
        pairs = np.zeros(chosen.sum(), PAIR)
        pairs["gate"] = owner[chosen]
        pairs["strength"] = self.chip_data.strength[chosen]
        for name in ("place", "other", "other_place"):
            pairs[name] = links[name][chosen]
        pairs.flags.writeable = False
        return pairs
