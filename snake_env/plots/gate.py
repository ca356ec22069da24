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

MOST_COLLISIONS, MARGIN_MHZ = 6, 40.0


def _history(problem: Problem, qubit: str) -> ScanHistory | None:
    number = problem.layout.index[qubit]
    return next((s.history for s in problem.processor.spectra if s.qubit == number), None)


def _scans(axes: Axes, history: ScanHistory, found: Explanation, qubit: str) -> None:
    mesh, bar = draw_history(axes, history), axes.inset_axes((1.02, 0, 0.02, 1))
    plain_log_ticks(axes.figure.colorbar(mesh, cax=bar, label="T1 (µs)").ax.yaxis, few=True)
    axes.set_ylabel(literal(f"Scans of {qubit}\n(hours)"))
    for place in (place for place in found.places if place.qubit == qubit):
        axes.axvline(place.frequency_mhz, color="C0", lw=1)


def _spectrum(axes: Axes, problem: Problem, found: Explanation, qubit: str) -> None:
    number, spectra = problem.layout.index[qubit], problem.spectra
    low, high = problem.processor.plateau_bounds_mhz[number]
    grid = np.arange(np.ceil(low / GRID_MHZ), high // GRID_MHZ + 1) * GRID_MHZ
    t1_us = 1 / spectra.relaxation_per_us[number, spectra.cell(grid)]
    history = _history(problem, qubit)
    if history:
        axes.plot(history.frequency_mhz, history.t1_us[-1], "0.75", lw=0.6, label="latest scan")
    axes.plot(grid, t1_us, "0.25", lw=1, label="as planned on" if history else None)
    for place in (place for place in found.places if place.qubit == qubit):
        axes.plot(place.frequency_mhz, place.t1_us, "oC0", ms=8, zorder=5, label="here")
        if place.idle_mhz != place.frequency_mhz:
            axes.axvspan(
                place.idle_mhz,
                place.frequency_mhz,
                color="C0",
                alpha=0.12,
                label="ramp from its idle",
            )
    mine = [c for c in found.collisions if c.qubit == qubit and low <= c.resonance_mhz <= high]
    for i, c in enumerate(mine[:MOST_COLLISIONS]):
        during = "" if c.during == c.neighbour else f" in {c.during}"
        label = literal(f"{c.neighbour}{during}, {c.transitions}: {1e3 * c.error:.2g}")
        axes.axvline(c.resonance_mhz, color=f"C{i + 1}", ls="--", lw=1, label=label)
    axes.set(yscale="log", ylabel=literal(f"T1 of {qubit} (µs)"))
    bottom, top = axes.get_ylim()
    axes.set_ylim(min(bottom, top / 4), 1.2 * top)
    plain_log_ticks(axes.yaxis, few=top > 30 * bottom)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1.03), fontsize=8, frameon=False)


def gate_plot(problem: Problem, explanation: Explanation) -> Figure:
    """The gate on its qubits' T1 spectra, with any history of scans and its worst collisions; what
    each other frequency would cost the chip; and its error by mechanism.

    Args:
        problem: The processor and circuit, with their estimator.
        explanation: From `snake_env.explain`.

    Returns:
        A Matplotlib figure.
    """
    found, qubits = explanation, list(dict.fromkeys(place.qubit for place in explanation.places))
    panels: list[Callable[[Axes], None]] = []
    for qubit in qubits:
        if (history := _history(problem, qubit)) and len(history.hours) > 1:
            panels.append(partial(_scans, history=history, found=found, qubit=qubit))
        panels.append(partial(_spectrum, problem=problem, found=found, qubit=qubit))
    figure = Figure(figsize=(9, 4 + 1.9 * len(panels)), layout="constrained")
    *spectra, cost, bars = figure.subplots(
        len(panels) + 2, height_ratios=[3] * (len(panels) + 1) + [2]
    )
    for axes, draw in zip(spectra, panels, strict=True):
        axes.sharex(cost)
        draw(axes)
    gate = problem.layout.gates.index(found.gate)
    split, ends = problem.grid.counts[gate, 0], problem.layout.incidence[gate]
    for branch, part in enumerate((slice(split), slice(split, None))):
        if len(found.options_mhz[part]):
            label = (
                literal(f"{problem.layout.qubits[ends[branch]]} on top")
                if len(qubits) > 1
                else None
            )
            cost.plot(
                found.options_mhz[part],
                1e3 * found.added_cost[part],
                ("0.25", "0.65")[branch],
                lw=1,
                label=label,
            )
    bounds = problem.processor.plateau_bounds_mhz[[problem.layout.index[q] for q in qubits]]
    cost.set_xlim(bounds.min() - MARGIN_MHZ, bounds.max() + MARGIN_MHZ)
    cost.plot(found.frequency_mhz, 0, "oC0", ms=8, label="here")
    cost.set(xlabel="Frequency (MHz)", ylabel="Chip's summed error,\nwere it moved (×10⁻³)")
    cost.set_ylim(
        top=min(cost.get_ylim()[1], 1e3 * max(3 * float(np.median(found.added_cost)), 1e-3))
    )
    cost.set_ylim(bottom=1e3 * found.added_cost.min() - 0.06 * cost.get_ylim()[1])
    cost.legend(loc="upper left", bbox_to_anchor=(1, 1.03), fontsize=8, frameon=False)
    bars.barh(
        list(map(literal, found.by_mechanism)), [1e3 * x for x in found.by_mechanism.values()]
    )
    bars.set(xlabel="Estimated error (×10⁻³), as are the collisions' in the legends")
    bars.invert_yaxis()
    figure.suptitle(
        literal(
            f"{found.gate} at {found.frequency_mhz:.0f} MHz: "
            f"simulated error {1e3 * found.error:.2f}×10⁻³"
        )
    )
    return figure
