"""The `willow` family against the quartiles of Google's published calibration."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from snake_env.engines.solver import Solver
from snake_env.estimator.problem import Problem
from snake_env.estimator.sources import generate
from snake_env.processor.family import Family, load_family
from snake_env.processor.gates.conversions import pauli_from_average
from snake_env.studies import paper
from snake_env.studies.calibration import SOLVERS, beside_published
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats

QUARTILES = (25, 50, 75)

Quantities = dict[str, Floats]  # by the names in `paper.WILLOW`


def _optimized_chip(family: Family, seed: int, solver: Solver) -> Quantities:
    """T1 at the idles, and Pauli errors ×1e-3."""
    problem = Problem(generate("willow-105", seed, family=family))
    configuration = solver(problem, seed)
    report = problem.evaluate(configuration)
    sq = pauli_from_average(report.sq_error, 1)
    cz = pauli_from_average(report.cz_error, 2)
    cycle = cz + sq[problem.layout.ends].sum(axis=1)
    cells = problem.spectra.cell(configuration.idle_mhz)
    relaxation_per_us = problem.spectra.relaxation_per_us[np.arange(len(cells)), cells]
    return {
        "T1 (µs)": 1 / relaxation_per_us,
        "SQ error": 1e3 * sq,
        "CZ error": 1e3 * cz,
        "cycle error": 1e3 * cycle,
    }


def quartiles(family: Family, chip_seeds: Sequence[int], solver: Solver) -> Quantities:
    """Over all the gates of the optimized chips."""
    chips = [_optimized_chip(family, seed, solver) for seed in chip_seeds]
    return {name: np.percentile([chip[name] for chip in chips], QUARTILES) for name in paper.WILLOW}


def _table(chips: int, ours: dict[str, Quantities]) -> Table:
    rows: list[list[Cell]] = []
    for name, published in paper.WILLOW.items():
        rows.append([f"{name}: published", *published])
        for solver, found in ours.items():
            rows.append([f"{name}: {solver}", *map(beside_published, found[name], published)])
    title = f"Pauli errors ×1e-3 on {chips} optimized willow-105 processors"
    return Table(title, ["quantity", "p25", "p50", "p75"], rows)


def _figure(ours: dict[str, Quantities]) -> Figure:
    figure = Figure(figsize=(11, 3), layout="constrained")
    for axes, (name, published) in zip(figure.subplots(1, 4), paper.WILLOW.items(), strict=True):
        axes.plot(QUARTILES, published, "ko--", label="published")
        for solver, found in ours.items():
            axes.plot(QUARTILES, found[name], "x-", label=f"simulated, {solver}")
        axes.set(xlabel="Percentile", title=name.replace("error", "error (Pauli, ×10⁻³)"))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def findings(family: Family, chip_seeds: Sequence[int]) -> Findings:
    ours = {label: quartiles(family, chip_seeds, solver) for label, solver in SOLVERS.items()}
    return Findings([_table(len(chip_seeds), ours)], _figure(ours))


def run(lab: Lab) -> Findings:
    return findings(load_family(lab.family or "willow"), seeds.TEST[: lab.pick(30, 1)])
