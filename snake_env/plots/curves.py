"""Learning curves."""

from collections.abc import Sequence

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter


def learning_curve(curve: Sequence[tuple[int, float]]) -> Figure:
    """Validation error against steps. A start far above the rest is left off the scale."""
    steps, errors = [step for step, _ in curve], [1e3 * error for _, error in curve]
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(steps, errors, "o-")
    best = errors.index(min(errors))
    axes.plot(steps[best], errors[best], "*C1", ms=15, label="kept")
    if len(errors) > 2 and errors[0] > 1.3 * (top := max(errors[1:])):
        axes.set_ylim(0.99 * errors[best], 1.05 * top)
    axes.set(xlabel="Training steps", ylabel="Simulated validation cycle error (×10⁻³)")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.legend()
    return figure
