"""Memory experiments over several distances and processors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from snake_env.qec.logical import LogicalError, logical_errors, suppression
from snake_env.studies.findings import Cell, Table
from snake_env.studies.lab import Lab

Circuits = Mapping[str, Mapping[int, Sequence[Any]]]  # by name, then distance: one per processor


def _decoded(lab: Lab, circuits: Circuits) -> dict[str, dict[int, list[LogicalError]]]:
    """All go to the decoder in one call, since each call starts its own processes."""
    flat: list[Any] = []
    for by_distance in circuits.values():
        for group in by_distance.values():
            flat += group
    decoded = logical_errors(
        flat, shots=lab.pick(20_000, 1000), errors=lab.pick(500, 200), workers=lab.pick(None, 1)
    )
    results = iter(decoded)
    return {
        name: {d: [next(results) for _ in group] for d, group in by_distance.items()}
        for name, by_distance in circuits.items()
    }


def logical_table(lab: Lab, title: str, circuits: Circuits) -> tuple[Table, Figure]:
    """Each name's mean logical error per cycle ± 2 standard errors at each distance, and its Λ."""
    figure = Figure(figsize=(6, 4.2), layout="constrained")
    axes = figure.subplots()
    rows: list[list[Cell]] = []
    for name, by_distance in _decoded(lab, circuits).items():
        distances = list(by_distance)
        errors = np.array([[run.per_cycle.value for run in runs] for runs in by_distance.values()])
        _, processors = errors.shape
        means = errors.mean(axis=1)
        spreads = 2 * errors.std(axis=1, ddof=1) / np.sqrt(processors)
        cells = [
            f"{1e3 * mean:.1f} ± {1e3 * spread:.1f}"
            for mean, spread in zip(means, spreads, strict=True)
        ]
        factor = suppression(by_distance)
        rows.append([name, *cells, f"{factor.value:.2f} [{factor.low:.2f}, {factor.high:.2f}]"])
        axes.errorbar(distances, means, spreads, fmt="o-", capsize=3, label=name)
    axes.set(
        yscale="log",
        xticks=distances,
        xlabel="Distance",
        ylabel="Simulated logical error per cycle",
    )
    axes.legend()
    return Table(title, ["", *(f"d={d}" for d in distances), "Λ [95%]"], rows), figure
