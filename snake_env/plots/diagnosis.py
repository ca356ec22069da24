"""A diagnosis, drawn on the circuit's own qubits."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from snake_env.circuits.noise import gate_of
from snake_env.plots.boxes import plain_log_ticks
from snake_env.plots.chip import colour_scale, draw_chip
from snake_env.plots.saving import literal
from snake_env.processor.layout import Layout
from snake_env.qec.diagnosis.findings import GATES, Diagnosis, Estimate
from snake_env.support.numerics.arrays import Floats

PANEL_INCHES = 5.5
MOST_NAMED = 150  # qubits
# As factors below the worst error: where the colours end, and where black text gets hard to read.
COLOUR_RANGE = 50
DARK_BELOW = 5


def _gate(layout: Layout, estimate: Estimate) -> int:
    return gate_of(layout, tuple(layout.index[str(qubit)] for qubit in estimate.qubits))


def _worst_of_each_gate(layout: Layout, estimates: list[Estimate]) -> Floats:
    """In units of 10⁻³, and NaN where there is none. The estimates come worst first."""
    values = np.full(len(layout.gates), np.nan)
    for estimate in reversed(estimates):
        values[_gate(layout, estimate)] = 1e3 * estimate.error
    return values


def _is_outlined(estimate: Estimate) -> bool:
    return estimate.channel in GATES and bool(estimate.alike)


def _name_qubits(axes: Axes, layout: Layout, values: Floats, dark_below: float) -> None:
    for qubit, name in enumerate(layout.qubits):
        row, column = layout.gate_positions[qubit]
        colour = "w" if values[qubit] < dark_below else "k"
        axes.text(column, row, name, ha="center", va="center", fontsize=7, color=colour)


def diagnosis_map(found: Diagnosis, layout: Layout, title: str) -> Figure:
    """The errors of gates beside those of everything else, and beside any leakage. The layout's
    qubits are named by Stim's numbers."""
    on_one_qubit = [estimate for estimate in found.others if len(estimate.qubits) == 1]
    panels = {
        "Gates. A red outline marks one that looks like another error": found.gates,
        "Each qubit's worst wait, readout or reset": on_one_qubit,
    }
    quantity = "Pauli error"
    if found.leakage:
        panels["Each qubit's chance to leak in a cycle"] = found.leakage
        quantity = "Pauli error or chance to leak"
    worst = 1e3 * max(estimate.error for estimate in (*found.gates, *found.others, *found.leakage))
    scale = colour_scale("viridis", LogNorm(worst / COLOUR_RANGE, worst, clip=True))

    figure = Figure(figsize=(PANEL_INCHES * len(panels), 6), layout="constrained")
    for axes, (heading, estimates) in zip(
        figure.subplots(1, len(panels)), panels.items(), strict=True
    ):
        values = _worst_of_each_gate(layout, estimates).clip(worst / COLOUR_RANGE)
        outlined = [_gate(layout, estimate) for estimate in estimates if _is_outlined(estimate)]
        draw_chip(axes, layout, values, scale, outlined=np.array(outlined, int))
        axes.set_title(heading, fontsize=10)
        if len(layout.qubits) <= MOST_NAMED:
            _name_qubits(axes, layout, values, worst / DARK_BELOW)
    label = f"{quantity} (×10⁻³), inferred from {found.cycles:,} cycles"
    bar = figure.colorbar(
        scale, ax=figure.axes, location="bottom", shrink=0.5, label=label, extend="min"
    )
    plain_log_ticks(bar.ax.xaxis)
    figure.suptitle(literal(title))
    return figure
