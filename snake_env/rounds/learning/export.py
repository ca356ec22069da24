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

LEARNED, OWN, FAR = "learned", "learned on one qubit", "learned far pairs"


def _shared_shapes(p: Processor, basis: Basis, table: Floats, scales: Floats) -> Iterator[Shape]:
    floor = basis.curves["sq_floor"].of(table)
    yield Shape(
        "floor", "idle", 0.0, floor, everyone(p.layout, "idle"), scales[basis.owners["sq_floor"]]
    )
    for axis in (axis for axis in AXES if axis in basis.curves):
        curve, owners = basis.curves[axis], everyone(p.layout, axis)
        error, start = curve.of(table), curve.start_mhz
        scale: Floats = np.ones(len(owners))
        if axis in DEFECT_AXES:
            cells = int(WINDOW_MHZ / STEP_MHZ)
            error, start = error.repeat(cells) / cells, WINDOWS[0]
        elif axis in MEETINGS:
            scale = relative_strengths(p.stray_mhz) * scales[basis.owners["pair"]]
        elif axis == "excursion" and "cz_distortion" not in basis.terms:
            scale = scales[basis.owners["distortion"]]
        if error.any():
            yield Shape(LEARNED, axis, start, error, owners, scale)


def _own_shapes(basis: Basis, table: Floats) -> Iterator[Shape]:
    own = basis.curves["own"]
    curves = table[basis.own_keys].reshape(basis.qubits, -1)
    for qubit in np.flatnonzero(curves.any(axis=1)):
        used = np.flatnonzero(curves[qubit])
        low, high = max(used[0] - 1, 0), used[-1] + 2
        known = own.start_mhz + STEP_MHZ * low, curves[qubit, low:high], np.array([[qubit]])
        yield Shape(OWN, "idle", *known, np.ones(1))
        yield Shape(OWN, "plateau", *known, np.full(1, OWN_IN_CZ))


def learned_problem(
    problem: Problem, basis: Basis, table: Floats, scales: Floats, far_pairs: Ints
) -> Problem:
    """The SQ floor becomes a shape, as each qubit has its own."""
    p, values = problem.processor, dict.fromkeys(weight_names(), 0.0)
    values |= {name: min(table[basis.curves[name].first], MOST_WEIGHT) for name in basis.terms}
    kept = table[basis.curves["earlier"].first]
    shapes = [replace(shape, scale=kept * shape.scale) for shape in p.shapes if kept]
    shapes += [*_shared_shapes(p, basis, table, scales), *_own_shapes(basis, table)]
    if (heights := basis.curves["far"].of(table)[: len(far_pairs)]).any():
        line = far_line(np.arange(0, FAR_WIDTH_MHZ + STEP_MHZ, STEP_MHZ))
        shapes.append(
            Shape(FAR, "idle_idle", 0.0, line, far_pairs[heights > 0], heights[heights > 0])
        )

    def scaled(name: str, factors: Floats) -> Floats:
        return np.clip(getattr(p, name) * factors, *RANGES[name])

    learned = replace(
        p,
        weights=Weights(**values | {"sq_floor": 0.0}),
        shapes=tuple(shapes),
        cz_floor=scaled("cz_floor", scales[basis.owners["cz_floor"]]),
        distortion=scaled("distortion", scales[basis.owners["distortion"]]),
        # A collision's error goes as χ².
        stray_mhz=scaled("stray_mhz", np.sqrt(scales[basis.owners["pair"]])),
    )
    return problem.refitted(learned)
