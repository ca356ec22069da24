"""A qubit's scans against time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm

from snake_env.processor.history import ScanHistory

COLOUR_RANGE = 40  # the factor in T1 that the colours span
TOP_PERCENTILE = 98  # of T1, at which they end by default


def draw_history(axes: Axes, history: ScanHistory, longest_us: float | None = None) -> QuadMesh:
    """Defects are bright, and gaps are grey."""
    longest = longest_us or float(np.nanpercentile(history.t1_us, TOP_PERCENTILE))
    axes.set(facecolor="0.6", ylabel="Hours")
    return axes.pcolormesh(
        history.frequency_mhz,
        history.hours,
        history.t1_us,
        shading="nearest",
        cmap="magma_r",
        norm=LogNorm(longest / COLOUR_RANGE, longest),
        rasterized=True,
    )
