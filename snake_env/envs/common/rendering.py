"""A walk in progress, as text or as an image."""

from typing import Any

import numpy as np

from snake_env.estimator.kernels import FREE
from snake_env.estimator.problem import Problem
from snake_env.support.numerics.arrays import Floats, Ints

_CELL = 5


def _frequencies(problem: Problem, options: Ints) -> Floats:
    frequency, _ = problem.grid.locate(np.arange(len(options)), np.maximum(options, 0))
    return np.where(options == FREE, np.nan, frequency)


def as_text(problem: Problem, options: Ints, scope: Ints) -> str:
    """Frequencies in MHz where the gates sit; `*` is in scope, `o` and `.` are free."""
    layout = problem.layout
    frequency = _frequencies(problem, options)
    labels = [
        ("o" if gate < len(layout.qubits) else ".") if np.isnan(f) else f"{f:.0f}"
        for gate, f in enumerate(frequency)
    ]
    for gate in scope:
        labels[gate] = "*"
    title = f"{problem.processor.name}: {np.isfinite(frequency).sum()}/{len(labels)} gates assigned"
    spots = 2 * (layout.gate_positions - layout.gate_positions.min(axis=0))
    if (spots % 1).any() or len(np.unique(spots, axis=0)) < len(spots) or spots.max() > 1000:
        return "\n".join([title, *map("{}: {}".format, layout.gates, labels)]) + "\n"
    rows, columns = spots.max(axis=0).astype(int) + 1
    cells = [[""] * columns for _ in range(rows)]
    for (row, column), label in zip(spots.astype(int), labels, strict=True):
        cells[row][column] = label
    lines = ("".join(cell.center(_CELL) for cell in row).rstrip() for row in cells)
    return "\n".join([title, *lines]) + "\n"


def as_image(problem: Problem, options: Ints, scope: Ints) -> np.ndarray:
    from snake_env.plots.chip import walk_frame

    return walk_frame(problem, _frequencies(problem, options), scope)


class Window:
    """A Matplotlib window that follows an episode. With no screen, it prints the text instead."""

    def __init__(self, fps: float) -> None:
        self.fps = fps
        self.picture: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return {"fps": self.fps, "picture": None}

    def show(self, problem: Problem, options: Ints, scope: Ints) -> None:
        from matplotlib import pyplot

        if self.picture is None or not pyplot.fignum_exists(self.picture.figure.number):
            figure = pyplot.figure(figsize=(5.6, 4.8))
            self.picture = figure.add_axes((0, 0, 1, 1)).imshow(np.ones((48, 56, 3)))
            self.picture.axes.set_axis_off()
            if figure.canvas.required_interactive_framework:
                figure.show()
        canvas = self.picture.figure.canvas
        if not canvas.required_interactive_framework:
            print(as_text(problem, options, scope), flush=True)
            return
        self.picture.set_data(as_image(problem, options, scope))
        canvas.draw_idle()
        canvas.start_event_loop(1 / self.fps)

    def close(self) -> None:
        if self.picture is not None:
            from matplotlib import pyplot

            pyplot.close(self.picture.figure)
            self.picture = None
