"""Learning curves."""

from collections.abc import Mapping, Sequence
from itertools import cycle

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

LINEAR_STEPS = 100  # beside references, the steps beyond these are on a logarithmic scale


def learning_curve(
    curve: Sequence[tuple[int, float]], kept: float, references: Mapping[str, float]
) -> Figure:
    """Validation error against steps, with a line for each reference. `kept` is the error of the
    agent that was kept. A start far above the rest is left off the scale."""
    steps, errors = [step for step, _ in curve], [1e3 * error for _, error in curve]
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(steps, errors, "o-")
    axes.plot(steps[errors.index(1e3 * kept)], 1e3 * kept, "*C1", ms=15, label="kept")
    for (name, error), style in zip(references.items(), cycle(("-", "--", ":"))):
        axes.axhline(1e3 * error, color="black", ls=style, lw=1, label=name)
    lines = [1e3 * error for error in references.values()]
    shown = [*lines, min(errors), errors[-1]] if lines else errors[1:]
    if len(errors) > 2 and errors[0] > 1.3 * max(shown):
        axes.set_ylim(0.99 * min(shown), 1.05 * max(shown))
    if references and steps[-1] > LINEAR_STEPS:
        axes.set_xscale("symlog", linthresh=LINEAR_STEPS, linscale=0.2)
        axes.set_xlim(left=0)
    axes.set(xlabel="Training steps", ylabel="Simulated validation cycle error (×10⁻³)")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.legend()
    return figure
