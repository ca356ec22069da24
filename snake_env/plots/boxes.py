"""Box plots of cycle errors, after Fig. 2 of the 2024 paper."""

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from snake_env.estimator.report import OUTLIER_CYCLE_ERROR, PERCENTILES
from snake_env.plots.saving import literal
from snake_env.support.numerics.arrays import Floats

BOX_COLOUR = "#8fb4d9"
RANDOM_COLOUR = "#e58b88"  # of the box named "random"
LONGEST_LEVEL_NAME = 10  # characters; with a longer one, the names are slanted


def plain_log_ticks(axis: Axis, few: bool = False) -> None:
    """Label a logarithmic axis with plain numbers, in place of powers of ten."""
    axis.set_major_locator(LogLocator(subs=(1, 3) if few else (1, 2, 3, 5, 7)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def draw_boxes(axes: Axes, errors: Mapping[str, Floats]) -> None:
    """Boxes span the quartiles, whiskers 2.5% to 97.5%, and a diamond marks the mean."""
    drawn = axes.boxplot(
        [1e3 * values[~np.isnan(values)] for values in errors.values()],
        tick_labels=[literal(name) for name in errors],
        whis=(PERCENTILES[0], PERCENTILES[-1]),
        showfliers=False,
        showmeans=True,
        patch_artist=True,
        medianprops={"color": "black"},
        meanprops={"marker": "D", "markerfacecolor": "white", "markeredgecolor": "black", "ms": 5},
    )
    for name, box in zip(errors, drawn["boxes"], strict=True):
        box.set_facecolor(RANDOM_COLOUR if name == "random" else BOX_COLOUR)
    axes.axhline(1e3 * OUTLIER_CYCLE_ERROR, color="darkorange", ls="--", label="outlier standard")
    axes.set_yscale("log")
    plain_log_ticks(axes.yaxis)
    axes.grid(axis="y", alpha=0.3)
    if max(map(len, errors)) > LONGEST_LEVEL_NAME:
        for label in axes.get_xticklabels():
            label.set(rotation=25, ha="right", rotation_mode="anchor")


def _key() -> list[Artist]:
    return [
        Patch(facecolor=BOX_COLOUR, edgecolor="black", label="quartiles; whiskers 2.5 to 97.5%"),
        Line2D([], [], color="k", marker="D", mfc="white", ms=5, ls="", label="mean"),
        Line2D([], [], color="darkorange", ls="--", label="outlier standard"),
    ]


def error_boxes(panels: Mapping[str, Mapping[str, Floats]]) -> Figure:
    """Box plots of cycle errors.

    Args:
        panels: For each panel's title, its named sets of errors, as probabilities.

    Returns:
        A Matplotlib figure.
    """
    width = sum(max(1.2 + 0.8 * len(errors), 3.4) for errors in panels.values())
    figure = Figure(figsize=(max(width, 5), 4.6), layout="constrained")
    row = figure.subplots(1, len(panels), sharey=True, squeeze=False)[0]
    for axes, (title, errors) in zip(row, panels.items(), strict=True):
        draw_boxes(axes, errors)
        axes.set_title(literal(title))
    row[0].set_ylabel("Simulated cycle error (×10⁻³)")
    figure.legend(handles=_key(), loc="outside lower center", ncols=3, fontsize=8, frameon=False)
    return figure
