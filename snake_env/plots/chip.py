"""Heatmaps of a chip: qubits are discs, couplers are bars."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from snake_env.estimator.problem import Problem
from snake_env.estimator.report import OUTLIER_CYCLE_ERROR
from snake_env.plots.saving import literal
from snake_env.processor.configuration import Configuration
from snake_env.processor.layout import Layout
from snake_env.support.numerics.arrays import Floats, Ints

BLANK = "0.85"  # the grey of a gate that has no value
WHITE = (1, 1, 1, 1)
RED = (0.9, 0.1, 0.1, 1)
# In units of the median length of a coupler.
BAR_HALF_WIDTH = 0.15
DISC_DIAMETER = 0.54
ERROR_TICKS = (3, 5, 7, 10, 15)  # ×10⁻³


def draw_chip(
    axes: Axes, layout: Layout, values: Floats, scale: ScalarMappable, outlined: Ints | None = None
) -> None:
    """Colour each gate by its value; NaN is grey. The gates in `outlined` get a red edge."""
    qubits = len(layout.qubits)
    faces = scale.to_rgba(np.ma.masked_invalid(values))
    edges = np.zeros((len(values), 4))  # transparent
    edges[:qubits] = WHITE
    if outlined is not None:
        edges[outlined] = RED
    line_width = float(np.clip(12 / qubits**0.5, 0.2, 1.8))

    xy = layout.gate_positions[:qubits, ::-1]  # positions are (row, column)
    start, stop = xy[layout.ends[:, 0]], xy[layout.ends[:, 1]]
    lengths = np.maximum(np.linalg.norm(stop - start, axis=1), 1e-9)
    pitch = float(np.median(lengths))
    across = (stop - start)[:, ::-1] * [1, -1]  # each coupler, turned by a right angle
    side = BAR_HALF_WIDTH * pitch * across / lengths[:, None]
    corners = np.stack([start + side, stop + side, stop - side, start - side], axis=1)
    bars = PolyCollection(
        list(corners), facecolors=faces[qubits:], edgecolors=edges[qubits:], lw=line_width
    )
    axes.add_collection(bars)

    diameter = DISC_DIAMETER * pitch
    discs = EllipseCollection(
        diameter, diameter, angles=0, units="xy", offsets=xy, offset_transform=axes.transData
    )
    discs.set(facecolor=faces[:qubits], edgecolor=edges[:qubits], linewidth=line_width)
    axes.add_collection(discs)

    low, high = xy.min(axis=0) - pitch / 2, xy.max(axis=0) + pitch / 2
    axes.set(xlim=(low[0], high[0]), ylim=(high[1], low[1]), aspect="equal")
    axes.set_axis_off()


def colour_scale(name: str, norm: Normalize) -> ScalarMappable:
    return ScalarMappable(norm, colormaps[name].with_extremes(bad=BLANK))


def _colour_bar(axes: Axes, scale: ScalarMappable, label: str, extend: str = "neither") -> Colorbar:
    return axes.figure.colorbar(
        scale, ax=axes, location="bottom", shrink=0.8, label=label, extend=extend
    )


def _draw_frequencies(axes: Axes, layout: Layout, frequency_mhz: Floats, label: str) -> None:
    low, high = float(np.nanmin(frequency_mhz)), float(np.nanmax(frequency_mhz))
    scale = colour_scale("viridis", Normalize(low - 1, high + 1))
    draw_chip(axes, layout, frequency_mhz, scale)
    _colour_bar(axes, scale, label)


def _draw_errors(axes: Axes, layout: Layout, errors: Floats) -> None:
    """The colours end where outliers begin."""
    top = 1e3 * OUTLIER_CYCLE_ERROR
    scale = colour_scale("RdYlBu_r", LogNorm(top / 5, top))
    draw_chip(axes, layout, 1e3 * errors, scale)
    bar = _colour_bar(axes, scale, "Estimated cycle error (×10⁻³)", extend="both")
    bar.set_ticks(ERROR_TICKS, labels=[str(tick) for tick in ERROR_TICKS])
    bar.minorticks_off()


def chip_heatmap(problem: Problem, configuration: Configuration, title: str = "") -> Figure:
    """Idles, interactions and cycle errors, like Fig. 3b of the 2024 paper.

    Args:
        problem: The processor and circuit, with their estimator.
        configuration: Its frequencies.
        title: The figure's title.

    Returns:
        A Matplotlib figure.
    """
    layout = problem.layout
    report = problem.evaluate(configuration)
    no_qubits = np.full(len(layout.qubits), np.nan)
    no_couplers = np.full(len(layout.couplers), np.nan)

    def of_used_gates(of_qubits: Floats, of_couplers: Floats) -> Floats:
        return np.where(problem.circuit.used, np.concatenate([of_qubits, of_couplers]), np.nan)

    idles = of_used_gates(configuration.idle_mhz, no_couplers)
    interactions = of_used_gates(no_qubits, configuration.interaction_mhz)
    errors = of_used_gates(no_qubits, report.cycle_error)

    figure = Figure(figsize=(13, 4.9), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    _draw_frequencies(left, layout, idles, "Idle frequency (MHz)")
    _draw_frequencies(middle, layout, interactions, "Interaction frequency (MHz)")
    _draw_errors(right, layout, errors)
    heading = literal(title or problem.processor.name)
    figure.suptitle(
        f"{heading}: simulated mean cycle error {1e3 * report.mean_cycle_error:.2f}×10⁻³"
    )
    return figure


def walk_frame(problem: Problem, frequency_mhz: Floats, scope: Ints) -> np.ndarray:
    """An RGB image of the frequencies assigned so far, with the scope outlined."""
    figure = Figure(figsize=(5.6, 4.8), dpi=100)
    axes = figure.add_axes((0.02, 0.02, 0.78, 0.96))
    scale = colour_scale("viridis", Normalize(*problem.processor.band_mhz))
    draw_chip(axes, problem.layout, frequency_mhz, scale, scope)
    figure.colorbar(scale, cax=figure.add_axes((0.82, 0.1, 0.03, 0.8)), label="Frequency (MHz)")
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()
