"""A family against Table V of the 2024 paper, on processors the fit never saw."""

from functools import partial

from matplotlib.figure import Figure

from snake_env.engines.solver import Solver
from snake_env.processor.family import DEFAULT_FAMILY, Family, load_family
from snake_env.processor.weights import load_weights
from snake_env.studies import paper
from snake_env.studies.as_published import AsPublished
from snake_env.studies.fidelity import REFERENCE, Effort, Fidelity, measure
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.numerics import seeds

FULL = Effort(large=10, small=200, medium=30, pairs=400, sweeps=300)
QUICK = Effort(large=1, small=4, medium=1, pairs=10, sweeps=30)
SOLVERS: dict[str, Solver] = {"our Snake": REFERENCE, "paper's protocol": AsPublished()}
_LABELS = {"cycle_error": "cycle", "sq_error": "SQ", "random": "random", "snake": "scope 2"}


def run(lab: Lab) -> Findings:
    return findings(lab, load_family(lab.family or DEFAULT_FAMILY), seeds.TEST.start)


def findings(lab: Lab, family: Family, first_seed: int) -> Findings:
    task = partial(measure, family, load_weights(family.weights), first_seed, lab.pick(FULL, QUICK))
    found = dict(zip(SOLVERS, lab.map(task, SOLVERS.values()), strict=True))
    return Findings(tables(found), figure(found["paper's protocol"]))


def _rows(
    field: str, published: dict[str, float], ours: dict[str, dict[str, float]]
) -> list[list[Cell]]:
    rows: list[list[Cell]] = [[f"{field}: paper", *published.values()]]
    for label, row in ours.items():
        cells = (f"{row[key]:.3g} ({row[key] / x - 1:+.0%})" for key, x in published.items())
        rows.append([f"{field}: {label}", *cells])
    return rows


def tables(found: dict[str, Fidelity]) -> list[Table]:
    each = list(found.values())

    def by_solver(solver: str) -> dict[str, Fidelity]:
        return found if solver == "snake" else {"ours": each[0]}

    large, hardware = [], []
    for (field, solver), published in paper.DISTANCE_23.items():
        ours = {label: x.distance_23[field, solver] for label, x in by_solver(solver).items()}
        large += _rows(f"{_LABELS[field]}, {_LABELS[solver]}", published, ours)
    for (qubits, solver), published in paper.HARDWARE_SQ.items():
        ours = {label: x.hardware_sq[qubits, solver] for label, x in by_solver(solver).items()}
        hardware += _rows(f"{qubits} qubits, {_LABELS[solver]}", published, ours)
    growth = paper.OPTIMIZED_MEAN[23] / paper.OPTIMIZED_MEAN[3] - 1
    others: list[list[Cell]] = [
        [
            "mean random over mean optimized, d=23",
            paper.SUPPRESSION,
            *(x.suppression for x in each),
        ],
        [
            "mean optimized at d=3 (×1e-3)",
            paper.OPTIMIZED_MEAN[3],
            *(x.distance_3_mean for x in each),
        ],
        ["its growth from d=3 to 23 (%)", 100 * growth, *(100 * x.growth for x in each)],
        ["annealing below our Snake at d=5 (%)", None, 100 * each[0].annealing_gain, None],
    ]
    for solver, value in paper.ISOLATED_MEDIAN.items():
        label = f"median of isolated pairs, {_LABELS[solver]} (×1e-3)"
        others.append([label, value, *(x.isolated_median[solver] for x in each)])
    return [
        Table("Simulated errors ×1e-3 at d=23", ["errors", *paper.STATISTICS], large),
        Table("Size and hardness", ["quantity", "paper", *found], others),
        Table(
            "SQ errors ×1e-3; the paper's are from hardware",
            ["errors", "p25", "p50", "p75"],
            hardware,
        ),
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
