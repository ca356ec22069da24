"""Tuning Snake's traversal and seed, on validation processors: SI V C and Fig. S7 (2024)."""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from snake_env.baselines import Snake
from snake_env.circuits.layouts import named_layout
from snake_env.studies import paper
from snake_env.studies.findings import Findings, Table
from snake_env.studies.lab import Lab
from snake_env.studies.trials import compare
from snake_env.support.numerics import seeds
from snake_env.support.numerics.statistics import paired_change
from snake_env.walk.heuristics import HEURISTICS

RULES = ("nn", "nnn", "arb")


def run(lab: Lab) -> Findings:
    layout, chosen = lab.pick("sycamore-68", "grid:2x3"), seeds.VALIDATION[: lab.pick(16, 2)]
    scopes = lab.pick((1, 2, 3), (1, 2))
    orders = compare(
        lab, layout, chosen, {key: Snake(*key) for key in product(scopes, RULES, HEURISTICS)}
    )
    qubits = named_layout(layout).qubits
    starts = compare(lab, layout, chosen, {q: Snake(start=q) for q in qubits})
    efforts = {
        "seeds=10": Snake(seeds=10),
        "passes=2": Snake(passes=2),
        "passes=5": Snake(passes=5),
    }
    more = compare(lab, layout, chosen, efforts)

    default = orders[2, "arb", "bfs"]
    by_start = np.array([t.means for t in starts.values()])
    published = {
        "traversal": [Snake(2, *key, published=True) for key in product(RULES, HEURISTICS)],
        "seed": [Snake(start=q, published=True) for q in qubits],
    }
    spreads = {
        name: np.array(
            [t.means for t in compare(lab, layout, chosen, dict(enumerate(each))).values()]
        )
        for name, each in published.items()
    }
    tables = [
        Table(
            f"Mean cycle error ×1e-3 on {layout}",
            ["scope, rule", *HEURISTICS],
            [
                [f"{scope}, {rule}", *(orders[scope, rule, h].mean for h in HEURISTICS)]
                for scope, rule in product(scopes, RULES)
            ],
        ),
        Table(
            "From the best to the worst choice on one processor, by the published Snake at scope 2",
            ["choice", "paper %", "ours %"],
            [
                [name, theirs, float(np.mean(np.ptp(errors, axis=0) / errors.min(axis=0)))]
                for name, theirs, errors in [
                    ("traversal", paper.TRAVERSAL_SPREAD, spreads["traversal"]),
                    ("seed", paper.SEED_SPREAD, spreads["seed"]),
                ]
            ],
        ),
        Table(
            "More effort at scope 2",
            ["setting", "against one seed and one pass"],
            [
                *([name, str(t.against(default))] for name, t in more.items()),
                ["every seed", str(paired_change(by_start.min(axis=0), default.means))],
            ],
        ),
    ]
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    for heuristic in HEURISTICS:
        keys = list(product(scopes, RULES))
        labels = [f"S={scope}\n{rule}" for scope, rule in keys]
        left.plot(labels, [orders[*key, heuristic].mean for key in keys], "o", label=heuristic)
    left.set(ylabel="Simulated mean cycle error (×10⁻³)", title="Traversal")
    left.legend()
    right.hist(100 * (by_start / by_start.mean(axis=0) - 1).ravel(), bins=30)
    right.set(xlabel="Error against the processor's mean (%)", ylabel="Runs", title="Seed")
    return Findings(tables, figure)
