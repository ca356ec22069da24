"""A run in rounds."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from snake_env.plots.saving import literal
from snake_env.rounds.running import Run


def timeline(run: Run, title: str) -> Figure:
    """Error against time, over the moves and the scans that came just before each round."""
    step = run.plan.hours / 24 or 1
    times = step * np.arange(len(run.measured))
    figure = Figure(figsize=(9.5, 5.2), layout="constrained")
    errors, counts = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    errors.plot(
        times, 1e3 * run.measured, "." if run.true is not None else ".-", c="0.3", label="measured"
    )
    if run.true is not None and run.left_alone is not None:
        errors.plot(times, 1e3 * run.true, "C0", label="true")
        errors.plot(times, 1e3 * run.left_alone, "C3--", label="true, left alone")
    moved = run.moved.any(axis=1)
    errors.plot(
        times[moved],
        np.full(moved.sum(), 0.02),
        "^C0",
        ms=4,
        label="a round with moves",
        transform=errors.get_xaxis_transform(),
    )
    errors.margins(y=0.1)
    kind = "Measured" if run.true is None else "Simulated"
    what = "detection rate" if run.plan.cycles else "cycle error"
    errors.set(ylabel=f"{kind} mean {what} (×10⁻³)", title=literal(title))
    errors.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
    counts.bar(times - step / 5, run.moved.sum(axis=1), 0.4 * step, label="gates moved")
    counts.bar(times + step / 5, run.scanned.sum(axis=1), 0.4 * step, label="qubits scanned")
    counts.set(xlabel="Days" if run.plan.hours else "Round", ylabel="Count")
    counts.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    counts.legend(loc="upper left", bbox_to_anchor=(1.01, 1))
    return figure
