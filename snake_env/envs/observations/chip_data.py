"""A chip as its characterization and its circuit describe it: no weight, and no cost.

Estimator-free features are computed from these data alone, so they cannot depend on the estimator.
"""

from typing import NamedTuple

import numpy as np

from snake_env.estimator.mechanisms import IN_SECOND_LEVEL
from snake_env.estimator.problem import Problem
from snake_env.estimator.wiring import placed_variables, wiring_of
from snake_env.support.numerics.arrays import Floats

# Units, chosen to bring each feature near 1.
T1_US = 20.0
GATE_NS = 30.0
DISTORTION = 1e-3

# The planes of `spectra` and `sums`.
RELAXATION = 0  # Γ1 times T1_US
SENSITIVITY = 1  # to flux

# The columns of `gates`.
USAGE = 0  # how often the circuit counts the gate
HOLD = 1  # its time at rest, over GATE_NS
RAMP_TIME = 2  # its time on ramps, over GATE_NS
SPRING = 3  # its pulse distortion over DISTORTION, which costs as the square of a ramp's length
SUBLATTICE = 4  # its checkerboard colour
SECOND_LEVEL = 5  # the part of its time in |1> that its upper qubit spends in |2> instead
GATE_COLUMNS = 6


class ChipData(NamedTuple):
    """What was measured of a chip, and which gates meet, as arrays that kernels can read."""

    variables: np.ndarray  # [gate]: VARIABLE records
    links: np.ndarray  # LINK records, with the wiring alone filled in
    # [link]: how often the circuit counts it; for stray coupling, times χ² in MHz²
    strength: Floats
    anharmonicity_mhz: Floats  # [qubit]
    spectra: Floats  # [plane, qubit, cell]
    sums: Floats  # the same as running sums, from 0
    gates: Floats  # [gate, column]
    start_mhz: float  # where the spectra start
    readout_mhz: Floats  # [qubit]

    def unmodelled(self) -> "ChipData":
        """The same with no mechanism, so that only measured values choose a gate's bins."""
        gates = self.gates.copy()
        gates[:, SECOND_LEVEL] = 0
        return self._replace(gates=gates)


def chip_data_of(problem: Problem, relaxation_per_us: Floats | None = None) -> ChipData:
    """`relaxation_per_us` replaces the characterization's, as after a scan."""
    processor = problem.processor
    spectra = problem.spectra
    if relaxation_per_us is None:
        relaxation_per_us = spectra.relaxation_per_us
    planes = np.stack([T1_US * relaxation_per_us, spectra.flux_sensitivity])
    wiring = wiring_of(problem.circuit, ())
    coupling = np.append(processor.stray_mhz**2, 1.0)  # a ramp's pair is -1, so it gets the 1
    return ChipData(
        variables=placed_variables(wiring, problem.grid, spectra.start_mhz),
        links=wiring.links,
        strength=(wiring.weight * coupling[wiring.pair]).astype(np.float32),
        anharmonicity_mhz=processor.anharmonicity_mhz.astype(np.float32),
        spectra=planes,
        sums=_running_sums(planes),
        gates=_gate_columns(problem),
        start_mhz=float(spectra.start_mhz),
        readout_mhz=processor.readout_mhz.astype(np.float32),
    )


def _running_sums(spectra: Floats) -> Floats:
    planes, qubits, cells = spectra.shape
    sums = np.zeros((planes, qubits, cells + 1), np.float32)
    np.cumsum(spectra, axis=2, out=sums[:, :, 1:])
    return sums


def _gate_columns(problem: Problem) -> Floats:
    processor = problem.processor
    layout = problem.layout
    paths = problem.grid.trajectories
    ramp_ns = paths.duration_ns * paths.ramp_fraction

    gates = np.zeros((len(layout.gates), GATE_COLUMNS), np.float32)
    gates[:, USAGE] = problem.circuit.gate_weights
    gates[:, SUBLATTICE] = layout.sublattice
    qubits = gates[: len(layout.qubits)]
    qubits[:, HOLD] = processor.control.sq_ns / GATE_NS
    couplers = gates[len(layout.qubits) :]
    couplers[:, HOLD] = (paths.duration_ns - ramp_ns) / GATE_NS
    couplers[:, RAMP_TIME] = ramp_ns / GATE_NS
    couplers[:, SPRING] = processor.distortion / DISTORTION
    if processor.extra_terms.second_level:
        couplers[:, SECOND_LEVEL] = np.where(paths.cphase_ns > 0, IN_SECOND_LEVEL, 0.0)
    return gates
