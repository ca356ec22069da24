"""The shapes that a processor has learned."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from snake_env.estimator.mechanisms import collision_weight, lorentzian
from snake_env.estimator.problem import Problem
from snake_env.plots.saving import literal
from snake_env.processor.shapes import AXES, DEFECT_AXES, MEETINGS, Shape
from snake_env.rounds.learning.basis import MOST_GAP_MHZ
from snake_env.support.numerics.arrays import Floats

COLUMNS, MOST_NAMED = 3, 6


def _estimators_lines(problem: Problem, axis: str, gap_mhz: Floats) -> Floats:
    """For a pair of the chip's RMS coupling."""
    p, busy = problem.processor, MEETINGS.index(axis)
    width = p.control.cz_linewidth_mhz if busy else p.control.sq_linewidth_mhz
    chi, eta = np.sqrt(np.mean(p.stray_mhz**2)), np.median(p.anharmonicity_mhz)
    lines = [
        getattr(problem.weights, collision_weight(busy, transitions))
        * lorentzian(gap_mhz - centre, chi, np.array(width))
        for transitions, centre in (("01-01", 0), ("12-12", 0), ("01-12", eta))
    ]
    return np.sum(lines, axis=0)


def _draw_shared(axes: Axes, problem: Problem, axis: str, shapes: list[Shape]) -> None:
    for shape in shapes:
        shown = shape.x_mhz <= (np.inf if axis != "excursion" else MOST_GAP_MHZ)
        axes.plot(shape.x_mhz[shown], 1e3 * shape.scale.mean() * shape.error[shown], color="C0")
    if axis in MEETINGS:
        gaps = np.arange(0, MOST_GAP_MHZ, 2.0)
        axes.plot(gaps, 1e3 * _estimators_lines(problem, axis, gaps), "--", color="0.4")
        axes.legend(axes.lines[-2:], ["added shape", "estimator's lines"][-len(axes.lines) :])
    per = " per µs⁻¹ in a cell" if axis in DEFECT_AXES else ""
    axes.set(title=AXES[axis].label, ylabel=f"Error (×10⁻³){per}")


def _draw_own(axes: Axes, problem: Problem, shapes: list[Shape]) -> None:
    for i, shape in enumerate(sorted(shapes, key=lambda shape: -shape.error.max())):
        name = literal(problem.layout.qubits[shape.owners[0, 0]])
        style = {"label": f" {name}"} if i < MOST_NAMED else {"color": "0.7", "zorder": 0}
        axes.plot(shape.x_mhz, 1e3 * shape.scale[0] * shape.error, **style)
    axes.set(title=f"SQ gate: bells of their own on {len(shapes)} qubits", ylabel="Error (×10⁻³)")
    axes.legend(fontsize="small", ncols=2)


def _draw_far(axes: Axes, problem: Problem, shapes: list[Shape]) -> None:
    pairs = [
        (x * s.error.max(), pair, x, s)
        for s in shapes
        for pair, x in zip(s.owners, s.scale, strict=True)
    ]
    for i, (_, pair, scale, shape) in enumerate(sorted(pairs, key=lambda each: -each[0])):
        name = " and ".join(literal(problem.layout.qubits[q]) for q in pair)
        style = {"label": f" {name}"} if i < MOST_NAMED else {"color": "0.7", "zorder": 0}
        axes.plot(shape.x_mhz, 1e3 * scale * shape.error, **style)
    axes.set(title=f"two idles: detuning of {len(pairs)} far pairs", ylabel="Error (×10⁻³)")
    axes.legend(fontsize="small")


def shape_plots(problem: Problem, title: str) -> Figure:
    """A panel for each axis that has a shape, at the mean scale of its owners."""
    shapes = [s for s in problem.processor.shapes if len(s.error) > 1 and len(s.owners)]
    own = [s for s in shapes if s.owners.size == 1]
    far = [s for s in shapes if s.axis == "idle_idle" and (s.places(problem.layout) < 0).all()]
    shared = {axis: [s for s in shapes if s.axis == axis and s not in own + far] for axis in AXES}
    shared = {axis: found for axis, found in shared.items() if found}
    own = [shape for shape in own if shape.axis == "idle"]
    count = len(shared) + bool(own) + bool(far)
    rows = max(-(-count // COLUMNS), 1)
    figure = Figure(figsize=(4.2 * COLUMNS, 0.4 + 2.7 * rows), layout="constrained")
    panels = (figure.add_subplot(rows, COLUMNS, i + 1, xlabel="MHz") for i in range(count))
    for axis, found in shared.items():
        _draw_shared(next(panels), problem, axis, found)
    for draw, found in ((_draw_own, own), (_draw_far, far)):
        if found:
            draw(next(panels), problem, found)
    figure.suptitle(literal(title if count else f"{title}: none was found"))
    return figure
