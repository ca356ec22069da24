"""How well `diagnose` finds a chip's errors, from events that Stim samples."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from snake_env.circuits.layouts import named_layout
from snake_env.circuits.stim_files import import_stim, stim_layout
from snake_env.engines.propagation import propagate
from snake_env.estimator.problem import Problem
from snake_env.estimator.sources import generate
from snake_env.processor.family import Family
from snake_env.processor.layout import Layout
from snake_env.qec import diagnose, noisy_circuit
from snake_env.rounds.truth import Truth
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats

CODES, ROUNDS = ("standard", "hex", "walking", "Stim's own"), 10
OUTLIER, FOUND = 0.02, 0.015  # a Pauli error above the first is found if it reads above the second


def _layout(code: str, distance: int) -> Layout:
    if code in CODES[:-1]:
        return named_layout(f"{code}:{distance}")
    name = "surface_code:rotated_memory_z"
    return stim_layout(
        f"{import_stim().Circuit.generated(name, distance=distance, rounds=ROUNDS)}\n", name
    )


def _pairs(family: Family, code: str, distance: int, cycles: int, seed: int) -> Floats:
    """For each CZ: the truth, the estimate and its interval."""
    problem = Problem(generate(_layout(code, distance), seed, family=family))
    chosen = problem.configuration(propagate(problem.cost).options)
    noisy = noisy_circuit(Truth(problem, seed, family).first, chosen, wait=True)
    true = {
        tuple(sorted(target.value for target in pair)): item.gate_args_copy()[0]
        for item in noisy
        if item.tag == "two-qubit"
        for pair in item.target_groups()
    }
    events = noisy.compile_detector_sampler(seed=seed).sample(cycles // ROUNDS, bit_packed=True)
    gates = diagnose(noisy.without_noise(), events).gates
    return np.array([(true[g.qubits], g.error, g.low, g.high) for g in gates if g.qubits in true])


def run(lab: Lab) -> Findings:
    chosen, distance = seeds.TEST[: lab.pick(30, 2)], lab.pick(5, 3)
    cycles, rows = lab.pick(1_000_000, 100_000), list[list[Cell]]()
    figure = Figure(figsize=(5.5, 5), layout="constrained")
    axes = figure.subplots()
    for code, count in [*((code, cycles) for code in CODES), (CODES[0], cycles // 10)]:
        chips = lab.map(partial(_pairs, lab.physical, code, distance, count), chosen)
        true, error, low, high = np.concatenate(chips).T
        misses = [np.median(np.abs(chip[:, 1] / chip[:, 0] - 1)) for chip in chips]
        spread = 2 * np.std(misses, ddof=1) / np.sqrt(len(misses))
        outliers = f"{(error[true > OUTLIER] > FOUND).sum()} of {(true > OUTLIER).sum()}"
        held = float(np.mean((low <= true) & (true <= high)))
        rows.append([code, f"{count:,}", f"{np.mean(misses):.1%} ± {spread:.1%}", outliers, held])
        if len(rows) == 1:
            axes.loglog(1e3 * true, 1e3 * error, ".", ms=3, alpha=0.5)
    axes.axline((1, 1), (10, 10), color="0.5", lw=1)
    axes.set(
        xlabel="Simulated Pauli error of a CZ (×10⁻³)", ylabel=f"Inferred from {cycles:,} cycles"
    )
    columns = ["code", "cycles", "median miss", "outliers found", "intervals that hold %"]
    return Findings(
        [Table(f"CZs at d={distance}, on {len(chosen)} processors", columns, rows)], figure
    )
