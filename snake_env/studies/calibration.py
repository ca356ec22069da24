"""The shipped simulator against Table V of the 2024 paper, on processors the fit never saw."""

from matplotlib.figure import Figure

from snake_env import seeds
from snake_env.estimator.weights import load_weights
from snake_env.processor.family import load_family
from snake_env.studies import paper
from snake_env.studies.fidelity import Effort, Fidelity, measure
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab

FULL = Effort(large=10, small=200, medium=30, pairs=400, sweeps=300)
QUICK = Effort(large=1, small=10, medium=2, pairs=20, sweeps=30)
_LABELS = {"cycle_error": "cycle", "sq_error": "SQ", "random": "random", "snake": "scope 2"}


def run(lab: Lab) -> Findings:
    found = measure(load_family(), load_weights(), seeds.TEST.start, lab.pick(FULL, QUICK))
    return Findings(tables(found), figure(found))


def tables(found: Fidelity) -> list[Table]:
    rows: list[list[Cell]] = []
    for (field, solver), published in paper.DISTANCE_23.items():
        label, ours = f"{_LABELS[field]}, {_LABELS[solver]}", found.distance_23[field, solver]
        rows.append([f"{label}: paper", *published.values()])
        rows.append([f"{label}: ours", *(ours[key] for key in published)])
        rows.append(
            [f"{label}: difference", *(f"{ours[k] / v - 1:+.0%}" for k, v in published.items())]
        )
    growth = paper.OPTIMIZED_MEAN[23] / paper.OPTIMIZED_MEAN[3] - 1
    others: list[list[Cell]] = [
        ["mean random over mean optimized, d=23", paper.SUPPRESSION, found.suppression],
        ["mean optimized at d=3 (×1e-3)", paper.OPTIMIZED_MEAN[3], found.distance_3_mean],
        ["its growth from d=3 to 23 (%)", 100 * growth, 100 * found.growth],
        ["annealing below scope 2 at d=5 (%)", None, 100 * found.annealing_gain],
    ]
    for solver, value in paper.ISOLATED_MEDIAN.items():
        label = f"median of isolated pairs, {_LABELS[solver]} (×1e-3)"
        others.append([label, value, found.isolated_median[solver]])
    return [
        Table("Simulated errors ×1e-3 at d=23", ["errors", *paper.STATISTICS], rows),
        Table("Size and hardness", ["quantity", "paper", "ours"], others),
    ]


def figure(found: Fidelity) -> Figure:
    result = Figure(figsize=(9, 4), layout="constrained")
    percentiles = paper.STATISTICS[:-1]
    for axes, field in zip(result.subplots(1, 2), ("cycle_error", "sq_error"), strict=True):
        for solver, colour in (("random", "C3"), ("snake", "C0")):
            for name, table, style in (
                ("paper", paper.DISTANCE_23, "o--"),
                ("ours", found.distance_23, "x-"),
            ):
                values = [table[field, solver][key] for key in percentiles]
                label = f"{_LABELS[solver]}, {name}"
                axes.plot(percentiles, values, style, color=colour, mfc="none", label=label)
        axes.set(
            yscale="log", xlabel="Percentile", ylabel=f"Simulated {_LABELS[field]} error (×10⁻³)"
        )
        axes.legend()
    return result
