"""The 16 combinations of mitigation strategies: Fig. 3, Table III and SI VIII D (2024)."""

import numpy as np

from snake_env.baselines import Random
from snake_env.engines.solver import Solver
from snake_env.estimator.report import cycle_errors
from snake_env.numerics import seeds
from snake_env.plots import error_boxes
from snake_env.studies import paper
from snake_env.studies.as_published import AsPublished
from snake_env.studies.findings import Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.trials import Misinformed, Trials, compare

LETTERS = "DRSP"
SEEDS = 8  # of the paper's 68, since there are 15 estimators to optimize


def _solver(code: str) -> Solver:
    ignored = tuple(name for name, on in zip(paper.STRATEGIES, code, strict=True) if on == "0")
    return Misinformed(AsPublished(most_seeds=SEEDS), ignored) if "1" in code else Random()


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


def run(lab: Lab) -> Findings:
    layout = lab.pick("sycamore-68", "surface:5")
    solvers = {code: _solver(code) for code in paper.BY_MITIGATION}
    trials = compare(lab, layout, seeds.TEST[: lab.pick(30, 4)], solvers, lab.physical)
    key = "D dephasing, R relaxation, S stray coupling, P pulse distortion"
    tables = [
        Table(
            f"Cycle error ×1e-3 on {layout} ({key}); the paper's are from hardware",
            ["strategies", "paper median", "paper mean", "median", "mean", "against all four"],
            [
                [
                    _label(code),
                    *paper.BY_MITIGATION[code],
                    t.median,
                    t.mean,
                    str(t.against(trials["1111"])),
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
        tables, error_boxes({key: {_label(c): t.cycle_errors for c, t in trials.items()}})
    )
