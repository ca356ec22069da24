"""The 16 combinations of mitigation strategies: Fig. 3, Table III and SI VIII D (2024)."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from snake_env.baselines import Random
from snake_env.engines.solver import Solver
from snake_env.estimator.report import cycle_errors
from snake_env.plots import error_boxes
from snake_env.processor.family import MEASURED_FAMILY, Family
from snake_env.studies import paper
from snake_env.studies.as_published import AsPublished
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.measured_fit import FITTED_STRATEGIES
from snake_env.studies.measurements import Errors
from snake_env.studies.trials import Misinformed, Trials, compare
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats

LETTERS = "DRSP"
KEY = "D dephasing, R relaxation, S stray coupling, P pulse distortion"
# Chosen: the relative misses within which a row agrees with the hardware.
CLOSE_MEDIAN, CLOSE_MEAN = 0.25, 0.4
SEEDS = 8  # of the paper's 68, since there are 15 estimators to optimize


def _solver(code: str) -> Solver:
    if code == paper.ALL_OFF:
        return Random()
    return Misinformed(AsPublished(most_seeds=SEEDS), paper.ignored_by(code))


def _label(code: str) -> str:
    """The letters of the strategies that are on."""
    letters = [letter for letter, on in zip(LETTERS, code, strict=True) if on == "1"]
    return "".join(letters) or "random"


def _trials(lab: Lab, family: Family, chip_seeds: range) -> dict[str, Trials]:
    solvers = {code: _solver(code) for code in paper.BY_MITIGATION}
    return compare(lab, paper.LAYOUT, chip_seeds[: lab.pick(30, 1)], solvers, family)


def _agrees(code: str, found: Trials) -> bool:
    median, mean = paper.BY_MITIGATION[code]
    median_miss = abs(found.median / median - 1)
    mean_miss = abs(found.mean / mean - 1)
    return median_miss <= CLOSE_MEDIAN and mean_miss <= CLOSE_MEAN


def _combinations_table(trials: dict[str, Trials], family: Family) -> Table:
    rows: list[list[Cell]] = []
    for code, found in trials.items():
        published = paper.BY_MITIGATION[code]
        change = str(found.against(trials[paper.ALL_ON]))
        fitted = code in FITTED_STRATEGIES and family.name == MEASURED_FAMILY
        in_the_fit = "yes" if fitted else "no"
        rows.append([_label(code), *published, found.median, found.mean, change, in_the_fit])
    agreeing = [code for code, found in trials.items() if _agrees(code, found)]
    title = (
        f"Cycle error ×1e-3 on {paper.LAYOUT} ({KEY}); the paper's are from hardware. "
        f"{len(agreeing)} of {len(trials)} are within {CLOSE_MEDIAN:.0%} in the median and "
        f"{CLOSE_MEAN:.0%} in the mean."
    )
    errors = ["paper median", "paper mean", "median", "mean"]
    return Table(title, ["strategies", *errors, "against all four", "in the fit"], rows)


def _effect(trials: dict[str, Trials], strategy: str, mechanism: str) -> float:
    """The paper's Δ: a mechanism's median part of the cycle error with a strategy on, over off."""
    on: list[Floats] = []
    off: list[Floats] = []
    for code, found in trials.items():
        parts = off if strategy in paper.ignored_by(code) else on
        for report in found.reports:
            parts.append(cycle_errors(report.layout, report.by_mechanism[mechanism]))
    return float(np.median(on) / np.median(off) - 1)


def _effects_table(trials: dict[str, Trials]) -> Table:
    mechanisms = paper.STRATEGIES  # Each strategy has the name of the mechanism that it lowers.
    return Table(
        "Change in each mechanism when a strategy is on "
        "(paper: −75 to −33% in its own, −15 to +26% in the others)",
        ["strategy", *(f"{mechanism} %" for mechanism in mechanisms)],
        [
            [strategy, *(_effect(trials, strategy, mechanism) for mechanism in mechanisms)]
            for strategy in paper.STRATEGIES
        ],
    )


def findings(lab: Lab, family: Family, chip_seeds: range) -> Findings:
    trials = _trials(lab, family, chip_seeds)
    tables = [_combinations_table(trials, family), _effects_table(trials)]
    boxes = {_label(code): found.cycle_errors for code, found in trials.items()}
    return Findings(tables, error_boxes({KEY: boxes}))


def run(lab: Lab) -> Findings:
    return findings(lab, lab.physical, seeds.TEST)


def _boxes_side_by_side(axes: Axes, measured: list[Floats], simulated: list[Floats]) -> None:
    sides = ("measured", measured, -0.18, "#e5b188"), ("simulated", simulated, 0.18, "#8fb4d9")
    for label, errors, shift, colour in sides:
        axes.boxplot(
            errors,
            positions=np.arange(len(errors)) + shift,
            widths=0.3,
            whis=(5, 95),
            showfliers=False,
            patch_artist=True,
            boxprops={"facecolor": colour},
            medianprops={"color": "black"},
            label=label,
        )
    axes.legend()


def _beside_figure(codes: list[str], measured: list[Errors], simulated: list[Errors]) -> Figure:
    figure = Figure(figsize=(11, 7), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    _boxes_side_by_side(top, [sq for sq, _ in measured], [sq for sq, _ in simulated])
    top.set(yscale="log", ylabel="SQ error (×10⁻³)")
    _boxes_side_by_side(bottom, [cycle for _, cycle in measured], [cycle for _, cycle in simulated])
    bottom.set(yscale="log", ylabel="Cycle error (×10⁻³)")
    bottom.set_xticks(range(len(codes)), [_label(code) for code in codes])
    bottom.set_xlabel(f"Strategies: {KEY}. Whiskers span 5 to 95%.")
    return figure


def beside(lab: Lab, measured: dict[str, Errors]) -> Findings:
    """For the `hardware` study: the published errors of every gate, next to simulated ones."""
    trials = _trials(lab, lab.physical, seeds.TEST)
    simulated = []
    rows: list[list[Cell]] = []
    for code, theirs in measured.items():
        sq_errors = np.concatenate([report.sq_error for report in trials[code].reports])
        ours = Errors(1e3 * sq_errors, 1e3 * trials[code].cycle_errors)
        simulated.append(ours)
        samples = theirs.sq, ours.sq, theirs.cycle, ours.cycle
        rows.append([_label(code), *(float(np.median(errors)) for errors in samples)])
    columns = ["strategies", "SQ, measured", "SQ, simulated", "cycle, measured", "cycle, simulated"]
    figure = _beside_figure(list(measured), list(measured.values()), simulated)
    return Findings([Table("Median errors ×1e-3", columns, rows)], figure)
