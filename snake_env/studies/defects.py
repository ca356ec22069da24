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
from snake_env.studies.findings import Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.measured_fit import FITTED_QUBITS, OUTLIER_DAYS, new_outliers
from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats

SIMULATED_HOURS = 24.0
MOST_QUBITS_DRAWN = 4
LONGEST_T1_US = 40.0  # the top of the colour scale


def _histories(family: Family, seed: int) -> list[ScanHistory]:
    return scans.simulated_histories(family, "grid:4x4", seed, SIMULATED_HOURS)


def _simulated(lab: Lab, family: Family, chip_seeds: range) -> list[ScanHistory]:
    """The histories of the qubits of all the chips."""
    chips = lab.map(partial(_histories, family), chip_seeds)
    return [history for chip in chips for history in chip]


def _outlier_rates(family: Family, seed: int) -> Floats:
    problem = Problem(generate(paper.LAYOUT, seed, family=family))
    options = problem.options(AsPublished()(problem, seed))
    return new_outliers(problem, options, family, seed)


def _require_enough_scans(qubit: str, history: ScanHistory) -> None:
    long_enough = all(scans.futures(history, hours).scans for hours in scans.HORIZONS_HOURS)
    wide_enough = len(history.frequency_mhz) >= scans.WINDOW
    if not (long_enough and wide_enough):
        raise InputError(f"{qubit}: it takes over eight hours of scans, of 40 points or more")


def _scans_table(groups: dict[str, list[ScanHistory]]) -> Table:
    headlines = {name: scans.headline(group) for name, group in groups.items() if group}
    return Table(
        "Scans, and how much faster the latest one's choice relaxes than that of hindsight",
        ["scans", *(f"{statistic} %" for statistic in headlines["measured, all qubits"])],
        [[name, *headline.values()] for name, headline in headlines.items()],
    )


def _outliers_table(lab: Lab, family: Family, chip_seeds: range) -> Table:
    rates = np.mean(lab.map(partial(_outlier_rates, family), chip_seeds), axis=0)
    return Table(
        f"New outliers per gate and day on {family.name} "
        f"(the 2024 paper: about {paper.OUTLIERS_PER_GATE_DAY:.0%})",
        ["over days", "at one look %", "and still an hour later %"],
        [[days, *row] for days, row in zip(OUTLIER_DAYS, rates.tolist(), strict=True)],
    )


def _figure(measured: dict[str, ScanHistory], simulated: list[ScanHistory]) -> Figure:
    count = min(len(measured), len(simulated), MOST_QUBITS_DRAWN)
    figure = Figure(figsize=(11, 1 + 1.9 * count), layout="constrained")
    grid = figure.subplots(count, 2, squeeze=False)
    for (left, right), qubit, ours in zip(grid, measured, simulated, strict=False):
        draw_history(left, measured[qubit], LONGEST_T1_US)
        left.set_title(literal(f"Measured: {qubit}"), fontsize=10)
        mesh = draw_history(right, ours, LONGEST_T1_US)
        right.set_title("Simulated", fontsize=10)
    figure.supxlabel("Frequency (MHz)", fontsize=10)
    colorbar = figure.colorbar(mesh, ax=grid, label="T1 (µs)", shrink=0.7)
    plain_log_ticks(colorbar.ax.yaxis)
    return figure


def findings(lab: Lab, measured: dict[str, ScanHistory]) -> Findings:
    """`measured` holds the history of each real qubit."""
    for qubit, history in measured.items():
        _require_enough_scans(qubit, history)
    chip_seeds = seeds.TEST[: lab.pick(30, 2)]
    family = lab.physical
    simulated = _simulated(lab, family, chip_seeds)
    groups = {
        "measured, all qubits": list(measured.values()),
        "measured, those in the fit": [measured[q] for q in measured if q in FITTED_QUBITS],
        "measured, the others": [measured[q] for q in measured if q not in FITTED_QUBITS],
        f"simulated, {family.name}": simulated,
        "simulated, switching": _simulated(lab, load_family("switching"), chip_seeds),
    }
    tables = [_scans_table(groups), _outliers_table(lab, family, chip_seeds)]
    tables += forecasts.tables(measured)
    return Findings(tables, _figure(measured, simulated))
