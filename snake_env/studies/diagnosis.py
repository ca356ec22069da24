"""How well `diagnose` finds a chip's errors, from events that Stim samples, or from real ones."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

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
from snake_env.qec.diagnosis.findings import Estimate
from snake_env.rounds.truth import Truth
from snake_env.studies import detection_events
from snake_env.studies.detection_events import stated_cz_errors
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.planted_leakage import leaky_events
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats

STIMS_OWN = "Stim's own"
CODES = ("standard", "hex", "walking", STIMS_OWN)
CYCLES_PER_SHOT = 10
# Chosen: a Pauli error above the first is an outlier, and is found if it reads above the second.
OUTLIER, FOUND = 0.02, 0.015
# Chosen, near what Google's events show: a data qubit's median chance to leak in a cycle, the
# spread of its logarithm, and the chance that a leak lasts another cycle.
LEAKAGE = 2e-3
LEAKAGE_SPREAD = 0.7
SURVIVAL = 0.8


class _Case(NamedTuple):
    code: str
    cycles: int
    leaks: bool = False


class _Chip(NamedTuple):
    """Each row of the arrays has a true value, its estimate, and the interval's two ends."""

    czs: Floats
    leaks: Floats
    shows_leakage: bool


def _layout(code: str, distance: int) -> Layout:
    if code != STIMS_OWN:
        return named_layout(f"{code}:{distance}")
    name = "surface_code:rotated_memory_z"
    circuit = import_stim().Circuit.generated(name, distance=distance, rounds=CYCLES_PER_SHOT)
    return stim_layout(f"{circuit}\n", name)


def _planted_rates(noisy: Any, seed: int) -> dict[int, float]:
    """A chance to leak for each data qubit, which is one that waits during readouts."""
    waits = [item for item in noisy if item.tag == "data idle"]
    qubits = sorted({target.value for item in waits for target in item.targets_copy()})
    rates = LEAKAGE * np.random.default_rng(seed).lognormal(0, LEAKAGE_SPREAD, len(qubits))
    return dict(zip(qubits, rates.tolist(), strict=True))


def _beside(true: Mapping[tuple[int, ...], float], estimates: list[Estimate]) -> Floats:
    known = [each for each in estimates if each.qubits in true]
    return np.array([(true[each.qubits], each.error, each.low, each.high) for each in known])


def _diagnosed(family: Family, distance: int, case: _Case, seed: int) -> _Chip:
    problem = Problem(generate(_layout(case.code, distance), seed, family=family))
    configuration = problem.configuration(propagate(problem.cost).options)
    noisy = noisy_circuit(Truth(problem, seed, family).first, configuration, wait=True)
    shots = case.cycles // CYCLES_PER_SHOT
    rates = {}
    if case.leaks:
        rates = _planted_rates(noisy, seed)
        events = leaky_events(noisy, rates, SURVIVAL, shots, seed)
    else:
        events = noisy.compile_detector_sampler(seed=seed).sample(shots, bit_packed=True)
    found = diagnose(noisy.without_noise(), events)
    czs = [gate for gate in found.gates if gate.channel == "two-qubit"]
    leaks = _beside({(qubit,): rate for qubit, rate in rates.items()}, found.leakage)
    return _Chip(_beside(stated_cz_errors(noisy), czs), leaks, bool(found.leakage))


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


def _leakage_table(chips: dict[_Case, list[_Chip]]) -> Table:
    rows: list[list[Cell]] = []
    for leaks in (False, True):
        alike = [chip for case in chips if case.leaks == leaks for chip in chips[case]]
        showing = [chip.leaks for chip in alike if chip.shows_leakage]
        accuracy: list[Cell] = [None, None]
        if leaks and len(showing) > 1:
            miss, _, coverage = _accuracy(showing)
            accuracy = [miss, coverage]
        rows.append(["planted" if leaks else "none", f"{len(showing)} of {len(alike)}", *accuracy])
    columns = ["leakage", "runs that show it", "median miss", "intervals that hold %"]
    return Table("Each data qubit's chance to leak", columns, rows)


def run(lab: Lab) -> Findings:
    if lab.data is not None:
        return detection_events.findings(lab, Path(lab.data))
    chip_seeds = seeds.TEST[: lab.pick(30, 2)]
    distance = lab.pick(5, 3)
    most_cycles = lab.pick(1_000_000, 100_000)
    cases = [_Case(code, most_cycles) for code in CODES]
    cases.append(_Case("standard", most_cycles // 10))
    cases.append(_Case("standard", most_cycles // 2, leaks=True))

    chips = {}
    rows: list[list[Cell]] = []
    for case in cases:
        chips[case] = lab.map(partial(_diagnosed, lab.physical, distance, case), chip_seeds)
        name = f"{case.code}, with leakage" if case.leaks else case.code
        rows.append([name, f"{case.cycles:,}", *_accuracy([chip.czs for chip in chips[case]])])
    table = Table(
        f"CZs at d={distance}, on {len(chip_seeds)} processors",
        ["code", "cycles", "median miss", "outliers found", "intervals that hold %"],
        rows,
    )
    figure = _figure([chip.czs for chip in chips[cases[0]]], most_cycles)
    return Findings([table, _leakage_table(chips)], figure)
