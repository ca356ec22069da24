"""The error components of SI III B (2024), in plain NumPy. docs/model.md has the equations.

This is the reference: reports come from here, and the compiled kernels are tested against it.
"""

import numpy as np

from snake_env.arrays import Floats, Ints
from snake_env.circuits.circuit import Circuit
from snake_env.gates.trajectories import Trajectories
from snake_env.processor.configuration import Configuration
from snake_env.processor.processor import Processor
from snake_env.processor.spectra import Spectra

EXCURSION_UNIT_MHZ = 300.0
US_PER_NS = 1e-3
# A qubit that relaxes for a time t adds this times tΓ1 to the average error of its gate.
SQ_RELAXATION, CZ_RELAXATION = 1 / 3, 2 / 5


def error_components(
    processor: Processor, spectra: Spectra, circuit: Circuit, configuration: Configuration
) -> dict[str, Floats]:
    """Each weight's unweighted component, per gate (qubits, then couplers).

    The configuration must state `upper` for every coupler.
    """
    layout, control = processor.layout, processor.control
    qubits, couplers = np.arange(len(layout.qubits)), np.arange(len(layout.couplers))
    idle = configuration.idle_mhz
    paths, on = Trajectories.of(processor, circuit.kinds), np.tile(layout.ends, 2)
    offsets = paths.offsets_mhz[couplers, configuration.stated_upper]
    plateau = configuration.interaction_mhz[:, None] + offsets  # [coupler, place]
    idle_cell, plateau_cell = spectra.cell(idle), spectra.cell(plateau)

    def over_qubits(per_place: Floats) -> Floats:
        """The sum over a gate's two qubits of the mean over its plateaus."""
        return per_place.sum(axis=1) / 2

    def along_trajectory(spectrum: Floats) -> Floats:
        """The time average over ramps and plateaus."""
        on_ramp = ramp_mean(spectrum, on, idle_cell[on], plateau_cell)
        ramp = paths.ramp_fraction[:, None]
        return over_qubits((1 - ramp) * spectrum[on, plateau_cell] + ramp * on_ramp)

    sq_us, cz_us = control.sq_ns * US_PER_NS, paths.duration_ns * US_PER_NS
    excursion = (plateau - idle[on]) / EXCURSION_UNIT_MHZ
    sq = {
        "floor": np.ones(len(qubits)),
        "relaxation": SQ_RELAXATION * sq_us * spectra.relaxation_per_us[qubits, idle_cell],
        "dephasing": sq_us * spectra.flux_sensitivity[qubits, idle_cell],
    }
    cz = {
        "floor": processor.cz_floor,
        "relaxation": CZ_RELAXATION * cz_us * along_trajectory(spectra.relaxation_per_us),
        "dephasing": cz_us * along_trajectory(spectra.flux_sensitivity),
        "distortion": processor.distortion * over_qubits(excursion**2),
    }
    places = np.concatenate([np.tile(idle[:, None], 4), plateau])
    met = circuit.encounters
    with_idle = met["other"] < len(qubits)
    for name, errors in collisions(processor, circuit, places).items():
        idling, active = (
            np.bincount(met["gate"], errors * among, len(places)).astype(float)
            for among in (with_idle, ~with_idle)
        )
        sq[f"stray_{name}"], cz[f"stray_idle_{name}"] = np.split(idling, [len(qubits)])
        cz[f"stray_{name}"] = active[len(qubits) :]
    return {
        **{f"sq_{name}": np.concatenate([x, np.zeros(len(couplers))]) for name, x in sq.items()},
        **{f"cz_{name}": np.concatenate([np.zeros(len(qubits)), x]) for name, x in cz.items()},
    }


def ramp_mean(spectrum: Floats, qubit: Ints, start: Ints, stop: Ints) -> Floats:
    """The mean of a qubit's samples from one cell to another, both included."""
    low, high = np.minimum(start, stop), np.maximum(start, stop)
    total = np.cumsum(spectrum, axis=1)
    return (total[qubit, high] - total[qubit, low] + spectrum[qubit, low]) / (high - low + 1)


def lorentzian(detuning_mhz: Floats, chi_mhz: Floats, linewidth_mhz: Floats) -> Floats:
    """The Lorentzian for exchange at coupling χ, broadened by the pulse's finite length."""
    return 4 * chi_mhz**2 / (linewidth_mhz**2 + 4 * chi_mhz**2 + detuning_mhz**2)


def collisions(processor: Processor, circuit: Circuit, places: Floats) -> dict[str, Floats]:
    """Collisions of the 01 and 12 transitions, per encounter. `places` is indexed [gate, place]."""
    met, control = circuit.encounters, processor.control
    detuning = places[met["gate"], met["place"]] - places[met["other"], met["other_place"]]
    eta = processor.anharmonicity_mhz[met["qubit"]]
    other_eta = processor.anharmonicity_mhz[met["other_qubit"]]
    chi = processor.stray_mhz[met["pair"]]
    is_sq = met["gate"] < len(processor.layout.qubits)
    linewidth = np.where(is_sq, control.sq_linewidth_mhz, control.cz_linewidth_mhz)

    def at(detuning: Floats) -> Floats:
        return met["share"] * lorentzian(detuning, chi, linewidth)

    return {
        "01_01": at(detuning),
        "01_12": at(detuning + other_eta) + at(detuning - eta),
        "12_12": at(detuning - eta + other_eta),
    }
