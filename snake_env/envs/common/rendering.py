"""A walk in progress, as text or as an image."""

from typing import Any

import numpy as np

from snake_env.estimator.kernels import FREE
from snake_env.estimator.problem import Problem
from snake_env.support.numerics.arrays import Floats, Ints

_CELL_WIDTH = 5  # characters
_WIDEST_GRID = 1000  # cells; the gates of a wider layout are listed instead


def _frequencies(problem: Problem, options: Ints) -> Floats:
    """In MHz, with NaN for a free gate."""
    frequency, _ = problem.grid.locate(np.arange(len(options)), np.maximum(options, 0))
    return np.where(options == FREE, np.nan, frequency)


def as_text(problem: Problem, options: Ints, scope: Ints) -> str:
    """Frequencies in MHz where the gates sit; `*` is in scope, `o` and `.` are free."""
    layout = problem.layout
    frequencies = _frequencies(problem, options)
    labels = _labels(frequencies, len(layout.qubits), scope)
    assigned = np.isfinite(frequencies).sum()
    title = f"{problem.processor.name}: {assigned}/{len(labels)} gates assigned"
    # A coupler lies halfway between its qubits, so on a lattice these are whole numbers.
    spots = 2 * (layout.gate_positions - layout.gate_positions.min(axis=0))
    if _fit_a_grid(spots):
        lines = _grid_lines(spots.astype(int), labels)
    else:
        lines = [f"{gate}: {label}" for gate, label in zip(layout.gates, labels, strict=True)]
    return "\n".join([title, *lines]) + "\n"


def _labels(frequencies: Floats, qubits: int, scope: Ints) -> list[str]:
    labels = []
    for gate, mhz in enumerate(frequencies):
        if np.isnan(mhz):
            labels.append("o" if gate < qubits else ".")
        else:
            labels.append(f"{mhz:.0f}")
    for gate in scope:
        labels[gate] = "*"
    return labels


def _fit_a_grid(spots: Floats) -> bool:
    are_whole = not (spots % 1).any()
    are_distinct = len(np.unique(spots, axis=0)) == len(spots)
    return are_whole and are_distinct and bool(spots.max() <= _WIDEST_GRID)


def _grid_lines(spots: Ints, labels: list[str]) -> list[str]:
    rows, columns = spots.max(axis=0) + 1
    cells = [[""] * columns for _ in range(rows)]
    for (row, column), label in zip(spots, labels, strict=True):
        cells[row][column] = label
    return ["".join(cell.center(_CELL_WIDTH) for cell in row).rstrip() for row in cells]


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
