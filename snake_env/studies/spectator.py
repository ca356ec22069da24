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
from snake_env.processor.weights import load_weights
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.numerics.arrays import Floats

FAMILIES = (PHYSICAL_FAMILY, "willow", DEFAULT_FAMILY)
ETA_MHZ, OTHER_ETA_MHZ, CHI_MHZ = 210.0, 204.0, 0.5
RESONANCES_MHZ = {"12–01": -ETA_MHZ, "01–01": 0.0, "01–12": OTHER_ETA_MHZ}
PEAK_MHZ, REACH_MHZ = 30.0, 400.0  # tails are what lies further than the first from every resonance


class Case(NamedTuple):
    """Frequencies count from the plateau of the qubit that has the spectator."""

    gate: tuple[Transmon, ...]
    beside: tuple[Transmon, ...]

    def at(self, detuning_mhz: float) -> list[Transmon]:
        return [Transmon(i + detuning_mhz, p + detuning_mhz, eta) for i, p, eta in self.beside]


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


def estimated(family: Family, case: Case, detunings_mhz: Floats) -> Floats:
    """By the estimator's own code, on the same row of qubits."""
    size, row = len(case.gate), [*case.gate, *case.beside]
    drawn, weights = generate(f"grid:1x{len(row)}", 0, family=family), load_weights(family.weights)
    processor = replace(
        drawn,
        anharmonicity_mhz=np.array([qubit.anharmonicity_mhz for qubit in row]),
        stray_mhz=CHI_MHZ * (np.arange(len(row) - 1) == size - 1),
    )
    circuit = Circuit("row", drawn.layout, (tuple(range(0, len(row) - 1, 2)),))
    mine = circuit.encounters["gate"] == (0 if size == 1 else len(row))
    busy, found = gates_on_couplers(circuit)[mine][0], []
    for detuning in detunings_mhz:
        at = np.array([qubit.plateau_mhz for qubit in (*case.gate, *case.at(detuning))])
        places = np.concatenate([np.tile(at[:, None], 4), np.tile(at[drawn.layout.ends], 2)])
        found.append(
            sum(
                getattr(weights, collision_weight(busy, transitions)) * errors[mine].sum()
                for transitions, (_, errors) in resonances(processor, circuit, places).items()
            )
        )
    return np.array(found)


def sweep(step_mhz: float) -> Floats:
    """Even steps, and the resonances themselves."""
    return np.union1d(np.arange(-REACH_MHZ, REACH_MHZ, step_mhz), list(RESONANCES_MHZ.values()))


def ratios(detunings_mhz: Floats, estimate: Floats, truth: Floats) -> list[float]:
    """Estimate over truth: of the highest value near each resonance, then of the tails' mean."""
    near = [np.abs(detunings_mhz - centre) < PEAK_MHZ for centre in RESONANCES_MHZ.values()]
    tails = ~np.any(near, axis=0)
    peaks = [float(estimate[window].max() / truth[window].max()) for window in near]
    return [*peaks, float(estimate[tails].mean() / truth[tails].mean())]


def run(lab: Lab) -> Findings:
    families = {name: load_family(name) for name in FAMILIES}
    pulses = {
        (f.control.sq_ns, f.control.cz_ns, f.control.ramp_fraction) for f in families.values()
    }
    assert len(pulses) == 1, "one simulation serves all the families"
    cases, detunings = dict(list(CASES.items())[: lab.pick(None, 2)]), sweep(lab.pick(7, 100))
    figure = Figure(figsize=(9, 2 * len(cases) + 0.5), layout="constrained")
    rows: dict[str, list[list[Cell]]] = {name: [] for name in families}
    for axes, (title, case) in zip(
        figure.subplots(len(cases), sharex=True), cases.items(), strict=True
    ):
        truth = np.array(lab.map(partial(simulated, families[PHYSICAL_FAMILY], case), detunings))
        axes.plot(detunings, truth, "k.-", lw=0.5, ms=3, label="simulated")
        for (name, family), style in zip(families.items(), ("-", ":", "--"), strict=True):
            estimate = estimated(family, case, detunings)
            axes.plot(detunings, estimate, style, label=name)
            rows[name].append([name, title, *ratios(detunings, estimate, truth)])
        axes.set(yscale="log", ylim=(3e-7, 1e-2), ylabel="Error", title=title)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    axes.set_xlabel("The spectator's 01 frequency less the qubit's (MHz)")
    table = Table(
        f"The stray term over the simulated error, at χ = {CHI_MHZ} MHz",
        ["family", "gate", *(f"peak {name}" for name in RESONANCES_MHZ), "tails"],
        [row for found in rows.values() for row in found],
    )
    return Findings([table], figure)
