"""The estimator's stray term against a simulation of the gate and its spectator."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from snake_env.circuits.circuit import Circuit
from snake_env.estimator.mechanisms import collision_weight, gates_on_couplers, resonances
from snake_env.estimator.sources import generate
from snake_env.processor.family import DEFAULT_FAMILY, PHYSICAL_FAMILY, Family, load_family
from snake_env.processor.gates.spectator import Transmon, spectator_error
from snake_env.processor.layout import Layout
from snake_env.processor.processor import Processor
from snake_env.processor.weights import load_weights
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.numerics.arrays import Floats

FAMILIES = (PHYSICAL_FAMILY, "willow", DEFAULT_FAMILY)
ETA_MHZ, OTHER_ETA_MHZ = 210.0, 204.0  # the anharmonicities of the qubit and of its spectator
CHI_MHZ = 0.5  # their stray coupling
RESONANCES_MHZ = {"12–01": -ETA_MHZ, "01–01": 0.0, "01–12": OTHER_ETA_MHZ}
PEAK_MHZ = 30.0  # the tails are what lies further than this from every resonance
REACH_MHZ = 400.0  # of a sweep, to either side


class Case(NamedTuple):
    """A row of qubits. Frequencies count from the plateau of the one that has the spectator."""

    gate: tuple[Transmon, ...]  # the last has the spectator
    beside: tuple[Transmon, ...]  # the spectator, and its partner if it runs a CZ

    def at(self, detuning_mhz: float) -> list[Transmon]:
        """The qubits beside the gate, moved by this much."""
        return [
            Transmon(idle + detuning_mhz, plateau + detuning_mhz, eta)
            for idle, plateau, eta in self.beside
        ]


# Ramps of 60 and 100 MHz. On an optimized chip, half are from 20 to 110.
_UPPER = Transmon(-ETA_MHZ + 60, -ETA_MHZ, ETA_MHZ), Transmon(100, 0, ETA_MHZ)
_LOWER = Transmon(ETA_MHZ + 60, ETA_MHZ, ETA_MHZ), Transmon(100, 0, ETA_MHZ)
_IDLE = (Transmon(0, 0, OTHER_ETA_MHZ),)
_BUSY = Transmon(-60, 0, OTHER_ETA_MHZ), Transmon(ETA_MHZ + 100, ETA_MHZ, ETA_MHZ)
CASES = {
    "SQ gate": Case((Transmon(0, 0, ETA_MHZ),), _IDLE),
    "CZ, upper qubit": Case(_UPPER, _IDLE),
    "CZ, lower qubit": Case(_LOWER, _IDLE),
    "CZ, upper, beside a CZ": Case(_UPPER, _BUSY),
    "CZ, lower, beside a CZ": Case(_LOWER, _BUSY),
}


def simulated(family: Family, case: Case, detuning_mhz: float) -> float:
    return spectator_error(case.gate, case.at(detuning_mhz), CHI_MHZ, family.control)


def _processor_for(family: Family, case: Case) -> Processor:
    """The row of qubits, whose only stray coupling is the spectator's."""
    row = [*case.gate, *case.beside]
    stray_mhz = np.zeros(len(row) - 1)
    stray_mhz[len(case.gate) - 1] = CHI_MHZ
    return replace(
        generate(f"grid:1x{len(row)}", 0, family=family),
        anharmonicity_mhz=np.array([qubit.anharmonicity_mhz for qubit in row]),
        stray_mhz=stray_mhz,
    )


def _places(case: Case, layout: Layout, detuning_mhz: float) -> Floats:
    """What `mechanisms.places_of` gives, for qubits that all sit at their plateaus."""
    row = [*case.gate, *case.at(detuning_mhz)]
    plateaus_mhz = np.array([qubit.plateau_mhz for qubit in row])
    of_qubits = np.tile(plateaus_mhz[:, None], 4)
    of_couplers = np.tile(plateaus_mhz[layout.ends], 2)
    return np.concatenate([of_qubits, of_couplers])


