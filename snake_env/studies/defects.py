"""Measured scans beside simulated ones, and the rate at which defects make new outliers."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from snake_env.estimator.problem import Problem
from snake_env.estimator.sources import generate
from snake_env.plots.boxes import plain_log_ticks
from snake_env.plots.history import draw_history
from snake_env.plots.saving import literal
from snake_env.processor.family import Family, load_family
from snake_env.processor.history import ScanHistory
from snake_env.studies import forecasts, paper, scans
from snake_env.studies.as_published import AsPublished
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.measured_fit import FITTED_QUBITS, OUTLIER_DAYS, new_outliers
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats

HOURS, MOST_DRAWN, LONGEST_US = 24.0, 4, 40.0


def _simulated(family: Family, seed: int) -> list[ScanHistory]:
    return scans.simulated_histories(family, "grid:4x4", seed, HOURS)


def _outliers(family: Family, seed: int) -> Floats:
    problem = Problem(generate(paper.LAYOUT, seed, family=family))
    return new_outliers(problem, problem.options(AsPublished()(problem, seed)), family, seed)


def _figure(measured: dict[str, ScanHistory], simulated: list[ScanHistory]) -> Figure:
    rows = list(zip(measured.items(), simulated[:MOST_DRAWN], strict=False))
    figure = Figure(figsize=(11, 1 + 1.9 * len(rows)), layout="constrained")
    grid = figure.subplots(len(rows), 2, squeeze=False)
    for (left, right), ((qubit, real), ours) in zip(grid, rows, strict=True):
        for axes, history, title in (
            (left, real, f"Measured: {qubit}"),
            (right, ours, "Simulated"),
        ):
            mesh = draw_history(axes, history, LONGEST_US)
            axes.set_title(literal(title), fontsize=10)
    figure.supxlabel("Frequency (MHz)", fontsize=10)
    plain_log_ticks(figure.colorbar(mesh, ax=grid, label="T1 (µs)", shrink=0.7).ax.yaxis)
    return figure


def findings(lab: Lab, measured: dict[str, ScanHistory]) -> Findings:
    for qubit, history in measured.items():
        judged = all(scans.futures(history, hours)[0] for hours in scans.HORIZONS_HOURS)
        if not judged or len(history.frequency_mhz) < scans.WINDOW:
            raise InputError(f"{qubit}: it takes over eight hours of scans, of 40 points or more")
    chosen, family = seeds.TEST[: lab.pick(30, 2)], lab.physical
    ours, before = (
        [history for chip in lab.map(partial(_simulated, each), chosen) for history in chip]
        for each in (family, load_family("switching"))
    )
    groups = {
        "measured, all qubits": list(measured.values()),
        "measured, those in the fit": [h for q, h in measured.items() if q in FITTED_QUBITS],
        "measured, the others": [h for q, h in measured.items() if q not in FITTED_QUBITS],
        f"simulated, {family.name}": ours,
        "simulated, switching": before,
    }
    found = {name: scans.headline(group) for name, group in groups.items() if group}
    rows: list[list[Cell]] = [[name, *x.values()] for name, x in found.items()]
    rates = np.mean(lab.map(partial(_outliers, family), chosen), axis=0)
    tables = [
        Table(
            "Scans, and how much faster the latest one's choice relaxes than that of hindsight",
            ["scans", *(f"{name} %" for name in found["measured, all qubits"])],
            rows,
        ),
        Table(
            f"New outliers per gate and day on {family.name} "
            f"(the 2024 paper: about {paper.OUTLIERS_PER_GATE_DAY:.0%})",
            ["over days", "at one look %", "and still an hour later %"],
            [[days, *row] for days, row in zip(OUTLIER_DAYS, rates.tolist(), strict=True)],
        ),
        *(forecasts.tables(measured) if len(measured) > 1 else ()),
    ]
    return Findings(tables, _figure(measured, ours))
