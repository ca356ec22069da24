"""From a qubit's points to its scans, and from those to the spectrum that is stored."""

import numpy as np

from snake_env.lab.importers.survey import Survey
from snake_env.processor import forecast
from snake_env.processor.history import ScanHistory
from snake_env.processor.layout import Layout
from snake_env.processor.processor import MeasuredSpectrum
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import InputError, blame
from snake_env.support.numerics.arrays import Floats, Ints

# Of the scans, a processor keeps this many values for drawing: on one qubit, and on all.
MOST_KEPT, MOST_KEPT_IN_ALL = 25_000, 500_000


def _scan_numbers(frequency: Floats, hours: Floats) -> Ints:
    """For points in order of time. If each has a time of its own, then a scan ends where a
    frequency comes again, or where a steady sweep flies back."""
    later = np.diff(hours, prepend=hours[0]) > 0
    if later.mean() < 0.5:
        return later.cumsum()
    steps, span = np.abs(np.diff(frequency, prepend=frequency[0])), np.ptp(frequency)
    flies_back = (steps > span / 2) & (np.median(steps) < span / 10)
    starts, seen = np.zeros(len(hours), bool), set[float]()
    for i, mhz in enumerate(frequency.tolist()):
        if later[i] and (mhz in seen or flies_back[i]):
            starts[i], seen = True, set()
        seen.add(mhz)
    return starts.cumsum()


def _common_grid(frequency: Floats, scan: Ints) -> tuple[Floats, Ints]:
    """The frequencies of the history, and each point's place among them. Scans that are set by
    flux never hit the same frequency twice, so those go onto an even grid."""
    grid, place = np.unique(frequency, return_inverse=True)
    fullest = np.unique(frequency[scan == np.bincount(scan).argmax()])
    if len(grid) <= 2 * len(fullest) or len(fullest) < 2:
        return grid, place
    step = np.median(np.diff(fullest))
    cells, place = np.unique(np.rint((frequency - grid[0]) / step), return_inverse=True)
    return (grid[0] + step * cells).round(6), place


def history_of(points: Floats) -> ScanHistory:
    """`points` are as in `Survey.spectra`. Those with no time count as the latest scan. Within a
    scan, the rates at a repeated frequency are averaged."""
    timed = np.isfinite(points[:, 2])
    hours = np.where(timed, points[:, 2] - points[timed, 2].max(initial=-np.inf), 0.0)
    order = np.lexsort((points[:, 1], points[:, 0], hours))
    (frequency, t1_us, _), hours = points[order].T, hours[order]
    scan = _scan_numbers(frequency, hours)
    grid, place = _common_grid(frequency, scan)
    if (size := (scan[-1] + 1) * len(grid)) > limits.VALUES:
        raise InputError(f"its scans and frequencies make more than {limits.VALUES:,} cells")
    cell = scan * len(grid) + place
    counts, rates = np.bincount(cell, minlength=size), np.bincount(cell, 1 / t1_us, size)
    means = np.divide(counts, rates, out=np.full(size, np.nan), where=counts > 0)
    ends = np.flatnonzero(np.diff(scan, append=-1))
    return ScanHistory(hours[ends], grid, means.reshape(-1, len(grid)))


def measured_spectra(survey: Survey, layout: Layout, foresee: bool) -> tuple[MeasuredSpectrum, ...]:
    """Each is a forecast if `foresee`, and if its scans allow one. Otherwise it is as measured."""
    spectra, made = [], dict[str, list[str]]()
    room = min(MOST_KEPT, MOST_KEPT_IN_ALL // max(len(survey.spectra), 1))
    for qubit, points in survey.spectra.items():
        if len(np.unique(points[:, 0])) < 2:
            survey.problems.append(f"qubit {qubit}: spectrum has fewer than two points; left out")
            continue
        with blame(f"qubit {qubit}"):
            history = history_of(points)
        several, ahead = len(history.hours) > 1, foresee and forecast.is_worth_forecasting(history)
        t1_us = forecast.forecast(history) if ahead else forecast.latest(history)
        kept = history.thinned(room) if several or ahead else None
        spectra.append(MeasuredSpectrum(layout.index[qubit], history.frequency_mhz, t1_us, kept))
        if kept:
            how = "a forecast from its scans" if ahead else "its latest scan"
            made.setdefault(how if several else "its scan, smoothed", []).append(qubit)
    survey.notes += [f"the spectrum is {how} on {', '.join(names)}" for how, names in made.items()]
    return tuple(sorted(spectra, key=lambda spectrum: spectrum.qubit))
