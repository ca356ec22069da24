"""Scoring raw observations: a convolution along frequency, read off where each row's qubits sit.

A row's score is minus a learned cost. Each learned curve is a sum of tents at several scales, so
that broad trends are found from few rewards, and narrow lines from more. The arithmetic is written
once, and `xp` is NumPy or torch.

In the indices below, an *end* is one of a gate's two qubits, and a *side* is 0 where that qubit is
the lower of the pair and 1 where it is the upper. A *role* is 0 at the idle, and otherwise
1 + side. A *mark* is a neighbour's frequency, drawn on a strip.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from snake_env.envs.observations import raw_kernels as raw
from snake_env.envs.observations.table import CELLS, ObservationTable
from snake_env.support.numerics.arrays import Floats

PADDED = 2 * CELLS  # so that no filter wraps round
NEVER = 1e4  # taken off a score that must lose
KINDS, ENDS, SIDES, ROLES = 2, 2, 2, 3  # the kinds of gate are a qubit's own and a coupler's
STEP_GHZ, STEPS = 0.008, 1251  # curves over a frequency span 10 GHz
# The columns that have a learned curve, and where each curve starts, in GHz.
CURVES = ((raw.FREQUENCY, 0.0), (raw.ABOVE_READOUT, -5.0))


class _Tents(NamedTuple):
    """Evenly spaced tents. Low ones learn slowly, and so gather less noise."""

    first_peak: int
    last_peak: int
    spacing: int
    height: float


# All were chosen. The first two are over cells of a strip, and the last over steps of a curve.
MARK_TENTS = (
    _Tents(0, 64, spacing=1, height=0.25),
    _Tents(0, 72, spacing=3, height=0.7),
    _Tents(0, 144, spacing=9, height=0.7),
    _Tents(0, CELLS, spacing=32, height=1.0),
)
SPECTRUM_TENTS = (
    _Tents(-48, 48, spacing=3, height=0.06),
    _Tents(-72, 72, spacing=12, height=0.015),
)
CURVE_TENTS = (
    _Tents(0, STEPS, spacing=3, height=0.25),
    _Tents(0, STEPS, spacing=12, height=0.25),
)


def _basis(x: Floats, scales: tuple[_Tents, ...]) -> Floats:
    """Indexed [tent, x]."""
    tents = []
    for first_peak, last_peak, spacing, height in scales:
        peaks = np.arange(first_peak, last_peak + 1, spacing)[:, None]
        tents.append(height * np.maximum(1 - np.abs(x - peaks) / spacing, 0))
    return np.concatenate(tents, dtype=np.float32)


@cache
def bases() -> dict[str, Floats]:
    """A mark acts alike above and below itself, and a spectrum need not."""
    offsets = np.fft.fftfreq(PADDED, 1 / PADDED)
    return {
        "marks": _basis(np.abs(offsets), MARK_TENTS),
        "spectrum": _basis(offsets, SPECTRUM_TENTS),
        "curves": _basis(np.arange(float(STEPS)), CURVE_TENTS),
    }


def _has_pass(table: ObservationTable) -> bool:
    """Whether the last row passes the gate by, as on Calibrate-v0."""
    return "assigned" in table.context


def shapes(table: ObservationTable) -> dict[str, tuple[int, ...]]:
    """Those of the parameters. Every strip from `idles` on is taken to hold marks."""
    tents = {name: len(basis) for name, basis in bases().items()}
    found: dict[str, tuple[int, ...]] = {
        "marks": (KINDS, len(table.strips) - raw.IDLES, tents["marks"]),
        "spectrum": (ROLES, tents["spectrum"]),
        "curves": (KINDS, len(CURVES), tents["curves"]),
        "own": (ROLES, 2),  # weighs the rate and the sensitivity at the very option
        "way": (KINDS, 2),  # weighs the means of the sensitivity and the rate along the ramps
    }
    if _has_pass(table):
        found["passing"] = (1 + len(table.context),)
    return found


class Filters(NamedTuple):
    """The parameters, with their tents summed. Agent files know them by these names."""

    marks: Any  # a Fourier transform
    spectrum: Any  # a Fourier transform
    curves: Any
    own: Any
    way: Any
    passing: Any  # what passing adds to the score of staying: a constant, and the context's weights


def filters(xp: Any, parameters: Mapping[str, Any]) -> Filters:
    summed = {name: parameters[name] @ xp.asarray(basis) for name, basis in bases().items()}
    return Filters(
        marks=xp.fft.rfft(summed["marks"]),
        spectrum=xp.fft.rfft(summed["spectrum"]),
        curves=summed["curves"],
        own=parameters["own"],
        way=parameters["way"],
        passing=parameters.get("passing"),
    )


def strip_scores(xp: Any, learned: Filters, table: ObservationTable, observation: Any) -> Any:
    """A score for each row of one observation or of a batch. Invalid rows are not masked."""
    rows, context = table.split(observation)
    # The first axis now runs over the gates of all the slots of all the batch.
    strips = table.strips_of(observation).reshape(-1, ENDS, len(table.strips), CELLS)
    rows = rows.reshape(len(strips), -1, len(table.features))
    kind = _integers(xp, rows[:, 0, raw.IS_COUPLER])
    usage = rows[:, :1, raw.USED, None]
    ends = xp.arange(ENDS)
    side = _integers(xp, rows[..., raw.SECOND_ON_TOP, None] == ends)  # [gate, row, end]

    by_cell = _costs_by_cell(xp, learned, strips, kind, usage)
    gates = xp.arange(len(rows))[:, None, None]
    first_cell = CELLS * (ENDS * SIDES * gates + SIDES * ends + side)
    costs = _interpolate(xp, by_cell, first_cell, CELLS * _of_ends(rows, raw.PLACE))
    costs = costs + usage * _own_costs(xp, learned, rows, kind, side)

    scores = -(costs[..., 0] + costs[..., 1] * rows[..., raw.IS_COUPLER])
    scores = scores.reshape(*observation.shape[:-1], -1)
    if _has_pass(table):
        return _with_pass(xp, learned, table, context, scores)
    return scores


def _costs_by_cell(xp: Any, learned: Filters, strips: Any, kind: Any, usage: Any) -> Any:
    """What marks, nearby defects and ramps cost a qubit, indexed [gate, end, side, cell]."""
    rates = strips[:, :, raw.RATES, None] ** 2  # the strip holds the square root
    marks = xp.fft.rfft(strips[:, :, raw.IDLES :], PADDED)
    from_marks = (marks * learned.marks[kind][:, None]).sum(2)[:, :, None]

    roles = kind[:, None] * (1 + xp.arange(SIDES))
    from_rates = xp.fft.rfft(usage[..., None] * rates, PADDED) * learned.spectrum[roles][:, None]

    spectra = xp.concatenate([strips[:, :, raw.SLOPES, None], rates], axis=2)
    ramp_means = _on_the_way(xp, spectra, strips[:, :, raw.RAMPS, None])
    from_ramps = ramp_means * learned.way[kind][:, None, :, None]
    return xp.fft.irfft(from_marks + from_rates)[..., :CELLS] + from_ramps.sum(2)[:, :, None]


def _own_costs(xp: Any, learned: Filters, rows: Any, kind: Any, side: Any) -> Any:
    """What a row's own features cost, indexed [gate, row, end]."""
    kind = kind[:, None, None]
    role = kind * (1 + side)
    costs = xp.take(learned.own, 2 * role) * _of_ends(rows, raw.RATE) ** 2
    costs = costs + xp.take(learned.own, 2 * role + 1) * _of_ends(rows, raw.SLOPE)
    for curve, (column, start_ghz) in enumerate(CURVES):
        steps = ((_of_ends(rows, column) - start_ghz) / STEP_GHZ).clip(0, STEPS - 2)
        first_step = STEPS * (len(CURVES) * kind + curve)
        costs = costs + _interpolate(xp, learned.curves, first_step, steps)
    return costs


