"""From the learner's curves and scales to a processor that every command takes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from snake_env.estimator.fitting import MOST_WEIGHT
from snake_env.estimator.problem import Problem
from snake_env.processor.processor import RANGES, Processor
from snake_env.processor.shapes import AXES, DEFECT_AXES, MEETINGS, STEP_MHZ, Shape, everyone
from snake_env.processor.weights import Weights, weight_names
from snake_env.rounds.learning.basis import (
    FAR_WIDTH_MHZ,
    OWN_IN_CZ,
    WINDOW_MHZ,
    WINDOWS,
    Basis,
    far_line,
)
from snake_env.rounds.learning.entries import relative_strengths
from snake_env.support.numerics.arrays import Floats, Ints

# The mechanisms under which reports list the shapes.
LEARNED = "learned"
OWN = "learned on one qubit"
FAR = "learned far pairs"


def _shared_shapes(
    processor: Processor, basis: Basis, table: Floats, scales: Floats
) -> Iterator[Shape]:
    layout = processor.layout
    floor = basis.curves["sq_floor"].of(table)
    floor_scales = scales[basis.owners["sq_floor"]]
    yield Shape("floor", "idle", 0.0, floor, everyone(layout, "idle"), floor_scales)
    for axis in AXES:
        if axis not in basis.curves:
            continue
        error = basis.curves[axis].of(table)
        start_mhz = basis.curves[axis].start_mhz
        owners = everyone(layout, axis)
        scale: Floats = np.ones(len(owners))
        if axis in DEFECT_AXES:
            cells = int(WINDOW_MHZ / STEP_MHZ)
            error = error.repeat(cells) / cells
            start_mhz = WINDOWS[0]
        elif axis in MEETINGS:
            scale = relative_strengths(processor.stray_mhz) * scales[basis.owners["pair"]]
        elif axis == "excursion" and "cz_distortion" not in basis.terms:
            scale = scales[basis.owners["distortion"]]
        if error.any():
            yield Shape(LEARNED, axis, start_mhz, error, owners, scale)


def _own_shapes(basis: Basis, table: Floats) -> Iterator[Shape]:
    """Each is cut down to the part that is not 0, with one 0 on each side."""
    curves = table[basis.own_keys].reshape(basis.qubits, -1)
    for qubit in np.flatnonzero(curves.any(axis=1)):
        used = np.flatnonzero(curves[qubit])
        first = max(used[0] - 1, 0)
        error = curves[qubit, first : used[-1] + 2]
        start_mhz = basis.curves["own"].start_mhz + STEP_MHZ * first
        owners = np.array([[qubit]])
        yield Shape(OWN, "idle", start_mhz, error, owners, np.ones(1))
        yield Shape(OWN, "plateau", start_mhz, error, owners, np.full(1, OWN_IN_CZ))


def _far_shapes(basis: Basis, table: Floats, far_pairs: Ints) -> Iterator[Shape]:
    heights = basis.curves["far"].of(table)[: len(far_pairs)]
    if heights.any():
        line = far_line(np.arange(0, FAR_WIDTH_MHZ + STEP_MHZ, STEP_MHZ))
        yield Shape(FAR, "idle_idle", 0.0, line, far_pairs[heights > 0], heights[heights > 0])


def learned_problem(
    problem: Problem, basis: Basis, table: Floats, scales: Floats, far_pairs: Ints
) -> Problem:
    """The problem on a processor that has these curves as shapes, and these weights and scales."""
    processor = problem.processor
    weights = dict.fromkeys(weight_names(), 0.0)
    for name in basis.terms:
        weights[name] = min(table[basis.curves[name].first], MOST_WEIGHT)
    weights["sq_floor"] = 0.0  # it becomes a shape, as each qubit has its own

    shapes: list[Shape] = []
    if earlier := table[basis.curves["earlier"].first]:
        shapes += [replace(shape, scale=earlier * shape.scale) for shape in processor.shapes]
    shapes += _shared_shapes(processor, basis, table, scales)
    shapes += _own_shapes(basis, table)
    shapes += _far_shapes(basis, table, far_pairs)

    def scaled(name: str, factors: Floats) -> Floats:
        return np.clip(getattr(processor, name) * factors, *RANGES[name])

    learned = replace(
        processor,
        weights=Weights(**weights),
        shapes=tuple(shapes),
        cz_floor=scaled("cz_floor", scales[basis.owners["cz_floor"]]),
        distortion=scaled("distortion", scales[basis.owners["distortion"]]),
        # A collision's error goes as χ².
        stray_mhz=scaled("stray_mhz", np.sqrt(scales[basis.owners["pair"]])),
    )
    return problem.refitted(learned)
