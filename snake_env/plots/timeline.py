"""A run in rounds."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from snake_env.plots.saving import literal
from snake_env.rounds.maintaining import Run
from snake_env.support.numerics.arrays import Floats


def _draw_errors(axes: Axes, run: Run, times: Floats) -> None:
    simulated = run.true is not None
    axes.plot(times, 1e3 * run.measured, "." if simulated else ".-", c="0.3", label="measured")
    if run.true is not None and run.left_alone is not None:
        axes.plot(times, 1e3 * run.true, "C0", label="true")
        axes.plot(times, 1e3 * run.left_alone, "C3--", label="true, left alone")
    moved = run.moved.any(axis=1)
    axes.plot(
        times[moved],
        np.full(moved.sum(), 0.02),  # as a share of the panel's height
        "^C0",
        ms=4,
        label="a round with moves",
        transform=axes.get_xaxis_transform(),
    )
    axes.margins(y=0.1)
    kind = "Simulated" if simulated else "Measured"
    quantity = "detection rate" if run.plan.cycles else "cycle error"
    axes.set_ylabel(f"{kind} mean {quantity} (×10⁻³)")


def _draw_counts(axes: Axes, run: Run, times: Floats, step: float) -> None:
    width = 0.4 * step
    axes.bar(times - width / 2, run.moved.sum(axis=1), width, label="gates moved")
    axes.bar(times + width / 2, run.scanned.sum(axis=1), width, label="qubits scanned")
    axes.set(xlabel="Days" if run.plan.hours else "Round", ylabel="Count")
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))


def timeline(run: Run, title: str) -> Figure:
    """Error against time, over the moves and the scans that came just before each round."""
    step = run.plan.hours / 24 if run.plan.hours else 1  # in days, or else in rounds
    times = step * np.arange(len(run.measured), dtype=float)
    figure = Figure(figsize=(9.5, 5.2), layout="constrained")
    errors, counts = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    _draw_errors(errors, run, times)
    _draw_counts(counts, run, times, step)
    errors.set_title(literal(title))
    for axes in (errors, counts):
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
    return figure
