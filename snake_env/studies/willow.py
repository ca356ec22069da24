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
from snake_env.studies.calibration import SOLVERS
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats


def quartiles(family: Family, chosen: Sequence[int], solver: Solver) -> dict[str, Floats]:
    """Over optimized chips: T1 at the idles, and Pauli errors ×1e-3."""
    found = []
    for seed in chosen:
        problem = Problem(generate("willow-105", seed, family=family))
        configuration, spectra = solver(problem, seed), problem.spectra
        report, cells = problem.evaluate(configuration), spectra.cell(configuration.idle_mhz)
        sq, cz = pauli_from_average(report.sq_error, 1), pauli_from_average(report.cz_error, 2)
        t1 = 1 / spectra.relaxation_per_us[np.arange(len(cells)), cells]
        found.append((t1, 1e3 * sq, 1e3 * cz, 1e3 * (cz + sq[problem.layout.ends].sum(axis=1))))
    pooled = zip(paper.WILLOW, zip(*found, strict=True), strict=True)
    return {name: np.percentile(values, [25, 50, 75]) for name, values in pooled}


def findings(family: Family, chosen: Sequence[int]) -> Findings:
    ours = {label: quartiles(family, chosen, solver) for label, solver in SOLVERS.items()}
    rows: list[list[Cell]] = []
    figure = Figure(figsize=(11, 3), layout="constrained")
    for axes, (name, published) in zip(figure.subplots(1, 4), paper.WILLOW.items(), strict=True):
        rows.append([f"{name}: published", *published])
        axes.plot([25, 50, 75], published, "ko--", label="published")
        for label, found in ours.items():
            cells = (
                f"{x:.3g} ({x / y - 1:+.0%})" for x, y in zip(found[name], published, strict=True)
            )
            rows.append([f"{name}: {label}", *cells])
            axes.plot([25, 50, 75], found[name], "x-", label=f"simulated, {label}")
        axes.set(xlabel="Percentile", title=name.replace("error", "error (Pauli, ×10⁻³)"))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3)
    title = f"Pauli errors ×1e-3 on {len(chosen)} optimized willow-105 processors"
    return Findings([Table(title, ["quantity", "p25", "p50", "p75"], rows)], figure)


def run(lab: Lab) -> Findings:
    return findings(load_family(lab.family or "willow"), seeds.TEST[: lab.pick(30, 1)])
