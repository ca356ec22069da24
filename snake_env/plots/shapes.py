"""The shapes that a processor has learned."""

import math
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from snake_env.estimator.mechanisms import collision_weight, lorentzian
from snake_env.estimator.problem import Problem
from snake_env.plots.saving import literal
from snake_env.processor.shapes import AXES, DEFECT_AXES, MEETINGS, STEP_MHZ, Shape
from snake_env.rounds.learning.basis import MOST_GAP_MHZ
from snake_env.support.numerics.arrays import Floats

COLUMNS = 3
MOST_NAMED = 6  # curves in one legend


def _estimators_lines(problem: Problem, axis: str, gap_mhz: Floats) -> Floats:
    """The estimator's own collisions at these detunings, for a pair of the chip's RMS coupling."""
    processor = problem.processor
    control = processor.control
    czs = MEETINGS.index(axis)  # how many of the two gates are CZs
    width = control.cz_linewidth_mhz if czs else control.sq_linewidth_mhz
    chi = np.sqrt(np.mean(processor.stray_mhz**2))
    eta = np.median(processor.anharmonicity_mhz)
    lines = []
    for transitions, centre in (("01-01", 0), ("12-12", 0), ("01-12", eta)):
        weight = getattr(problem.weights, collision_weight(czs, transitions))
        lines.append(weight * lorentzian(gap_mhz - centre, chi, np.array(width)))
    return np.sum(lines, axis=0)


def _style(rank: int, name: str) -> dict[str, Any]:
    """The highest curves are named, and the others are grey."""
    if rank < MOST_NAMED:
        return {"label": f" {name}"}  # the space keeps a name that begins with "_" in the legend
    return {"color": "0.7", "zorder": 0}


def _draw_shared(axes: Axes, problem: Problem, axis: str, shapes: list[Shape]) -> None:
    """Shapes on one axis that many gates share."""
    last_mhz = MOST_GAP_MHZ if axis == "excursion" else np.inf
    for shape in shapes:
        shown = shape.x_mhz <= last_mhz
        axes.plot(shape.x_mhz[shown], 1e3 * shape.scale.mean() * shape.error[shown], color="C0")
    if axis in MEETINGS:
        gaps = np.arange(0, MOST_GAP_MHZ, STEP_MHZ)
        axes.plot(gaps, 1e3 * _estimators_lines(problem, axis, gaps), "--", color="0.4")
        axes.legend(axes.lines[-2:], ["added shape", "estimator's lines"])
    per = " per µs⁻¹ in a cell" if axis in DEFECT_AXES else ""
    axes.set(title=AXES[axis].label, ylabel=f"Error (×10⁻³){per}")


def _draw_own(axes: Axes, problem: Problem, shapes: list[Shape]) -> None:
    """Shapes over the idle that each belong to one qubit."""
    highest_first = sorted(shapes, key=lambda shape: -shape.error.max())
    for rank, shape in enumerate(highest_first):
        name = literal(problem.layout.qubits[shape.owners[0, 0]])
        axes.plot(shape.x_mhz, 1e3 * shape.scale[0] * shape.error, **_style(rank, name))
    axes.set(title=f"SQ gate: bells of their own on {len(shapes)} qubits", ylabel="Error (×10⁻³)")
    axes.legend(fontsize="small", ncols=2)


def _draw_far(axes: Axes, problem: Problem, shapes: list[Shape]) -> None:
    """Shapes over the detuning of two distant idles, with a curve for each pair."""
    curves = []
    for shape in shapes:
        for pair, scale in zip(shape.owners, shape.scale, strict=True):
            name = " and ".join(literal(problem.layout.qubits[qubit]) for qubit in pair)
            curves.append((name, shape.x_mhz, 1e3 * scale * shape.error))
    curves.sort(key=lambda curve: -curve[-1].max())
    for rank, (name, x_mhz, errors) in enumerate(curves):
        axes.plot(x_mhz, errors, **_style(rank, name))
    axes.set(title=f"two idles: detuning of {len(curves)} far pairs", ylabel="Error (×10⁻³)")
    axes.legend(fontsize="small")


def _sort_shapes(problem: Problem) -> tuple[dict[str, list[Shape]], list[Shape], list[Shape]]:
    """The shapes for `_draw_shared`, by axis; those for `_draw_own`; and those for `_draw_far`."""
    by_axis: dict[str, list[Shape]] = {axis: [] for axis in AXES}
    own = []
    far = []
    for shape in problem.processor.shapes:
        if len(shape.error) <= 1 or not len(shape.owners):
            continue
        if shape.owners.size == 1:
            if shape.axis == "idle":
                own.append(shape)
        elif shape.axis == "idle_idle" and (shape.places(problem.layout) < 0).all():
            far.append(shape)
        else:
            by_axis[shape.axis].append(shape)
    shared = {axis: shapes for axis, shapes in by_axis.items() if shapes}
    return shared, own, far


def shape_plots(problem: Problem, title: str) -> Figure:
    """A panel for each axis that has a shape, at the mean scale of its owners."""
    shared, own, far = _sort_shapes(problem)
    panels = [partial(_draw_shared, axis=axis, shapes=shapes) for axis, shapes in shared.items()]
    if own:
        panels.append(partial(_draw_own, shapes=own))
    if far:
        panels.append(partial(_draw_far, shapes=far))

    rows = max(math.ceil(len(panels) / COLUMNS), 1)
    figure = Figure(figsize=(4.2 * COLUMNS, 0.4 + 2.7 * rows), layout="constrained")
    for number, draw in enumerate(panels, start=1):
        draw(figure.add_subplot(rows, COLUMNS, number, xlabel="MHz"), problem)
    figure.suptitle(literal(title if panels else f"{title}: none was found"))
    return figure