def estimated(family: Family, case: Case, detunings_mhz: Floats) -> Floats:
    """By the estimator's own code, on the same row of qubits."""
    processor = _processor_for(family, case)
    weights = load_weights(family.weights)
    layout = processor.layout
    qubits = len(layout.qubits)
    every_other_coupler = tuple(range(0, qubits - 1, 2))
    circuit = Circuit("row", layout, (every_other_coupler,))
    # The gate is the first qubit's or the first coupler's, and couplers come after all qubits.
    gate = 0 if len(case.gate) == 1 else qubits
    its_encounters = circuit.encounters["gate"] == gate
    on_couplers = gates_on_couplers(circuit)[its_encounters][0]

    totals = []
    for detuning in detunings_mhz:
        collisions = resonances(processor, circuit, _places(case, layout, detuning))
        total = 0.0
        for transitions, (_, errors) in collisions.items():
            weight = getattr(weights, collision_weight(on_couplers, transitions))
            total += weight * errors[its_encounters].sum()
        totals.append(total)
    return np.array(totals)


def sweep(step_mhz: float) -> Floats:
    """Even steps, and the resonances themselves."""
    return np.union1d(np.arange(-REACH_MHZ, REACH_MHZ, step_mhz), list(RESONANCES_MHZ.values()))


def ratios(detunings_mhz: Floats, estimate: Floats, truth: Floats) -> list[float]:
    """Estimate over truth: of the highest value near each resonance, then of the tails' mean."""
    near = [np.abs(detunings_mhz - centre) < PEAK_MHZ for centre in RESONANCES_MHZ.values()]
    tails = ~np.any(near, axis=0)
    peaks = [float(estimate[window].max() / truth[window].max()) for window in near]
    return [*peaks, float(estimate[tails].mean() / truth[tails].mean())]


def _pulse_settings(family: Family) -> tuple[float, float, float]:
    control = family.control
    return control.sq_ns, control.cz_ns, control.ramp_fraction


def _figure(
    detunings_mhz: Floats, truths: dict[str, Floats], estimates: dict[tuple[str, str], Floats]
) -> Figure:
    figure = Figure(figsize=(9, 2 * len(truths) + 0.5), layout="constrained")
    for axes, case in zip(figure.subplots(len(truths), sharex=True), truths, strict=True):
        axes.plot(detunings_mhz, truths[case], "k.-", lw=0.5, ms=3, label="simulated")
        for family, style in zip(FAMILIES, ("-", ":", "--"), strict=True):
            axes.plot(detunings_mhz, estimates[family, case], style, label=family)
        axes.set(yscale="log", ylim=(3e-7, 1e-2), ylabel="Error", title=case)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    axes.set_xlabel("The spectator's 01 frequency less the qubit's (MHz)")
    return figure


def run(lab: Lab) -> Findings:
    families = {name: load_family(name) for name in FAMILIES}
    pulses = {_pulse_settings(family) for family in families.values()}
    assert len(pulses) == 1, "one simulation serves all the families"
    cases = lab.pick(list(CASES), ["SQ gate", "CZ, upper qubit"])
    detunings = sweep(step_mhz=lab.pick(7, 100))

    truths = {}
    for case in cases:
        task = partial(simulated, families[PHYSICAL_FAMILY], CASES[case])
        truths[case] = np.array(lab.map(task, detunings))
    estimates = {
        (family, case): estimated(families[family], CASES[case], detunings)
        for family in families
        for case in cases
    }
    rows: list[list[Cell]] = [
        [family, case, *ratios(detunings, estimate, truths[case])]
        for (family, case), estimate in estimates.items()
    ]
    table = Table(
        f"The stray term over the simulated error, at χ = {CHI_MHZ} MHz",
        ["family", "gate", *(f"peak {name}" for name in RESONANCES_MHZ), "tails"],
        rows,
    )
    return Findings([table], _figure(detunings, truths, estimates))
