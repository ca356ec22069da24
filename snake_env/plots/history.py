"""A qubit's scans against time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm

from snake_env.processor.history import ScanHistory


def draw_history(axes: Axes, history: ScanHistory, longest_us: float | None = None) -> QuadMesh:
    """Defects are bright, and gaps are grey. The colours span a factor of 40 in T1."""
    longest = longest_us or float(np.nanpercentile(history.t1_us, 98))
    axes.set(facecolor="0.6", ylabel="Hours")
    return axes.pcolormesh(
        history.frequency_mhz,
        history.hours,
        history.t1_us,
        shading="nearest",
        cmap="magma_r",
        norm=LogNorm(longest / 40, longest),
        rasterized=True,
    )
