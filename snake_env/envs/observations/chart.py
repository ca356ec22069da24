"""A chip as its characterization and its circuit describe it: no weight, and no cost.

Estimator-free features are computed from a Chart alone, so they cannot depend on the estimator.
"""

from typing import NamedTuple

import numpy as np

from snake_env.estimator.mechanisms import IN_SECOND_LEVEL
from snake_env.estimator.problem import Problem
from snake_env.estimator.wiring import placed_variables, wiring_of
from snake_env.support.numerics.arrays import Floats

# Units that bring each feature near 1.
T1_US, GATE_NS, DISTORTION = 20.0, 30.0, 1e-3
RELAXATION, SENSITIVITY = 0, 1  # the planes of `spectra` and `sums`
USAGE, HOLD, RAMP_TIME, SPRING, SUBLATTICE, SECOND_LEVEL = range(6)  # the columns of `gates`


class Chart(NamedTuple):
    variables: np.ndarray  # VARIABLE records
    links: np.ndarray  # LINK records, with the wiring alone filled in
    # [link]: how often the circuit counts it; for stray coupling, times χ² in MHz²
    strength: Floats
    anharmonicity_mhz: Floats  # [qubit]
    spectra: Floats  # [plane, qubit, cell]: Γ1 times T1_US, and flux sensitivity
    sums: Floats  # the same as running sums, from 0
    # [gate, column]: how often it counts, its time at rest and on ramps, its pulse distortion,
    # and the part of its time in |1> that its upper qubit spends in |2> instead
    gates: Floats
    start_mhz: float  # where the spectra start
    readout_mhz: Floats  # [qubit]

    def unmodelled(self) -> "Chart":
        """The same with no mechanism, so that only measured values choose a gate's bins."""
        gates = self.gates.copy()
        gates[:, SECOND_LEVEL] = 0
        return self._replace(gates=gates)


def chart_of(problem: Problem, relaxation_per_us: Floats | None = None) -> Chart:
    """`relaxation_per_us` replaces the characterization's, as after a scan."""
    processor, circuit, spectra = problem.processor, problem.circuit, problem.spectra
    wiring, paths = wiring_of(circuit, ()), problem.grid.trajectories
    rate = spectra.relaxation_per_us if relaxation_per_us is None else relaxation_per_us
    planes = np.stack([T1_US * rate, spectra.flux_sensitivity])
    sums = np.zeros((*planes.shape[:2], planes.shape[2] + 1), np.float32)
    np.cumsum(planes, axis=2, out=sums[:, :, 1:])
    qubits, ramp_ns = len(processor.t1_us), paths.duration_ns * paths.ramp_fraction
    gates = np.zeros((len(wiring.variables), 6), np.float32)
    gates[:, USAGE], gates[:, SUBLATTICE] = circuit.gate_weights, problem.layout.sublattice
    gates[:qubits, HOLD] = processor.control.sq_ns / GATE_NS
    gates[qubits:, HOLD] = (paths.duration_ns - ramp_ns) / GATE_NS
    gates[qubits:, RAMP_TIME] = ramp_ns / GATE_NS
    gates[qubits:, SPRING] = processor.distortion / DISTORTION
    if processor.extra_terms.second_level:
        gates[qubits:, SECOND_LEVEL] = IN_SECOND_LEVEL * (paths.cphase_ns > 0)
    coupling = np.append(processor.stray_mhz**2, 1.0)  # a ramp's pair is -1
    return Chart(
        placed_variables(wiring, problem.grid, spectra.start_mhz),
        wiring.links,
        (wiring.weight * coupling[wiring.pair]).astype(np.float32),
        processor.anharmonicity_mhz.astype(np.float32),
        planes,
        sums,
        gates,
        float(spectra.start_mhz),
        processor.readout_mhz.astype(np.float32),
    )
