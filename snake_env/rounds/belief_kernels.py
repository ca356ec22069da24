"""What a benchmark suggests about the estimator, compiled."""

from typing import Any

import numpy as np

from snake_env.estimator.kernels import f32
from snake_env.estimator.tables import Tables
from snake_env.rounds.kernels import benchmark
from snake_env.support.compiled.jit import kernel, lean
from snake_env.support.numerics.arrays import Floats, Ints

TINY = 1e-9


@lean
def _note_excess(
    t: Tables, v: int, measured: float, expected: float, tolerance: float, excess: Floats
) -> float:
    """Note by how much a benchmark is past the tolerance. Returns what was expected in all: a
    cycle includes its two SQ gates, whose own benchmarks have explained some of it."""
    if t.variables[v].ends == 2:
        expected += excess[t.variables[v].qubit[0]] + excess[t.variables[v].qubit[1]]
    excess[v] = max(measured - tolerance * expected, 0.0)
    return expected


@lean
def _suspect(costs: Floats, floor: Floats, here: int, kept: Any, height: Any, slope: Any) -> None:
    """Keep a share of the costs, and add a Lorentzian whose half-width is 1 / `slope` options.
    It computes in the precision of its last three arguments."""
    for option in range(len(costs)):
        gap = f32(option - here) * slope
        costs[option] = max(kept * costs[option] + height / (f32(1) + gap * gap), floor[option])


@kernel
def learn_round(
    t: Tables,
    weights: Floats,
    options: Ints,
    measured: Floats,
    expected: Floats,
    tolerance: float,
    width: float,
    kept: Floats,
    excess: Floats,
    suspicion: Floats,
) -> None:
    """Keep a share of each gate's suspicion, then make it the excess at its present option."""
    none = np.zeros(suspicion.shape[1], f32)
    for v in range(len(options)):
        _note_excess(t, v, measured[v], expected[v], tolerance, excess)
        height = weights[v] * excess[v] - kept[v] * suspicion[v, options[v]]
        _suspect(suspicion[v], none, options[v], f32(kept[v]), f32(height), f32(1 / width))


@lean
def learn_gate(
    t: Tables,
    weights: Floats,
    options: Ints,
    v: int,
    measured: float,
    scale: float,
    tolerance: float,
    width: float,
    excess: Floats,
    believed: Floats,
) -> float:
    """The same for one gate, on unary costs that hold the suspicion already. Returns the logarithm
    of measured over expected."""
    expected = scale * max(benchmark(t, weights, options, v), TINY)
    expected = _note_excess(t, v, measured, expected, tolerance, excess)
    here = options[v]
    height = weights[v] * excess[v] - (believed[v, here] - t.unary[v, here])
    _suspect(believed[v, : t.variables[v].size], t.unary[v], here, 1.0, height, 1 / width)
    return np.log(max(measured, TINY) / expected)
