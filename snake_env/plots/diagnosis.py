"""A diagnosis, drawn on the circuit's own qubits."""

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from snake_env.circuits.noise import gate_of
from snake_env.plots.boxes import plain_log_ticks
from snake_env.plots.chip import colour_scale, draw_chip
from snake_env.plots.saving import literal
from snake_env.processor.layout import Layout
from snake_env.qec.diagnosis.findings import Diagnosis

MOST_NAMED = 150  # qubits


def diagnosis_map(found: Diagnosis, layout: Layout, title: str) -> Figure:
    """The layout's qubits are named by Stim's numbers."""
    panels = {
        "Gates. A red outline marks one that looks like another error": found.gates,
        "Each qubit's worst wait, readout or reset": [
            x for x in found.others if len(x.qubits) == 1
        ],
    }
    worst = max(x.error for x in (*found.gates, *found.others))
    scale = colour_scale("viridis", LogNorm(1e3 * worst / 50, 1e3 * worst, clip=True))
    figure = Figure(figsize=(11, 6), layout="constrained")
    for axes, (label, estimates) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        values, alike = np.full(len(layout.gates), np.nan), []
        for x in reversed(estimates):
            gate = gate_of(layout, tuple(layout.index[str(q)] for q in x.qubits))
            values[gate] = 1e3 * x.error
            alike += [gate] * (bool(x.alike) and estimates is found.gates)
        draw_chip(axes, layout, values, scale, np.array(alike, int))
        axes.set_title(label, fontsize=10)
        for name, (y, x_), value in zip(layout.qubits, layout.gate_positions, values, strict=False):
            if len(layout.qubits) <= MOST_NAMED:
                colour = "w" if value < 1e3 * worst / 5 else "k"
                axes.text(x_, y, name, ha="center", va="center", fontsize=7, color=colour)
    label = f"Pauli error (×10⁻³), inferred from {found.cycles:,} cycles"
    bar = figure.colorbar(
        scale, ax=figure.axes, location="bottom", shrink=0.5, label=label, extend="min"
    )
    plain_log_ticks(bar.ax.xaxis)
    figure.suptitle(literal(title))
    return figure
