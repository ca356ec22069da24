"""How well `diagnose` finds a chip's errors, from events that Stim samples."""

from functools import partial
from typing import Any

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

STIMS_OWN = "Stim's own"
CODES = ("standard", "hex", "walking", STIMS_OWN)
CYCLES_PER_SHOT = 10
# Chosen: a Pauli error above the first is an outlier, and is found if it reads above the second.
OUTLIER, FOUND = 0.02, 0.015


def _layout(code: str, distance: int) -> Layout:
    if code != STIMS_OWN:
        return named_layout(f"{code}:{distance}")
    name = "surface_code:rotated_memory_z"
    circuit = import_stim().Circuit.generated(name, distance=distance, rounds=CYCLES_PER_SHOT)
    return stim_layout(f"{circuit}\n", name)


def _true_cz_errors(noisy: Any) -> dict[tuple[int, ...], float]:
    """The Pauli error that a Stim circuit gives to each pair of qubits."""
    errors = {}
    for instruction in noisy:
        if instruction.tag == "two-qubit":
            for pair in instruction.target_groups():
                qubits = tuple(sorted(target.value for target in pair))
                errors[qubits] = instruction.gate_args_copy()[0]
    return errors


def _diagnosed(family: Family, code: str, distance: int, cycles: int, seed: int) -> Floats:
    """A row for each CZ of one chip: its true error, the estimate, and the interval's two ends."""
    problem = Problem(generate(_layout(code, distance), seed, family=family))
    configuration = problem.configuration(propagate(problem.cost).options)
    noisy = noisy_circuit(Truth(problem, seed, family).first, configuration, wait=True)
    true = _true_cz_errors(noisy)
    sampler = noisy.compile_detector_sampler(seed=seed)
    events = sampler.sample(cycles // CYCLES_PER_SHOT, bit_packed=True)
    gates = diagnose(noisy.without_noise(), events).gates
    czs = [gate for gate in gates if gate.qubits in true]
    return np.array([(true[cz.qubits], cz.error, cz.low, cz.high) for cz in czs])


def _median_miss(chip: Floats) -> float:
    true, estimate, _, _ = chip.T
    return float(np.median(np.abs(estimate / true - 1)))


def _accuracy(chips: list[Floats]) -> list[Cell]:
    """The median miss ± 2 standard errors, the outliers found, and the intervals' coverage."""
    misses = [_median_miss(chip) for chip in chips]
    spread = 2 * np.std(misses, ddof=1) / np.sqrt(len(misses))
    true, estimate, low, high = np.concatenate(chips).T
    outliers = true > OUTLIER
    found = estimate[outliers] > FOUND
    coverage = float(np.mean((low <= true) & (true <= high)))
    return [f"{np.mean(misses):.1%} ± {spread:.1%}", f"{found.sum()} of {outliers.sum()}", coverage]


def _figure(chips: list[Floats], cycles: int) -> Figure:
    true, estimate, _, _ = np.concatenate(chips).T
    figure = Figure(figsize=(5.5, 5), layout="constrained")
    axes = figure.subplots()
    axes.loglog(1e3 * true, 1e3 * estimate, ".", ms=3, alpha=0.5)
    axes.axline((1, 1), (10, 10), color="0.5", lw=1)
    axes.set(
        xlabel="Simulated Pauli error of a CZ (×10⁻³)", ylabel=f"Inferred from {cycles:,} cycles"
    )
    return figure


def run(lab: Lab) -> Findings:
    chip_seeds = seeds.TEST[: lab.pick(30, 2)]
    distance = lab.pick(5, 3)
    most_cycles = lab.pick(1_000_000, 100_000)
    cases = [(code, most_cycles) for code in CODES]
    cases.append(("standard", most_cycles // 10))

    chips = {}
    rows: list[list[Cell]] = []
    for code, cycles in cases:
        task = partial(_diagnosed, lab.physical, code, distance, cycles)
        chips[code, cycles] = lab.map(task, chip_seeds)
        rows.append([code, f"{cycles:,}", *_accuracy(chips[code, cycles])])
    table = Table(
        f"CZs at d={distance}, on {len(chip_seeds)} processors",
        ["code", "cycles", "median miss", "outliers found", "intervals that hold %"],
        rows,
    )
    return Findings([table], _figure(chips["standard", most_cycles], most_cycles))
