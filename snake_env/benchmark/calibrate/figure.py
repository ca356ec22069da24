"""Learning curves against Snake, with a column for each level."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter, NullFormatter, NullLocator

from snake_env.benchmark.calibrate.runs import Run
from snake_env.benchmark.calibrate.scores import SNAKE, Standing
from snake_env.envs.calibrate import LEVELS
from snake_env.plots.saving import literal
from snake_env.support.numerics.arrays import Floats

# The scale is linear within this change of Snake, where the good entries differ, and logarithmic
# beyond it, where the poor ones are.
LINEAR_CHANGE = 0.3
TICKS = (-0.3, -0.2, -0.1, 0.0, 0.1, 0.3, 1.0, 3.0)
MARGIN = 0.06  # of change, under the lowest line
BETTER_COLOUR = "#e6f4e6"
COLOURS = ("C0", "C1", "C4", "C3", "C5", "C6", "C9", "C8", "C2")
LINE_STYLES: dict[str, dict[str, Any]] = {
    SNAKE: {"color": "black", "ls": "-", "lw": 1.6, "label": "Snake, told the estimator"},
    "propagate": {"color": "black", "ls": "--", "label": "propagate, told the estimator"},
    "ceiling": {"color": "black", "ls": ":", "label": "ceiling, told the truth"},
    "random": {"color": "0.6", "ls": ":"},
    "constant": {"color": "0.6", "ls": "-.", "label": "best constant action"},
    "rule": {"color": "0.6", "ls": "--", "label": "fixed rule"},
}


def _mean_curve(runs: Sequence[Run]) -> tuple[Floats, Floats]:
    """The rewards at the first seed's points, and there the mean over seeds of the change from
    Snake."""
    curves = [np.transpose(run.curve) for run in runs if run.curve]
    if not curves:
        return np.zeros(0), np.zeros(0)
    points = curves[0][0]
    ratios = [np.interp(points, rewards, errors / snakes) for rewards, errors, snakes in curves]
    return points, np.mean(ratios, axis=0) - 1


def _colours(standings: Sequence[Standing]) -> dict[str, str]:
    """By learner, in their order."""
    learners = dict.fromkeys(s.entry for s in standings if s.kind == "learner")
    return {entry: COLOURS[i % len(COLOURS)] for i, entry in enumerate(learners)}


def _by_budget(standings: Sequence[Standing], learner: str) -> list[Standing]:
    own = [standing for standing in standings if standing.entry == learner]
    return sorted(own, key=lambda standing: standing.budget)


def _draw_line(axes: Axes, standing: Standing, colours: dict[str, str]) -> None:
    """For an entry that has no budget. An agent has the colour of the learner of its name."""
    assert standing.change is not None
    style: dict[str, Any] = {"label": literal(standing.entry), "lw": 1, "color": "C7"}
    if standing.kind == "agent":
        style["label"] += ", trained beforehand"
        style["color"] = colours.get(standing.entry.removeprefix("agent:"), "C2")
        style["ls"] = "--"
    axes.axhline(standing.change.value, **style | LINE_STYLES.get(standing.entry, {}))


def _draw_tests(axes: Axes, standings: Sequence[Standing], colours: dict[str, str]) -> None:
    """The first learner stands out."""
    for place, (learner, colour) in enumerate(colours.items()):
        own = _by_budget(standings, learner)
        if not own:
            continue
        value, low, high = np.array([standing.change for standing in own]).T
        bars = np.maximum([value - low, high - value], 0)
        style: dict[str, Any] = {"lw": 1.2, "ms": 3.5}
        if place == 0:
            style = {"lw": 3, "ms": 7, "zorder": 5}
        budgets = [standing.budget for standing in own]
        label = literal(learner)
        axes.errorbar(budgets, value, bars, fmt="o-", color=colour, label=label, **style)
    for standing in standings:
        if standing.kind != "learner":
            _draw_line(axes, standing, colours)


def _draw_trainings(axes: Axes, standings: Sequence[Standing], colours: dict[str, str]) -> None:
    axes.axhline(0, color="black", lw=1.6)
    for learner, colour in colours.items():
        if own := _by_budget(standings, learner):
            axes.plot(*_mean_curve(own[-1].runs), ".-", color=colour)


def _tick_label(change: float, _: object) -> str:
    return f"{change:+.0%}".replace("-", "−") if change else "Snake"


def _format(row: Sequence[Axes]) -> None:
    """The axes of a row share their vertical scale."""
    lowest = min(0.0, *(axes.dataLim.ymin for axes in row)) - MARGIN
    highest = max(LINEAR_CHANGE, *(axes.dataLim.ymax for axes in row))
    for axes in row:
        axes.set_xscale("log")
        axes.set_yscale("symlog", linthresh=LINEAR_CHANGE, linscale=0.7)
        axes.set_yticks(TICKS)
        axes.set_ylim(lowest, 1.15 * highest)
        axes.axhspan(lowest, 0, color=BETTER_COLOUR, zorder=0)
        axes.yaxis.set_major_formatter(FuncFormatter(_tick_label))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.2)


def _by_level(standings: Sequence[Standing]) -> dict[str, list[Standing]]:
    scored = [standing for standing in standings if standing.change]
    levels = [level for level in LEVELS if any(s.level == level for s in scored)]
    return {level: [s for s in scored if s.level == level] for level in levels}


def _fill_tests(figure: Figure, row: Sequence[Axes], standings: Sequence[Standing]) -> None:
    colours = _colours(standings)
    legend: dict[str, Any] = {}
    for axes, (level, own) in zip(row, _by_level(standings).items(), strict=True):
        _draw_tests(axes, own, colours)
        axes.set(title=level, xlabel="Rewards to train on")
        handles, labels = axes.get_legend_handles_labels()
        legend.update(zip(labels, handles, strict=True))
    _format(row)
    row[0].set_ylabel("Error against Snake, on simulated test chips")
    row[0].annotate("lower is better", (0.03, 0.015), xycoords="axes fraction", color="darkgreen")
    learners = [literal(entry) for entry in colours if literal(entry) in legend]
    labels = list(dict.fromkeys([*learners, *legend]))
    beside: Any = "outside right upper"  # Matplotlib's types lack the places outside
    figure.legend([legend[label] for label in labels], labels, loc=beside, frameon=False)


def against_snake(standings: Sequence[Standing]) -> Figure:
    """The test error after each budget."""
    levels = len(_by_level(standings))
    figure = Figure(figsize=(3.6 + 2.6 * levels, 4.2), layout="constrained")
    (tests,) = figure.subplots(1, levels, squeeze=False, sharey=True)
    _fill_tests(figure, tests, standings)
    return figure


def learning_curves(standings: Sequence[Standing]) -> Figure:
    """Above: the test error after each budget. Below: the episodes of the longest training."""
    by_level = _by_level(standings)
    figure = Figure(figsize=(3.6 + 3.2 * len(by_level), 7), layout="constrained")
    tests, trainings = figure.subplots(
        2, len(by_level), squeeze=False, sharey="row", height_ratios=(3, 2)
    )
    _fill_tests(figure, tests, standings)
    for axes, own in zip(trainings, by_level.values(), strict=True):
        _draw_trainings(axes, own, _colours(standings))
        axes.set(xlabel="Rewards spent, in the longest training")
    _format(trainings)
    trainings[0].set_ylabel("The same in training, while exploring")
    return figure
