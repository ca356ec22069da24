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

# Of the scans, a processor keeps this many values for drawing.
MOST_KEPT_PER_QUBIT = 25_000
MOST_KEPT_IN_ALL = 500_000


def _scan_numbers(frequency: Floats, hours: Floats) -> Ints:
    """Which scan each point belongs to, for points in order of time. Usually a scan's points share
    a time. If each has its own, then a scan ends where a frequency comes again, or where a steady
    sweep flies back."""
    is_later = np.diff(hours, prepend=hours[0]) > 0
    if is_later.mean() < 0.5:
        return is_later.cumsum()
    steps = np.abs(np.diff(frequency, prepend=frequency[0]))
    span = np.ptp(frequency)
    is_steady = np.median(steps) < span / 10
    flies_back = is_steady & (steps > span / 2)
    starts_a_scan = np.zeros(len(hours), bool)
    seen: set[float] = set()
    for i, mhz in enumerate(frequency.tolist()):
        if is_later[i] and (mhz in seen or flies_back[i]):
            starts_a_scan[i] = True
            seen = set()
        seen.add(mhz)
    return starts_a_scan.cumsum()


def _common_grid(frequency: Floats, scan: Ints) -> tuple[Floats, Ints]:
    """The frequencies of the history, and each point's place among them. Scans that are set by
    flux never hit the same frequency twice, so those go onto an even grid."""
    grid, place = np.unique(frequency, return_inverse=True)
    fullest_scan = np.bincount(scan).argmax()
    its_grid = np.unique(frequency[scan == fullest_scan])
    if len(grid) <= 2 * len(its_grid) or len(its_grid) < 2:
        return grid, place
    step = np.median(np.diff(its_grid))
    cells, place = np.unique(np.rint((frequency - grid[0]) / step), return_inverse=True)
    return (grid[0] + step * cells).round(6), place


def history_of(points: Floats) -> ScanHistory:
    """`points` are as in `Survey.spectra`. Those with no time count as the latest scan. Within a
    scan, the rates at a repeated frequency are averaged."""
    frequency, t1_us, clock = points.T
    timed = np.isfinite(clock)
    hours = np.where(timed, clock - clock[timed].max(initial=-np.inf), 0.0)
    order = np.lexsort((t1_us, frequency, hours))
    frequency, t1_us, hours = frequency[order], t1_us[order], hours[order]

    scan = _scan_numbers(frequency, hours)
    grid, place = _common_grid(frequency, scan)
    size = (scan[-1] + 1) * len(grid)
    if size > limits.VALUES:
        raise InputError(f"its scans and frequencies make more than {limits.VALUES:,} cells")
    cell = scan * len(grid) + place
    counts = np.bincount(cell, minlength=size)
    summed_rates = np.bincount(cell, weights=1 / t1_us, minlength=size)
    mean_t1_us = np.divide(counts, summed_rates, out=np.full(size, np.nan), where=counts > 0)
    last_of_each_scan = np.flatnonzero(np.diff(scan, append=-1))
    return ScanHistory(hours[last_of_each_scan], grid, mean_t1_us.reshape(-1, len(grid)))


def _treatment(history: ScanHistory, is_forecast: bool) -> str | None:
    """What the stored spectrum is, in words. None if it is the only scan, as that was measured."""
    if len(history.hours) > 1:
        return "a forecast from its scans" if is_forecast else "its latest scan"
    return "its scan, smoothed" if is_forecast else None


def measured_spectra(
    survey: Survey, layout: Layout, may_forecast: bool
) -> tuple[MeasuredSpectrum, ...]:
    """Each is a forecast if it may be, and if its scans allow one. Otherwise it is as measured."""
    spectra = []
    treated: dict[str, list[str]] = {}
    most_kept = min(MOST_KEPT_PER_QUBIT, MOST_KEPT_IN_ALL // max(len(survey.spectra), 1))
    for qubit, points in survey.spectra.items():
        if len(np.unique(points[:, 0])) < 2:
            survey.problems.append(f"qubit {qubit}: spectrum has fewer than two points; left out")
            continue
        with blame(f"qubit {qubit}"):
            history = history_of(points)
        is_forecast = may_forecast and forecast.is_worth_forecasting(history)
        t1_us = forecast.forecast(history) if is_forecast else forecast.latest(history)
        kept = None
        if treatment := _treatment(history, is_forecast):
            kept = history.thinned(most_kept)
            treated.setdefault(treatment, []).append(qubit)
        spectra.append(MeasuredSpectrum(layout.index[qubit], history.frequency_mhz, t1_us, kept))
    for treatment, qubits in treated.items():
        survey.notes.append(f"the spectrum is {treatment} on {', '.join(qubits)}")
    return tuple(sorted(spectra, key=lambda spectrum: spectrum.qubit))
