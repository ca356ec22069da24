"""Learning curves."""

from collections.abc import Mapping, Sequence
from itertools import cycle

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

LINEAR_STEPS = 100  # beside references, the steps beyond these are on a logarithmic scale
FAR_ABOVE = 1.3  # a first error that is this many times the others is left off the scale


def learning_curve(
    curve: Sequence[tuple[int, float]], kept: float, references: Mapping[str, float]
) -> Figure:
    """Validation error against steps, with a line for each reference. `kept` is the error of the
    agent that was kept. A start far above the rest is left off the scale."""
    steps = [step for step, _ in curve]
    errors = [1e3 * error for _, error in curve]
    kept_step = steps[errors.index(1e3 * kept)]
    figure = Figure(figsize=(6, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(steps, errors, "o-")
    axes.plot(kept_step, 1e3 * kept, "*C1", ms=15, label="kept")
    for (name, error), style in zip(references.items(), cycle(("-", "--", ":"))):
        axes.axhline(1e3 * error, color="black", ls=style, lw=1, label=name)

    levels = [1e3 * error for error in references.values()]
    shown = [*levels, min(errors), errors[-1]] if levels else errors[1:]
    if len(errors) > 2 and errors[0] > FAR_ABOVE * max(shown):
        axes.set_ylim(0.99 * min(shown), 1.05 * max(shown))
    if references and steps[-1] > LINEAR_STEPS:
        axes.set_xscale("symlog", linthresh=LINEAR_STEPS, linscale=0.2)
        axes.set_xlim(left=0)
    axes.set(xlabel="Training steps", ylabel="Simulated validation cycle error (×10⁻³)")
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.legend()
    return figure
