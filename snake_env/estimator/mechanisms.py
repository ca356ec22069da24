"""The error components of SI III B (2024), in plain NumPy. docs/model.md has the equations.

This is the reference: reports come from here, and the compiled kernels are tested against it.
"""

import numpy as np

from snake_env.circuits.circuit import Circuit
from snake_env.processor.configuration import Configuration
from snake_env.processor.gates.trajectories import Trajectories
from snake_env.processor.processor import Processor
from snake_env.processor.spectra import Spectra
from snake_env.processor.weights import Weights
from snake_env.support.numerics.arrays import Floats, Ints

EXCURSION_UNIT_MHZ = 300.0
US_PER_NS = 1e-3
# A qubit that relaxes for a time t adds this times tΓ1 to the average error of its gate.
SQ_RELAXATION, CZ_RELAXATION = 1 / 3, 2 / 5
# A CZ holds one input of four in |02> for half its plateau. That takes a quarter from each qubit's
# time in |1>, and |2> relaxes twice as fast.
IN_SECOND_LEVEL = 1 / 4
# How long a data qubit waits for the others' readout and reset. Chosen: at a T1 of 25 µs, it gives
# the 9e-3 of Table B.5 in Eickbusch et al. (2024).
WAIT_US = 0.45


def error_components(
    processor: Processor, spectra: Spectra, circuit: Circuit, configuration: Configuration
) -> dict[str, Floats]:
    """Each weight's unweighted component, per gate (qubits, then couplers).

    The configuration must state `upper` for every coupler.
    """
    components = own_components(processor, spectra, circuit, configuration)
    places = places_of(processor, circuit, configuration)
    met = circuit.encounters
    on_couplers = gates_on_couplers(circuit)
    for transitions, (_, errors) in resonances(processor, circuit, places).items():
        for count in range(3):
            name = collision_weight(count, transitions)
            of_this_kind = np.where(on_couplers == count, errors, 0)
            summed = np.bincount(met["gate"], of_this_kind, len(places)).astype(float)
            components[name] = components.get(name, 0) + summed
    return components


def own_components(
    processor: Processor, spectra: Spectra, circuit: Circuit, configuration: Configuration
) -> dict[str, Floats]:
    """Those that a gate has with no neighbour near."""
    layout, control = processor.layout, processor.control
    qubits, couplers = np.arange(len(layout.qubits)), np.arange(len(layout.couplers))
    idle = configuration.idle_mhz
    paths = Trajectories.of(processor, circuit.kinds)
    on = np.tile(layout.ends, 2)  # [coupler, place]: the qubit that sits there
    places = places_of(processor, circuit, configuration)
    plateau = places[len(qubits) :]  # [coupler, place]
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
    if processor.extra_terms.second_level:
        # The upper qubit's 1–2 frequency is where the lower one sits.
        rate = spectra.relaxation_per_us
        upper = configuration.stated_upper
        high, high_cell = on[couplers, upper], plateau_cell[couplers, upper]
        low, low_cell = on[couplers, 1 - upper], plateau_cell[couplers, 1 - upper]
        change = 2 * rate[high, low_cell] - rate[high, high_cell] - rate[low, low_cell]
        cz["relaxation"] += CZ_RELAXATION * US_PER_NS * paths.cphase_ns * IN_SECOND_LEVEL * change
    return {
        **{f"sq_{name}": np.concatenate([x, np.zeros(len(couplers))]) for name, x in sq.items()},
        **{f"cz_{name}": np.concatenate([np.zeros(len(qubits)), x]) for name, x in cz.items()},
    }


def wait_errors(spectra: Spectra, weights: Weights, qubit: Ints | int, idle_mhz: Floats) -> Floats:
    """The average error of one wait at these idles. A qubit relaxes and dephases as in its gate."""
    at = qubit, spectra.cell(idle_mhz)
    relaxing = SQ_RELAXATION * weights.sq_relaxation * spectra.relaxation_per_us[at]
    return WAIT_US * (relaxing + weights.sq_dephasing * spectra.flux_sensitivity[at])


def ramp_mean(spectrum: Floats, qubit: Ints, start: Ints, stop: Ints) -> Floats:
    """The mean of a qubit's samples from one cell to another, both included."""
    low, high = np.minimum(start, stop), np.maximum(start, stop)
    total = np.cumsum(spectrum, axis=1)
    return (total[qubit, high] - total[qubit, low] + spectrum[qubit, low]) / (high - low + 1)


def lorentzian(detuning_mhz: Floats, chi_mhz: Floats, linewidth_mhz: Floats) -> Floats:
    """The Lorentzian for exchange at coupling χ, broadened by the pulse's finite length."""
    return 4 * chi_mhz**2 / (linewidth_mhz**2 + 4 * chi_mhz**2 + detuning_mhz**2)


def places_of(processor: Processor, circuit: Circuit, configuration: Configuration) -> Floats:
    """Where each gate's qubits sit while it runs, in MHz, indexed [gate, place]."""
    offsets = Trajectories.of(processor, circuit.kinds).offsets_mhz
    offsets = offsets[np.arange(len(offsets)), configuration.stated_upper]
    idle, interaction = configuration.idle_mhz[:, None], configuration.interaction_mhz[:, None]
    return np.concatenate([np.tile(idle, 4), interaction + offsets])


def gates_on_couplers(circuit: Circuit) -> Ints:
    """Per encounter, how many of its two gates are two-qubit ones."""
    met = circuit.encounters
    qubits = len(circuit.layout.qubits)
    return (met["gate"] >= qubits).astype(int) + (met["other"] >= qubits)


def collision_weight(on_couplers: int, transitions: str) -> str:
    """The name of the weight on one kind of collision."""
    kind = ("sq_stray", "cz_stray_idle", "cz_stray")[on_couplers]
    return "_".join([kind, *sorted(transitions.split("-"))])


def resonances(
    processor: Processor, circuit: Circuit, places: Floats
) -> dict[str, tuple[Floats, Floats]]:
    """For each pair of transitions, the gate's qubit's first: every encounter's detuning from that
    resonance, and its unweighted error. `places` is indexed [gate, place]."""
    met, control = circuit.encounters, processor.control
    detuning = places[met["gate"], met["place"]] - places[met["other"], met["other_place"]]
    eta = processor.anharmonicity_mhz[met["qubit"]]
    other_eta = processor.anharmonicity_mhz[met["other_qubit"]]
    chi = processor.stray_mhz[met["pair"]]
    is_sq = gates_on_couplers(circuit) == 0
    linewidth = np.where(is_sq, control.sq_linewidth_mhz, control.cz_linewidth_mhz)
    detunings = {
        "01-01": detuning,
        "01-12": detuning + other_eta,
        "12-01": detuning - eta,
        "12-12": detuning - eta + other_eta,
    }
    return {
        name: (x, met["share"] * lorentzian(x, chi, linewidth)) for name, x in detunings.items()
    }
