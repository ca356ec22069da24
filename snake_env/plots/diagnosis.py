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
from snake_env.qec.diagnosis.findings import Diagnosis, Estimate
from snake_env.support.numerics.arrays import Floats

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


def _name_qubits(axes: Axes, layout: Layout, values: Floats, dark_below: float) -> None:
    for qubit, name in enumerate(layout.qubits):
        row, column = layout.gate_positions[qubit]
        colour = "w" if values[qubit] < dark_below else "k"
        axes.text(column, row, name, ha="center", va="center", fontsize=7, color=colour)


def diagnosis_map(found: Diagnosis, layout: Layout, title: str) -> Figure:
    """The errors of gates beside those of everything else. The layout's qubits are named by Stim's
    numbers."""
    on_one_qubit = [estimate for estimate in found.others if len(estimate.qubits) == 1]
    gate_errors = _worst_of_each_gate(layout, found.gates)
    other_errors = _worst_of_each_gate(layout, on_one_qubit)
    alike = np.array([_gate(layout, estimate) for estimate in found.gates if estimate.alike], int)
    worst = 1e3 * max(estimate.error for estimate in (*found.gates, *found.others))
    scale = colour_scale("viridis", LogNorm(worst / COLOUR_RANGE, worst, clip=True))

    figure = Figure(figsize=(11, 6), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw_chip(left, layout, gate_errors, scale, outlined=alike)
    left.set_title("Gates. A red outline marks one that looks like another error", fontsize=10)
    draw_chip(right, layout, other_errors, scale)
    right.set_title("Each qubit's worst wait, readout or reset", fontsize=10)
    if len(layout.qubits) <= MOST_NAMED:
        _name_qubits(left, layout, gate_errors, worst / DARK_BELOW)
        _name_qubits(right, layout, other_errors, worst / DARK_BELOW)
    label = f"Pauli error (×10⁻³), inferred from {found.cycles:,} cycles"
    bar = figure.colorbar(
        scale, ax=figure.axes, location="bottom", shrink=0.5, label=label, extend="min"
    )
    plain_log_ticks(bar.ax.xaxis)
    figure.suptitle(literal(title))
    return figure
