"""Tuning Snake's traversal and seed, on validation processors: SI V C and Fig. S7 (2024)."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from snake_env.baselines import Snake
from snake_env.circuits.layouts import named_layout
from snake_env.studies import paper
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.trials import Trials, compare
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats
from snake_env.support.numerics.statistics import paired_change
from snake_env.walk.heuristics import HEURISTICS

RULES = ("nn", "nnn", "arb")
DEFAULT_ORDER = (2, "arb", "bfs")
MORE_EFFORT = {
    "seeds=10": Snake(seeds=10),
    "passes=2": Snake(passes=2),
    "passes=5": Snake(passes=5),
}

Orders = dict[tuple[int, str, str], Trials]  # by scope, rule and heuristic


def _means(lab: Lab, layout: str, chip_seeds: range, snakes: list[Snake]) -> Floats:
    """Mean cycle errors, indexed [snake, processor]."""
    trials = compare(lab, layout, chip_seeds, dict(enumerate(snakes)))
    return np.array([found.means for found in trials.values()])


def _spread(means: Floats) -> float:
    """How far the worst choice on a processor is above the best, on average."""
    return float(np.mean(np.ptp(means, axis=0) / means.min(axis=0)))


def _orders_table(layout: str, scopes: tuple[int, ...], orders: Orders) -> Table:
    rows: list[list[Cell]] = []
    for scope, rule in product(scopes, RULES):
        means = [orders[scope, rule, heuristic].mean for heuristic in HEURISTICS]
        rows.append([f"{scope}, {rule}", *means])
    return Table(f"Mean cycle error ×1e-3 on {layout}", ["scope, rule", *HEURISTICS], rows)


def _spread_table(lab: Lab, layout: str, chip_seeds: range) -> Table:
    orders = product(RULES, HEURISTICS)
    each_order = [Snake(2, rule, heuristic, published=True) for rule, heuristic in orders]
    each_start = [Snake(start=qubit, published=True) for qubit in named_layout(layout).qubits]
    by_order = _means(lab, layout, chip_seeds, each_order)
    by_start = _means(lab, layout, chip_seeds, each_start)
    return Table(
        "From the best to the worst choice on one processor, by the published Snake at scope 2",
        ["choice", "paper %", "ours %"],
        [
            ["traversal", paper.TRAVERSAL_SPREAD, _spread(by_order)],
            ["seed", paper.SEED_SPREAD, _spread(by_start)],
        ],
    )


def _effort_table(default: Trials, efforts: dict[str, Trials], by_start: Floats) -> Table:
    rows = [[name, str(found.against(default))] for name, found in efforts.items()]
    rows.append(["every seed", str(paired_change(by_start.min(axis=0), default.means))])
    return Table("More effort at scope 2", ["setting", "against one seed and one pass"], rows)


def _figure(scopes: tuple[int, ...], orders: Orders, by_start: Floats) -> Figure:
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    settings = list(product(scopes, RULES))
    labels = [f"S={scope}\n{rule}" for scope, rule in settings]
    for heuristic in HEURISTICS:
        means = [orders[scope, rule, heuristic].mean for scope, rule in settings]
        left.plot(labels, means, "o", label=heuristic)
    left.set(ylabel="Simulated mean cycle error (×10⁻³)", title="Traversal")
    left.legend()
    deviations = by_start / by_start.mean(axis=0) - 1
    right.hist(100 * deviations.ravel(), bins=30)
    right.set(xlabel="Error against the processor's mean (%)", ylabel="Runs", title="Seed")
    return figure


def run(lab: Lab) -> Findings:
    layout = lab.pick("sycamore-68", "grid:2x3")
    chip_seeds = seeds.VALIDATION[: lab.pick(16, 2)]
    scopes = lab.pick((1, 2, 3), (1, 2))
    each_order = {order: Snake(*order) for order in product(scopes, RULES, HEURISTICS)}
    each_start = [Snake(start=qubit) for qubit in named_layout(layout).qubits]
    orders = compare(lab, layout, chip_seeds, each_order)
    by_start = _means(lab, layout, chip_seeds, each_start)
    efforts = compare(lab, layout, chip_seeds, MORE_EFFORT)
    tables = [
        _orders_table(layout, scopes, orders),
        _spread_table(lab, layout, chip_seeds),
        _effort_table(orders[DEFAULT_ORDER], efforts, by_start),
    ]
    return Findings(tables, _figure(scopes, orders, by_start))
