"""Scoring raw observations: a convolution along frequency, read off where each row's qubits sit.

A row's score is minus a learned cost. Each learned curve is a sum of tents at several scales, so
that broad trends are found from few rewards, and narrow lines from more. The arithmetic is written
once, and `xp` is NumPy or torch.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from snake_env.envs.observations import raw_kernels as raw
from snake_env.envs.observations.table import CELLS, ObservationTable
from snake_env.support.numerics.arrays import Floats

PADDED = 2 * CELLS  # so that no kernel wraps round
NEVER = 1e4  # taken off a score that must lose
STEP_GHZ, STEPS = 0.008, 1251  # curves over a frequency span 10 GHz
LEAST_GHZ = (0.0, -5.0)  # of a frequency, and of a distance from the resonator


def _tents(x: Floats, *scales: tuple[int, int, int, float]) -> Floats:
    """Indexed [tent, x]. A scale has the first peak, the last, their spacing and their height.
    Low tents learn slowly, and so gather less noise."""
    tents = [
        height * np.maximum(1 - np.abs(x - np.arange(first, last + 1, gap)[:, None]) / gap, 0)
        for first, last, gap, height in scales
    ]
    return np.concatenate(tents, dtype=np.float32)


@cache
def bases() -> dict[str, Floats]:
    """A mark acts alike on both its sides, and a spectrum need not."""
    offsets = np.fft.fftfreq(PADDED, 1 / PADDED)
    scales = (0, 64, 1, 0.25), (0, 72, 3, 0.7), (0, 144, 9, 0.7), (0, CELLS, 32, 1.0)
    return {
        "marks": _tents(np.abs(offsets), *scales),
        "spectrum": _tents(offsets, (-48, 48, 3, 0.06), (-72, 72, 12, 0.015)),
        "curves": _tents(np.arange(float(STEPS)), (0, STEPS, 3, 0.25), (0, STEPS, 12, 0.25)),
    }


@cache
def _reciprocals() -> Floats:
    gaps = np.arange(CELLS, dtype=np.float32) - np.arange(CELLS, dtype=np.float32)[:, None]
    return np.divide(1, gaps, out=np.zeros_like(gaps), where=gaps != 0)


def _on_the_way(xp: Any, spectra: Any, marks: Any) -> Any:
    """For each cell, the mean of each spectrum from there to each mark, summed over the marks.
    A mean is a difference of running sums, over the distance."""
    sums = spectra.cumsum(-1) - spectra / 2
    parts = xp.concatenate([marks, marks * sums], axis=2)
    spread = (parts.reshape(-1, CELLS) @ xp.asarray(_reciprocals())).reshape(parts.shape)
    return sums * spread[:, :, :1] - spread[:, :, 1:] + marks * spectra


def _has_pass(table: ObservationTable) -> bool:
    """Whether the last row passes the gate by, as on Calibrate-v0."""
    return "assigned" in table.context


def shapes(table: ObservationTable) -> dict[str, tuple[int, ...]]:
    """The first index is the qubit's role: at its idle, or the lower or the upper one of a pair.
    Those two share what is learned of marks and of frequencies."""
    sizes = {name: len(basis) for name, basis in bases().items()}
    passing = {"passing": (1 + len(table.context),)} if _has_pass(table) else {}
    return {
        "marks": (2, len(table.strips) - raw.IDLES, sizes["marks"]),
        "spectrum": (3, sizes["spectrum"]),
        "curves": (2, 2, sizes["curves"]),
        "own": (3, 2),  # the rate and the sensitivity at the very option
        "way": (2, 2),  # the means of both along the ramps, for an idle and for a pair
        **passing,
    }


class Filters(NamedTuple):
    marks: Any  # these two are Fourier transforms
    spectrum: Any
    curves: Any
    own: Any
    way: Any
    passing: Any  # what passing adds to the score of staying: a constant, and the context's weights


def filters(xp: Any, p: Mapping[str, Any]) -> Filters:
    marks, spectrum, curves = (p[name] @ xp.asarray(basis) for name, basis in bases().items())
    waves = xp.fft.rfft(marks), xp.fft.rfft(spectrum)
    return Filters(*waves, curves, p["own"], p["way"], p.get("passing"))


def _whole(xp: Any, x: Any) -> Any:
    return xp.asarray(x, dtype=xp.int64)


def _read(xp: Any, values: Any, start: Any, at: Any) -> Any:
    """Between the entries of the flattened `values`, `at` past `start`."""
    below = _whole(xp, at)
    index, part = start + below, at - xp.floor(at)
    return xp.take(values, index) * (1 - part) + xp.take(values, index + 1) * part


def _with_pass(xp: Any, f: Filters, table: ObservationTable, context: Any, scores: Any) -> Any:
    """The last row has scored as the gate's present bin. A gate with none is never passed by."""
    assigned = context[..., table.context.index("assigned")]
    bonus = f.passing[0] + context @ f.passing[1:] - NEVER * (1 - assigned)
    return scores + bonus[..., None] * (xp.arange(table.rows) == table.rows - 1)


def strip_scores(xp: Any, f: Filters, table: ObservationTable, observation: Any) -> Any:
    """A score for each row of one observation or of a batch. Invalid rows are not masked."""
    strips = table.strips_of(observation).reshape(-1, 2, len(table.strips), CELLS)
    rows = table.split(observation)[0].reshape(len(strips), -1, len(raw.RAW_FEATURES))
    kind, usage = _whole(xp, rows[:, 0, raw.IS_COUPLER]), rows[:, :1, raw.USED, None]
    ends, rates = xp.arange(2), strips[:, :, raw.RATES, None] ** 2

    def of_ends(column: int) -> Any:
        return rows[..., column : column + 2]

    waves = xp.fft.rfft(strips[:, :, raw.IDLES :], PADDED)
    marked = (waves * f.marks[kind][:, None]).sum(2)[:, :, None]
    roles = kind[:, None] * (1 + ends)  # for each gate, as the lower qubit and as the upper
    nearby = xp.fft.rfft(usage[..., None] * rates, PADDED) * f.spectrum[roles][:, None]
    spectra = xp.concatenate([strips[:, :, raw.SLOPES, None], rates], axis=2)
    passed = _on_the_way(xp, spectra, strips[:, :, raw.RAMPS, None]) * f.way[kind][:, None, :, None]
    fields = xp.fft.irfft(marked + nearby)[..., :CELLS] + passed.sum(2)[:, :, None]
    upper = _whole(xp, rows[..., raw.SECOND_ON_TOP, None] == ends)
    start = CELLS * (4 * xp.arange(len(rows))[:, None, None] + 2 * ends + upper)
    costs = _read(xp, fields, start, CELLS * of_ends(raw.PLACE))

    role = kind[:, None, None] * (1 + upper)
    own = xp.take(f.own, 2 * role) * of_ends(raw.RATE) ** 2
    own = own + xp.take(f.own, 2 * role + 1) * of_ends(raw.SLOPE)
    for i, column in enumerate((raw.FREQUENCY, raw.ABOVE_READOUT)):
        at = ((of_ends(column) - LEAST_GHZ[i]) / STEP_GHZ).clip(0, STEPS - 2)
        own = own + _read(xp, f.curves, STEPS * (2 * kind[:, None, None] + i), at)
    costs = costs + usage * own
    scores = -(costs[..., 0] + costs[..., 1] * rows[..., raw.IS_COUPLER])
    scores = scores.reshape(*observation.shape[:-1], -1)
    if _has_pass(table):
        return _with_pass(xp, f, table, table.split(observation)[1], scores)
    return scores