def _on_the_way(xp: Any, spectra: Any, marks: Any) -> Any:
    """For each cell, the mean of each spectrum from there to each mark, summed over the marks.
    A mean is a difference of running sums, over the distance."""
    sums = spectra.cumsum(-1) - spectra / 2
    parts = xp.concatenate([marks, marks * sums], axis=2)
    over_distance = (parts.reshape(-1, CELLS) @ xp.asarray(_reciprocals())).reshape(parts.shape)
    return sums * over_distance[:, :, :1] - over_distance[:, :, 1:] + marks * spectra


@cache
def _reciprocals() -> Floats:
    """One over the signed distance from each cell to each other one."""
    cells = np.arange(CELLS, dtype=np.float32)
    gaps = cells - cells[:, None]
    return np.divide(1, gaps, out=np.zeros_like(gaps), where=gaps != 0)


def _with_pass(
    xp: Any, learned: Filters, table: ObservationTable, context: Any, scores: Any
) -> Any:
    """The last row has scored as the gate's present bin. A gate with none is never passed by."""
    assigned = context[..., table.context.index("assigned")]
    bonus = learned.passing[0] + context @ learned.passing[1:] - NEVER * (1 - assigned)
    is_last_row = xp.arange(table.rows) == table.rows - 1
    return scores + bonus[..., None] * is_last_row


def _of_ends(rows: Any, column: int) -> Any:
    return rows[..., column : column + ENDS]


def _integers(xp: Any, values: Any) -> Any:
    return xp.asarray(values, dtype=xp.int64)


def _interpolate(xp: Any, values: Any, start: Any, offset: Any) -> Any:
    """Between the entries of the flattened `values`, at a fractional `offset` past `start`."""
    below = start + _integers(xp, offset)
    fraction = offset - xp.floor(offset)
    return xp.take(values, below) * (1 - fraction) + xp.take(values, below + 1) * fraction
