"""One gate, explained."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from snake_env.estimator.explanation import Explanation
from snake_env.estimator.problem import Problem
from snake_env.plots.boxes import plain_log_ticks
from snake_env.plots.history import draw_history
from snake_env.plots.saving import literal
from snake_env.processor.history import ScanHistory
from snake_env.processor.processor import GRID_MHZ

MOST_COLLISIONS = 6  # that are marked on one spectrum
MARGIN_MHZ = 40.0
BRANCH_GREYS = ("0.25", "0.65")


def _history(problem: Problem, qubit: str) -> ScanHistory | None:
    number = problem.layout.index[qubit]
    for spectrum in problem.processor.spectra:
        if spectrum.qubit == number:
            return spectrum.history
    return None


def _legend_beside(axes: Axes) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1.03), fontsize=8, frameon=False)


def _draw_scans(axes: Axes, history: ScanHistory, explanation: Explanation, qubit: str) -> None:
    mesh = draw_history(axes, history)
    bar_axes = axes.inset_axes((1.02, 0, 0.02, 1))
    bar = axes.figure.colorbar(mesh, cax=bar_axes, label="T1 (µs)")
    plain_log_ticks(bar.ax.yaxis, few=True)
    axes.set_ylabel(literal(f"Scans of {qubit}\n(hours)"))
    for place in explanation.places:
        if place.qubit == qubit:
            axes.axvline(place.frequency_mhz, color="C0", lw=1)


def _mark_places(axes: Axes, explanation: Explanation, qubit: str) -> None:
    for place in explanation.places:
        if place.qubit != qubit:
            continue
        axes.plot(place.frequency_mhz, place.t1_us, "oC0", ms=8, zorder=5, label="here")
        if place.idle_mhz != place.frequency_mhz:
            label = "ramp from its idle"
            axes.axvspan(place.idle_mhz, place.frequency_mhz, color="C0", alpha=0.12, label=label)


def _mark_collisions(
    axes: Axes, explanation: Explanation, qubit: str, low_mhz: float, high_mhz: float
) -> None:
    in_view = [
        collision
        for collision in explanation.collisions
        if collision.qubit == qubit and low_mhz <= collision.resonance_mhz <= high_mhz
    ]
    for number, collision in enumerate(in_view[:MOST_COLLISIONS], start=1):
        other = collision.neighbour
        if collision.during != collision.neighbour:
            other += f" in {collision.during}"
        label = literal(f"{other}, {collision.transitions}: {1e3 * collision.error:.2g}")
        axes.axvline(collision.resonance_mhz, color=f"C{number}", ls="--", lw=1, label=label)


def _draw_spectrum(axes: Axes, problem: Problem, explanation: Explanation, qubit: str) -> None:
    number = problem.layout.index[qubit]
    low, high = problem.processor.plateau_bounds_mhz[number]
    grid_mhz = np.arange(np.ceil(low / GRID_MHZ), high // GRID_MHZ + 1) * GRID_MHZ
    t1_us = 1 / problem.spectra.relaxation_per_us[number, problem.spectra.cell(grid_mhz)]
    history = _history(problem, qubit)
    if history:
        axes.plot(history.frequency_mhz, history.t1_us[-1], "0.75", lw=0.6, label="latest scan")
    axes.plot(grid_mhz, t1_us, "0.25", lw=1, label="as planned on" if history else None)
    _mark_places(axes, explanation, qubit)
    _mark_collisions(axes, explanation, qubit, low, high)

    axes.set(yscale="log", ylabel=literal(f"T1 of {qubit} (µs)"))
    bottom, top = axes.get_ylim()
    axes.set_ylim(min(bottom, top / 4), 1.2 * top)
    plain_log_ticks(axes.yaxis, few=top > 30 * bottom)
    _legend_beside(axes)


def _draw_costs(axes: Axes, problem: Problem, explanation: Explanation, qubits: list[str]) -> None:
    """What each of the gate's options would add to the chip's error. A branch is one line."""
    layout = problem.layout
    gate = layout.gates.index(explanation.gate)
    split = problem.grid.counts[gate, 0]
    for branch, part in enumerate((slice(split), slice(split, None))):
        options_mhz = explanation.options_mhz[part]
        if not len(options_mhz):
            continue
        label = None
        if len(qubits) > 1:
            on_top = layout.incidence[gate][branch]
            label = literal(f"{layout.qubits[on_top]} on top")
        added = 1e3 * explanation.added_cost[part]
        axes.plot(options_mhz, added, BRANCH_GREYS[branch], lw=1, label=label)
    bounds = problem.processor.plateau_bounds_mhz[[layout.index[qubit] for qubit in qubits]]
    axes.set_xlim(bounds.min() - MARGIN_MHZ, bounds.max() + MARGIN_MHZ)
    axes.plot(explanation.frequency_mhz, 0, "oC0", ms=8, label="here")
    axes.set(xlabel="Frequency (MHz)", ylabel="Chip's summed error,\nwere it moved (×10⁻³)")

    # The peaks are cut off, since they would flatten everything else.
    ceiling = 1e3 * max(3 * float(np.median(explanation.added_cost)), 1e-3)
    top = min(axes.get_ylim()[1], ceiling)
    axes.set_ylim(1e3 * explanation.added_cost.min() - 0.06 * top, top)
    _legend_beside(axes)


def _draw_mechanisms(axes: Axes, explanation: Explanation) -> None:
    names = [literal(name) for name in explanation.by_mechanism]
    errors = [1e3 * error for error in explanation.by_mechanism.values()]
    axes.barh(names, errors)
    axes.set(xlabel="Estimated error (×10⁻³), as are the collisions' in the legends")
    axes.invert_yaxis()


def gate_plot(problem: Problem, explanation: Explanation) -> Figure:
    """The gate on its qubits' T1 spectra, with any history of scans and its worst collisions; what
    each other frequency would cost the chip; and its error by mechanism.

    Args:
        problem: The processor and circuit, with their estimator.
        explanation: From `snake_env.explain`.

    Returns:
        A Matplotlib figure.
    """
    qubits = list(dict.fromkeys(place.qubit for place in explanation.places))
    panels: list[Callable[[Axes], None]] = []
    for qubit in qubits:
        history = _history(problem, qubit)
        if history and len(history.hours) > 1:
            panels.append(
                partial(_draw_scans, history=history, explanation=explanation, qubit=qubit)
            )
        panels.append(
            partial(_draw_spectrum, problem=problem, explanation=explanation, qubit=qubit)
        )

    figure = Figure(figsize=(9, 4 + 1.9 * len(panels)), layout="constrained")
    heights = [3] * len(panels) + [3, 2]
    *qubit_axes, cost_axes, mechanism_axes = figure.subplots(len(heights), height_ratios=heights)
    for axes, draw in zip(qubit_axes, panels, strict=True):
        axes.sharex(cost_axes)
        draw(axes)
    _draw_costs(cost_axes, problem, explanation, qubits)
    _draw_mechanisms(mechanism_axes, explanation)
    heading = f"{explanation.gate} at {explanation.frequency_mhz:.0f} MHz"
    figure.suptitle(literal(f"{heading}: simulated error {1e3 * explanation.error:.2f}×10⁻³"))
    return figure
