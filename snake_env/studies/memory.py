"""Memory experiments over several distances and processors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from snake_env.qec.logical import LogicalError, logical_errors, suppression
from snake_env.studies.findings import Cell, Table
from snake_env.studies.lab import Lab

Circuits = Mapping[str, Mapping[int, Sequence[Any]]]  # by name, then distance: one per processor


def logical_table(lab: Lab, title: str, circuits: Circuits) -> tuple[Table, Figure]:
    """Each name's mean logical error per cycle at each distance, and its Λ."""
    flat = [c for by_distance in circuits.values() for group in by_distance.values() for c in group]
    found = iter(
        logical_errors(
            flat, **lab.pick({"shots": 20_000, "errors": 500}, {"shots": 500, "errors": 100})
        )
    )
    figure = Figure(figsize=(6, 4.2), layout="constrained")
    axes = figure.subplots()
    rows: list[list[Cell]] = []
    for name, by_distance in circuits.items():
        runs: dict[int, list[LogicalError]] = {
            d: [next(found) for _ in group] for d, group in by_distance.items()
        }
        errors = np.array([[run.per_cycle.value for run in group] for group in runs.values()])
        means, spread = (
            errors.mean(axis=1),
            2 * errors.std(axis=1, ddof=1) / np.sqrt(errors.shape[1]),
        )
        cells = [f"{1e3 * mean:.1f} ± {1e3 * x:.1f}" for mean, x in zip(means, spread, strict=True)]
        rows.append([name, *cells, "{:.2f} [{:.2f}, {:.2f}]".format(*suppression(runs))])
        axes.errorbar(list(runs), means, spread, fmt="o-", capsize=3, label=name)
    axes.set(
        yscale="log",
        xticks=list(runs),
        xlabel="Distance",
        ylabel="Simulated logical error per cycle",
    )
    axes.legend()
    return Table(title, ["", *(f"d={d}" for d in runs), "Λ [95%]"], rows), figure
