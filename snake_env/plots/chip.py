"""Heatmaps of a chip: qubits are discs, couplers are bars."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from snake_env.estimator.problem import Problem
from snake_env.estimator.report import OUTLIER_CYCLE_ERROR
from snake_env.plots.saving import literal
from snake_env.processor.configuration import Configuration
from snake_env.processor.layout import Layout
from snake_env.support.numerics.arrays import Floats, Ints

BLANK = "0.85"


def draw_chip(
    axes: Axes, layout: Layout, values: Floats, scale: ScalarMappable, outlined: Ints | None = None
) -> None:
    """Colour each gate by its value; NaN is grey."""
    qubits = len(layout.qubits)
    xy = layout.gate_positions[:qubits, ::-1]
    start, stop = xy[layout.ends[:, 0]], xy[layout.ends[:, 1]]
    lengths = np.maximum(np.linalg.norm(stop - start, axis=1), 1e-9)
    pitch = float(np.median(lengths))
    side = 0.15 * pitch * (stop - start)[:, ::-1] * [1, -1] / lengths[:, None]
    colours = scale.to_rgba(np.ma.masked_invalid(values))
    edges = np.zeros((len(values), 4))
    edges[:qubits] = (1, 1, 1, 1)
    if outlined is not None:
        edges[outlined] = (0.9, 0.1, 0.1, 1)
    width = float(np.clip(12 / qubits**0.5, 0.2, 1.8))
    bars = np.stack([start + side, stop + side, stop - side, start - side], axis=1)
    axes.add_collection(
        PolyCollection(list(bars), facecolors=colours[qubits:], edgecolors=edges[qubits:], lw=width)
    )
    size = 0.54 * pitch
    discs = EllipseCollection(
        size, size, 0, units="xy", offsets=xy, offset_transform=axes.transData
    )
    discs.set(facecolor=colours[:qubits], edgecolor=edges[:qubits], linewidth=width)
    axes.add_collection(discs)
    low, high = xy.min(axis=0) - pitch / 2, xy.max(axis=0) + pitch / 2
    axes.set(xlim=(low[0], high[0]), ylim=(high[1], low[1]), aspect="equal")
    axes.set_axis_off()


def colour_scale(name: str, norm: Normalize) -> ScalarMappable:
    return ScalarMappable(norm, colormaps[name].with_extremes(bad=BLANK))


def chip_heatmap(problem: Problem, configuration: Configuration, title: str = "") -> Figure:
    """Idles, interactions and cycle errors, like Fig. 3b of the 2024 paper.

    Args:
        problem: The processor and circuit, with their estimator.
        configuration: Its frequencies.
        title: The figure's title.

    Returns:
        A Matplotlib figure.
    """
    layout, report = problem.layout, problem.evaluate(configuration)
    no_qubits, no_couplers = (
        np.full(len(layout.qubits), np.nan),
        np.full(len(layout.couplers), np.nan),
    )
    errors = 1e3 * report.cycle_error
    top = 1e3 * OUTLIER_CYCLE_ERROR
    panels = [
        ("Idle frequency (MHz)", [configuration.idle_mhz, no_couplers], "viridis"),
        ("Interaction frequency (MHz)", [no_qubits, configuration.interaction_mhz], "viridis"),
        ("Estimated cycle error (×10⁻³)", [no_qubits, errors], "RdYlBu_r"),
    ]
    figure = Figure(figsize=(13, 4.9), layout="constrained")
    for axes, (label, parts, colours) in zip(figure.subplots(1, 3), panels, strict=True):
        values = np.where(problem.circuit.used, np.concatenate(parts), np.nan)
        is_error = colours == "RdYlBu_r"
        norm = Normalize(np.nanmin(values) - 1, np.nanmax(values) + 1)
        scale = colour_scale(colours, LogNorm(top / 5, top) if is_error else norm)
        draw_chip(axes, layout, values, scale)
        bar = figure.colorbar(
            scale,
            ax=axes,
            location="bottom",
            shrink=0.8,
            label=label,
            extend="both" if is_error else "neither",
        )
        if is_error:
            bar.set_ticks([3, 5, 7, 10, 15], labels=["3", "5", "7", "10", "15"])
            bar.minorticks_off()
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
