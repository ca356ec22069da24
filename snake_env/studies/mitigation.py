"""The 16 combinations of mitigation strategies: Fig. 3, Table III and SI VIII D (2024)."""

import numpy as np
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

LETTERS = "DRSP"
KEY = "D dephasing, R relaxation, S stray coupling, P pulse distortion"
CLOSE = 0.25, 0.4  # relative, in the median and in the mean
SEEDS = 8  # of the paper's 68, since there are 15 estimators to optimize


def _solver(code: str) -> Solver:
    told = Misinformed(AsPublished(most_seeds=SEEDS), paper.ignored_by(code))
    return told if "1" in code else Random()


def _label(code: str) -> str:
    return "".join(x for x, on in zip(LETTERS, code, strict=True) if on == "1") or "random"


def _effect(trials: dict[str, Trials], strategy: int, mechanism: str) -> float:
    """The paper's Δ: a mechanism's median part of the cycle error with a strategy on, over off."""
    parts: dict[str, list] = {"0": [], "1": []}
    for code, found in trials.items():
        parts[code[strategy]] += [
            cycle_errors(r.layout, r.by_mechanism[mechanism]) for r in found.reports
        ]
    return float(np.median(parts["1"]) / np.median(parts["0"]) - 1)


def _trials(lab: Lab, family: Family, chosen: range) -> dict[str, Trials]:
    solvers = {code: _solver(code) for code in paper.BY_MITIGATION}
    return compare(lab, paper.LAYOUT, chosen[: lab.pick(30, 2)], solvers, family)


def _agrees(code: str, found: Trials) -> bool:
    misses = np.abs(np.divide((found.median, found.mean), paper.BY_MITIGATION[code]) - 1)
    return bool((misses <= CLOSE).all())


def beside(lab: Lab, measured: dict[str, Errors]) -> Findings:
    """The published errors of every gate, next to simulated ones."""
    ours = {
        code: Errors(1e3 * np.concatenate([r.sq_error for r in t.reports]), 1e3 * t.cycle_errors)
        for code, t in _trials(lab, lab.physical, seeds.TEST).items()
    }
    figure, sides = Figure(figsize=(11, 7), layout="constrained"), ("measured", "simulated")
    for kind, axes in enumerate(figure.subplots(2, sharex=True)):
        for shift, (side, errors) in enumerate(zip(sides, (measured, ours), strict=True)):
            axes.boxplot(
                [errors[code][kind] for code in measured],
                positions=np.arange(len(measured)) + 0.36 * shift - 0.18,
                widths=0.3,
                whis=(5, 95),
                showfliers=False,
                patch_artist=True,
                boxprops={"facecolor": ("#e5b188", "#8fb4d9")[shift]},
                medianprops={"color": "black"},
                label=side,
            )
        axes.set(yscale="log", ylabel=f"{('SQ', 'Cycle')[kind]} error (×10⁻³)")
        axes.legend()
    axes.set_xticks(range(len(measured)), list(map(_label, measured)))
    axes.set_xlabel(f"Strategies: {KEY}. Whiskers span 5 to 95%.")
    rows: list[list[Cell]] = [
        [_label(code), *(float(np.median(x[code][k])) for k in (0, 1) for x in (measured, ours))]
        for code in measured
    ]
    columns = [f"{kind}, {side}" for kind in ("SQ", "cycle") for side in sides]
    return Findings([Table("Median errors ×1e-3", ["strategies", *columns], rows)], figure)


def run(lab: Lab) -> Findings:
    return findings(lab, lab.physical, seeds.TEST)


def findings(lab: Lab, family: Family, chosen: range) -> Findings:
    trials = _trials(lab, family, chosen)
    agreeing = sum(_agrees(code, found) for code, found in trials.items())
    tables = [
        Table(
            f"Cycle error ×1e-3 on {paper.LAYOUT} ({KEY}); the paper's are from hardware. "
            f"{agreeing} of {len(trials)} are within {CLOSE[0]:.0%} in the median and "
            f"{CLOSE[1]:.0%} in the mean.",
            [
                "strategies",
                "paper median",
                "paper mean",
                "median",
                "mean",
                "against all four",
                "in the fit",
            ],
            [
                [
                    _label(code),
                    *paper.BY_MITIGATION[code],
                    t.median,
                    t.mean,
                    str(t.against(trials["1111"])),
                    "yes" if code in FITTED_STRATEGIES and family.name == MEASURED_FAMILY else "no",
                ]
                for code, t in trials.items()
            ],
        ),
        Table(
            "Change in each mechanism when a strategy is on "
            "(paper: −75 to −33% in its own, −15 to +26% in the others)",
            ["strategy", *(f"{name} %" for name in paper.STRATEGIES)],
            [
                [name, *(_effect(trials, i, mechanism) for mechanism in paper.STRATEGIES)]
                for i, name in enumerate(paper.STRATEGIES)
            ],
        ),
    ]
    return Findings(
        tables, error_boxes({KEY: {_label(c): t.cycle_errors for c, t in trials.items()}})
    )
