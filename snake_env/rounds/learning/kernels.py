"""Fitting a sum of bells by coordinate descent, compiled.

A gate's error is a sum of *entries*. Each entry reads one *key* of a long table, which holds every
curve end to end, and multiplies it by an amplitude and by its owner's scale. The table is a sum of
columns, each a bell over a run of keys. Entries are sorted by key, so a column's lie side by side.
"""

from typing import Any, NamedTuple

import numpy as np

from snake_env.support.compiled.jit import inline, kernel, lean
from snake_env.support.numerics.arrays import Bools, Floats, Ints

FLAT, BELL, RISE = range(3)
COLUMN = np.dtype(
    [
        ("form", "i4"),
        ("low", "i4"),  # its first key, and one past its last
        ("high", "i4"),
        ("centre", "i4"),  # the key at which a BELL peaks, or a RISE begins
        ("slope", "f8"),  # 1 / its width in keys
        ("mean", "f8"),  # the prior on its weight
        ("spread", "f8"),
        ("price", "f8"),  # in standard deviations: the evidence that a weight needs to leave 0
    ],
    align=True,
)
MOST_STEP = 2.5  # the factor by which one update may change an owner's scale


class Entries(NamedTuple):
    key: Ints
    row: Ints
    owner: Ints  # owner 0 is nobody, and keeps a scale of 1
    amplitude: Floats


class Rows(NamedTuple):
    """The benchmarks, as weighted least squares sees them."""

    residual: Floats
    precision: Floats
    scratch: Floats  # all zeros between uses


@inline
def height(column: Any, key: int) -> float:
    x = (key - column.centre) * column.slope
    if column.form == BELL:
        return max(1 - x * x, 0.0) ** 2
    return x * x if column.form == RISE else 1.0


@kernel
def starts_of(keys: Ints, count: int) -> Ints:
    """Where each key from 0 to `count` starts, once they are sorted."""
    first = np.zeros(count + 1, np.int32)
    for key in keys:
        first[key + 1] += 1
    for key in range(count):
        first[key + 1] += first[key]
    return first


@kernel
def sorted_by(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """The stable order of these keys, and their starts."""
    first, order = starts_of(keys, count), np.empty(len(keys), np.int32)
    place = first.copy()
    for k in range(len(keys)):
        order[place[keys[k]]] = k
        place[keys[k]] += 1
    return order, first


@lean
def tabulate(columns: np.ndarray, weights: Floats, squared: bool, table: Floats) -> None:
    for j in range(len(columns)):
        if weights[j] > 0:
            for key in range(columns[j].low, columns[j].high):
                value = height(columns[j], key)
                table[key] += weights[j] * (value * value if squared else value)


@lean
def predict(e: Entries, table: Floats, scales: Floats, out: Floats) -> None:
    for k in range(len(e.key)):
        out[e.row[k]] += e.amplitude[k] * scales[e.owner[k]] * table[e.key[k]]


@inline
def _curvature(rows: Rows, at: Ints, values: Floats) -> float:
    """A row may come several times."""
    total = 0.0
    for i in range(len(at)):
        rows.scratch[np.uint32(at[i])] += values[i]
    for i in range(len(at)):
        row = np.uint32(at[i])
        total += rows.precision[row] * rows.scratch[row] ** 2
        rows.scratch[row] = 0
    return total


@inline
def _slope(rows: Rows, at: Ints, values: Floats) -> float:
    total = 0.0
    for i in range(len(at)):
        total += values[i] * rows.precision[np.uint32(at[i])] * rows.residual[np.uint32(at[i])]
    return total


@inline
def _explain(rows: Rows, at: Ints, values: Floats, step: float) -> None:
    for i in range(len(at) if step else 0):
        rows.residual[np.uint32(at[i])] -= step * values[i]


@inline
def _best_weight(column: Any, weight: float, slope: float, curvature: float) -> float:
    prior = 1 / column.spread**2
    pull = slope + curvature * weight + prior * column.mean
    return max(pull - column.price * np.sqrt(curvature + prior), 0.0) / (curvature + prior)


@kernel
def screen(
    columns: np.ndarray, weights: Floats, e: Entries, scales: Floats, rows: Rows, keys: int
) -> tuple[Bools, Floats]:
    """The columns that are in use or might come into it, and roughly each one's curvature."""
    pull, firmness, seen = np.zeros(keys), np.zeros(keys), np.zeros(keys + 1, np.int32)
    for k in range(len(e.key)):
        value, row = e.amplitude[k] * scales[e.owner[k]], e.row[k]
        pull[e.key[k]] += value * rows.precision[row] * rows.residual[row]
        firmness[e.key[k]] += value * value * rows.precision[row]
    filled = np.flatnonzero(firmness)
    for key in range(keys):
        seen[key + 1] = seen[key] + (firmness[key] != 0)
    active, curvatures = weights > 0, np.zeros(len(columns))
    for j in range(len(columns)):
        column, slope = columns[j], 0.0
        for key in filled[seen[column.low] : seen[column.high]]:
            value = height(column, key)
            slope += value * pull[key]
            curvatures[j] += value * value * firmness[key]
        active[j] |= _best_weight(column, 0.0, slope, curvatures[j]) > 0
    return active, curvatures


@kernel
def fit_columns(
    columns: np.ndarray,
    weights: Floats,
    active: Ints,
    e: Entries,
    first: Ints,
    scales: Floats,
    rows: Rows,
    sweeps: int,
) -> None:
    """A column that is at 0 after a sweep sits out the next three."""
    starts = np.zeros(len(active) + 1, np.int64)
    for i in range(len(active)):
        starts[i + 1] = starts[i] + first[columns[active[i]].high] - first[columns[active[i]].low]
    stored, curvatures = np.empty(starts[-1], np.float32), np.full(len(active), -1.0)
    for sweep in range(sweeps):
        for i in range(len(active)):
            j = active[i]
            if weights[j] == 0 and sweep % 4:
                continue
            column, values = columns[j], stored[starts[i] : starts[i + 1]]
            start = first[column.low]
            at = e.row[start : start + len(values)]
            if curvatures[i] < 0:
                for k in range(start, start + len(values)):
                    scaled = e.amplitude[k] * scales[e.owner[k]]
                    values[k - start] = scaled * height(column, e.key[k])
                curvatures[i] = _curvature(rows, at, values)
            best = _best_weight(column, weights[j], _slope(rows, at, values), curvatures[i])
            _explain(rows, at, values, best - weights[j])
            weights[j] = best


@kernel
def fit_owners(
    e: Entries, order: Ints, first: Ints, table: Floats, spreads: Floats, scales: Floats, rows: Rows
) -> None:
    """Each owner's scale has a log-normal prior about 1. `order` sorts the entries by owner."""
    most = np.diff(first[1:]).max()
    room, places = np.empty(most, np.float32), np.empty(most, np.int32)
    for owner in range(1, len(scales)):
        count, scale = 0, scales[owner]
        for k in order[first[owner] : first[owner + 1]]:
            room[count], places[count] = e.amplitude[k] * table[e.key[k]], e.row[k]
            count += room[count] > 0
        at, values, prior = places[:count], room[:count], 1 / (spreads[owner] * scale) ** 2
        pull = _slope(rows, at, values) - prior * scale * np.log(scale)
        best = scale + pull / (_curvature(rows, at, values) + prior)
        scales[owner] = min(max(best, scale / MOST_STEP), scale * MOST_STEP)
        _explain(rows, at, values, scales[owner] - scale)
