"""Fitting a sum of bells by coordinate descent, compiled.

A gate's error is a sum of *entries*. Each entry reads one *key* of a long table, which holds every
curve end to end, and multiplies it by an amplitude and by its owner's scale. The table is a sum of
columns, each a bell over a run of keys. Entries are sorted by key, so a column's lie side by side.

`Learner` states what the fit minimizes. Here a *slope* and a *curvature* are the first derivative,
negated, and the second, of its weighted squares along one weight or scale.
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
RETRY_EVERY = 4  # a column whose weight is 0 is tried in only one of this many sweeps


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
    """A column's value at one of its keys, for a weight of 1."""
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
    first = starts_of(keys, count)
    order = np.empty(len(keys), np.int32)
    place = first.copy()
    for k in range(len(keys)):
        order[place[keys[k]]] = k
        place[keys[k]] += 1
    return order, first


@lean
def tabulate(columns: np.ndarray, weights: Floats, squared: bool, table: Floats) -> None:
    """Add each column, or its square, times its weight to `table`."""
    for j in range(len(columns)):
        if weights[j] > 0:
            for key in range(columns[j].low, columns[j].high):
                value = height(columns[j], key)
                table[key] += weights[j] * (value * value if squared else value)


@lean
def predict(e: Entries, table: Floats, scales: Floats, out: Floats) -> None:
    """Add each entry's error to its row of `out`."""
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
    """Take out of the residuals what a weight explains by growing by `step`."""
    for i in range(len(at) if step else 0):
        rows.residual[np.uint32(at[i])] -= step * values[i]


@inline
def _best_weight(column: Any, weight: float, slope: float, curvature: float) -> float:
    """The least of the objective along one weight: a ridge step, less a soft threshold."""
    prior = 1 / column.spread**2
    slope_at_zero = slope + curvature * weight + prior * column.mean
    threshold = column.price * np.sqrt(curvature + prior)
    return max(slope_at_zero - threshold, 0.0) / (curvature + prior)


@kernel
def screen(
    columns: np.ndarray, weights: Floats, e: Entries, scales: Floats, rows: Rows, keys: int
) -> tuple[Bools, Floats]:
    """The columns that are in use or might come into it, and roughly each one's curvature."""
    key_slopes, key_curvatures = np.zeros(keys), np.zeros(keys)
    for k in range(len(e.key)):
        value = e.amplitude[k] * scales[e.owner[k]]
        row = e.row[k]
        key_slopes[e.key[k]] += value * rows.precision[row] * rows.residual[row]
        key_curvatures[e.key[k]] += value * value * rows.precision[row]
    filled = np.flatnonzero(key_curvatures)
    filled_before = np.zeros(keys + 1, np.int32)
    for key in range(keys):
        filled_before[key + 1] = filled_before[key] + (1 if key_curvatures[key] != 0 else 0)
    active = weights > 0
    curvatures = np.zeros(len(columns))
    for j in range(len(columns)):
        column = columns[j]
        slope = 0.0
        for key in filled[filled_before[column.low] : filled_before[column.high]]:
            value = height(column, key)
            slope += value * key_slopes[key]
            curvatures[j] += value * value * key_curvatures[key]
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
    """Set each active column's weight to its best in turn, `sweeps` times over. `first` has where
    each key's entries start."""
    starts = np.zeros(len(active) + 1, np.int64)
    for i in range(len(active)):
        starts[i + 1] = starts[i] + first[columns[active[i]].high] - first[columns[active[i]].low]
    stored = np.empty(starts[-1], np.float32)
    curvatures = np.full(len(active), -1.0)  # negative until a column's values are stored
    for sweep in range(sweeps):
        for i in range(len(active)):
            j = active[i]
            if weights[j] == 0 and sweep % RETRY_EVERY:
                continue
            column = columns[j]
            values = stored[starts[i] : starts[i + 1]]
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
    """One Gauss-Newton step on each owner's scale, which has a log-normal prior about 1. `order`
    sorts the entries by owner, and `first` has where each owner's start."""
    most = np.diff(first[1:]).max()
    all_values = np.empty(most, np.float32)
    all_rows = np.empty(most, np.int32)
    for owner in range(1, len(scales)):
        scale = scales[owner]
        count = 0
        for k in order[first[owner] : first[owner + 1]]:
            all_values[count] = e.amplitude[k] * table[e.key[k]]
            all_rows[count] = e.row[k]
            count += all_values[count] > 0  # the next overwrites a 0, which saves a branch
        at, values = all_rows[:count], all_values[:count]
        prior = 1 / (spreads[owner] * scale) ** 2
        slope = _slope(rows, at, values) - prior * scale * np.log(scale)
        best = scale + slope / (_curvature(rows, at, values) + prior)
        scales[owner] = min(max(best, scale / MOST_STEP), scale * MOST_STEP)
        _explain(rows, at, values, scales[owner] - scale)
