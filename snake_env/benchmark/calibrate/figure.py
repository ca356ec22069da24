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

TICKS = (0.6, 0.7, 0.8, 0.9, 1.0, 1.2, 1.5, 2.0, 3.0, 5.0, 8.0)
LINE_STYLES: dict[str, dict[str, Any]] = {
    SNAKE: {"color": "black", "ls": "-", "label": "Snake, told the estimator"},
    "propagate": {"color": "black", "ls": "--", "label": "propagate, told the estimator"},
    "ceiling": {"color": "black", "ls": ":", "label": "propagate, told the truth"},
    "random": {"color": "0.6", "ls": ":"},
    "constant": {"color": "0.6", "ls": "--", "label": "best constant action"},
    "rule": {"color": "0.6", "ls": "-", "label": "fixed rule"},
}


def _mean_curve(runs: Sequence[Run]) -> tuple[np.ndarray, np.ndarray]:
    """The error over Snake's, averaged over the seeds at the first one's points."""
    curves = [np.array(run.curve) for run in runs if run.curve]
    if not curves:
        return np.zeros(0), np.zeros(0)
    rewards = curves[0][:, 0]
    ratios = [np.interp(rewards, curve[:, 0], curve[:, 1] / curve[:, 2]) for curve in curves]
    return rewards, np.mean(ratios, axis=0)


def _draw_level(
    training: Axes, test: Axes, standings: Sequence[Standing], colours: dict[str, str]
) -> None:
    for standing in standings:
        if standing.kind != "learner" and standing.change:
            style: dict[str, Any] = {
                "label": literal(standing.entry),
                **LINE_STYLES.get(standing.entry, {}),
            }
            test.axhline(1 + standing.change.value, lw=1, **style)
    training.axhline(1, color="black", lw=1)
    for entry, colour in colours.items():
        own = sorted((s for s in standings if s.entry == entry), key=lambda s: s.budget)
        if not own:
            continue
        training.plot(*_mean_curve(own[-1].runs), ".-", color=colour)
        value, low, high = 1 + np.array([s.change for s in own]).T
        spread = np.maximum([value - low, high - value], 0)
        budgets = [s.budget for s in own]
        test.errorbar(budgets, value, spread, fmt="o-", ms=4, color=colour, label=literal(entry))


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
    key: dict[str, Any] = {}
    for level, training, test in zip(levels, trainings, tests, strict=True):
        _draw_level(training, test, [s for s in scored if s.level == level], colours)
        test.set(title=level, xlabel="Budget of rewards")
        training.set(xlabel="Rewards spent, in the longest training")
        _format(test)
        _format(training)
        handles, labels = test.get_legend_handles_labels()
        key.update(zip(labels, handles, strict=True))
    tests[0].set_ylabel("Simulated error over Snake's, on test chips")
    trainings[0].set_ylabel("The same in training, while exploring")
    beside: Any = "outside right upper"  # Matplotlib's types lack the places outside
    figure.legend(key.values(), key, loc=beside, fontsize="small")
    return figure
