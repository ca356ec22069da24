"""Learning curves against Snake, with a column for each level."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, NullFormatter

from snake_env.benchmark.calibrate.runs import Run
from snake_env.benchmark.calibrate.scores import SNAKE, Standing
from snake_env.plots.saving import literal
from snake_env.support.numerics.arrays import Floats

TICKS = (0.6, 0.7, 0.8, 0.9, 1.0, 1.2, 1.5, 2.0, 3.0, 5.0, 8.0)
LINE_STYLES: dict[str, dict[str, Any]] = {
    SNAKE: {"color": "black", "ls": "-", "label": "Snake, told the estimator"},
    "propagate": {"color": "black", "ls": "--", "label": "propagate, told the estimator"},
    "ceiling": {"color": "black", "ls": ":", "label": "propagate, told the truth"},
    "random": {"color": "0.6", "ls": ":"},
    "constant": {"color": "0.6", "ls": "--", "label": "best constant action"},
    "rule": {"color": "0.6", "ls": "-", "label": "fixed rule"},
}


def _mean_curve(runs: Sequence[Run]) -> tuple[Floats, Floats]:
    """The rewards at the first seed's points, and there the mean over seeds of the error over
    Snake's."""
    curves = [np.transpose(run.curve) for run in runs if run.curve]
    if not curves:
        return np.zeros(0), np.zeros(0)
    points = curves[0][0]
    ratios = [np.interp(points, rewards, errors / snakes) for rewards, errors, snakes in curves]
    return points, np.mean(ratios, axis=0)


def _draw_line(test: Axes, entry: str, change: float) -> None:
    """For an entry that has no budget."""
    style: dict[str, Any] = {"label": literal(entry)} | LINE_STYLES.get(entry, {})
    test.axhline(1 + change, lw=1, **style)


def _draw_learner(training: Axes, test: Axes, standings: Sequence[Standing], colour: str) -> None:
    """`standings` are one learner's, with each of its budgets."""
    by_budget = sorted(standings, key=lambda standing: standing.budget)
    longest = by_budget[-1]
    rewards, ratios = _mean_curve(longest.runs)
    training.plot(rewards, ratios, ".-", color=colour)

    budgets = [standing.budget for standing in by_budget]
    value, low, high = 1 + np.array([standing.change for standing in by_budget]).T
    bars = np.maximum([value - low, high - value], 0)
    test.errorbar(budgets, value, bars, fmt="o-", ms=4, color=colour, label=literal(longest.entry))


def _draw_level(
    training: Axes, test: Axes, standings: Sequence[Standing], colours: dict[str, str]
) -> None:
    for standing in standings:
        if standing.kind != "learner" and standing.change:
            _draw_line(test, standing.entry, standing.change.value)
    training.axhline(1, color="black", lw=1)
    for learner, colour in colours.items():
        own = [standing for standing in standings if standing.entry == learner]
        if own:
            _draw_learner(training, test, own, colour)


def _format(axes: Axes) -> None:
    axes.set(xscale="log", yscale="log")
    low, high = axes.get_ylim()
    axes.set_yticks([tick for tick in TICKS if low <= tick <= high])
    axes.yaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
    axes.yaxis.set_minor_locator(LogLocator(subs=()))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.2)


def learning_curves(standings: Sequence[Standing]) -> Figure:
    """Above: the test error after each budget. Below: the episodes of the longest training."""
    scored = [standing for standing in standings if standing.change]
    levels = list(dict.fromkeys(standing.level for standing in scored))
    learners = dict.fromkeys(s.entry for s in scored if s.kind == "learner")
    colours = {entry: f"C{i}" for i, entry in enumerate(learners)}
    figure = Figure(figsize=(2.8 + 3.4 * len(levels), 7), layout="constrained")
    tests, trainings = figure.subplots(2, len(levels), squeeze=False, height_ratios=(3, 2))
    legend: dict[str, Any] = {}
    for level, training, test in zip(levels, trainings, tests, strict=True):
        _draw_level(training, test, [s for s in scored if s.level == level], colours)
        test.set(title=level, xlabel="Budget of rewards")
        training.set(xlabel="Rewards spent, in the longest training")
        _format(test)
        _format(training)
        handles, labels = test.get_legend_handles_labels()
        legend.update(zip(labels, handles, strict=True))
    tests[0].set_ylabel("Simulated error over Snake's, on test chips")
    trainings[0].set_ylabel("The same in training, while exploring")
    beside: Any = "outside right upper"  # Matplotlib's types lack the places outside
    figure.legend(legend.values(), legend, loc=beside, fontsize="small")
    return figure
