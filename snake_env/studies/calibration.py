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
    effort = lab.pick(FULL, QUICK)
    task = partial(measure, family, load_weights(family.weights), first_seed, effort)
    found = dict(zip(SOLVERS, lab.map(task, SOLVERS.values()), strict=True))
    tables = [_distance_23_table(found), _size_table(found), _hardware_table(found)]
    return Findings(tables, _figure(found["paper's protocol"]))


def beside_published(ours: float, published: float) -> str:
    """Our value with its relative miss, such as `7.56 (+5%)`."""
    return f"{ours:.3g} ({ours / published - 1:+.0%})"


def _rows(
    quantity: str, published: dict[str, float], ours: dict[str, dict[str, float]]
) -> list[list[Cell]]:
    """The paper's statistics, and then a row for each of ours."""
    rows: list[list[Cell]] = [[f"{quantity}: paper", *published.values()]]
    for label, statistics in ours.items():
        cells = [beside_published(statistics[key], value) for key, value in published.items()]
        rows.append([f"{quantity}: {label}", *cells])
    return rows


def _shown_for(solver: str, found: dict[str, Fidelity]) -> dict[str, Fidelity]:
    """Random configurations are the same under both of `SOLVERS`, so they get one row."""
    return found if solver == "snake" else {"ours": found["our Snake"]}


def _distance_23_table(found: dict[str, Fidelity]) -> Table:
    rows = []
    for (field, solver), published in paper.DISTANCE_23.items():
        shown = _shown_for(solver, found)
        ours = {label: each.distance_23[field, solver] for label, each in shown.items()}
        rows += _rows(f"{_LABELS[field]}, {_LABELS[solver]}", published, ours)
    return Table("Simulated errors ×1e-3 at d=23", ["errors", *paper.STATISTICS], rows)


def _hardware_table(found: dict[str, Fidelity]) -> Table:
    rows = []
    for (qubits, solver), published in paper.HARDWARE_SQ.items():
        shown = _shown_for(solver, found)
        ours = {label: each.hardware_sq[qubits, solver] for label, each in shown.items()}
        rows += _rows(f"{qubits} qubits, {_LABELS[solver]}", published, ours)
    title = "SQ errors ×1e-3; the paper's are from hardware"
    return Table(title, ["errors", "p25", "p50", "p75"], rows)


def _size_table(found: dict[str, Fidelity]) -> Table:
    suppressions = [each.suppression for each in found.values()]
    small_means = [each.distance_3_mean for each in found.values()]
    growths = [100 * each.growth for each in found.values()]
    published_growth = paper.OPTIMIZED_MEAN[23] / paper.OPTIMIZED_MEAN[3] - 1
    annealing_gain = found["our Snake"].annealing_gain
    rows: list[list[Cell]] = [
        ["mean random over mean optimized, d=23", paper.SUPPRESSION, *suppressions],
        ["mean optimized at d=3 (×1e-3)", paper.OPTIMIZED_MEAN[3], *small_means],
        ["its growth from d=3 to 23 (%)", 100 * published_growth, *growths],
        ["annealing below our Snake at d=5 (%)", None, 100 * annealing_gain, None],
    ]
    for solver, published in paper.ISOLATED_MEDIAN.items():
        medians = [each.isolated_median[solver] for each in found.values()]
        rows.append([f"median of isolated pairs, {_LABELS[solver]} (×1e-3)", published, *medians])
    return Table("Size and hardness", ["quantity", "paper", *found], rows)


def _figure(found: Fidelity) -> Figure:
    figure = Figure(figsize=(9, 4), layout="constrained")
    percentiles = [name for name in paper.STATISTICS if name != "mean"]
    sources = ("paper", paper.DISTANCE_23, "o--"), ("ours", found.distance_23, "x-")
    for axes, field in zip(figure.subplots(1, 2), ("cycle_error", "sq_error"), strict=True):
        for solver, colour in (("random", "C3"), ("snake", "C0")):
            for source, table, style in sources:
                values = [table[field, solver][key] for key in percentiles]
                label = f"{_LABELS[solver]}, {source}"
                axes.plot(percentiles, values, style, color=colour, mfc="none", label=label)
        axes.set(
            yscale="log", xlabel="Percentile", ylabel=f"Simulated {_LABELS[field]} error (×10⁻³)"
        )
        axes.legend()
    return figure
