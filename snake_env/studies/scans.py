"""Histories of scans: simulating them, and the statistics by which they are compared."""

from collections.abc import Iterable

import numpy as np
from scipy.ndimage import gaussian_filter1d

from snake_env.estimator.measurements import DEFAULT_NOISE, measure
from snake_env.estimator.sources import generate
from snake_env.processor.drift import drift
from snake_env.processor.family import Family
from snake_env.processor.history import ScanHistory
from snake_env.processor.spectra import compiled_relaxation
from snake_env.support.numerics.arrays import Floats

# As in Klimov et al. (2018): 400 MHz in steps of 1, about every 20 minutes.
GRID_MHZ, SCAN_HOURS = np.arange(5600.0, 6001.0), 1 / 3
WINDOW, STRIDE = 40, 10  # points: a choice is made in each such window
MOST_RATE = 1.0  # per µs; a choice that is any worse is simply bad, and such fits are unsure
WARM_UP_HOURS = 2.0
SHARE, EXCESS = "share above twice the median", "excess after {:g} h"
HORIZONS_HOURS = (1.0, 6.0)


def simulated_histories(family: Family, layout: str, seed: int, hours: float) -> list[ScanHistory]:
    """Each qubit's, with the noise of a scan in the environments. It leaves out the qubits whose
    range does not reach across the scan."""
    chip, rng, rates = generate(layout, seed, family=family), np.random.default_rng(seed), []
    for _ in (times := np.arange(-hours, SCAN_HOURS / 2, SCAN_HOURS)):
        chip = drift(chip, SCAN_HOURS / 24, seed, family=family)
        rates.append(compiled_relaxation(chip, GRID_MHZ))
    low, high = chip.plateau_bounds_mhz.T
    reaching = np.flatnonzero((low <= GRID_MHZ[0]) & (high >= GRID_MHZ[-1]))
    t1_us = 1 / np.stack(rates, axis=1)[reaching]
    noisy = measure(t1_us.ravel(), DEFAULT_NOISE, rng).reshape(t1_us.shape)
    return [ScanHistory(times, GRID_MHZ, each) for each in noisy]


def rates_of(history: ScanHistory) -> Floats:
    """Indexed [scan, point]. A gap is a fit that failed, as they do on a strong defect."""
    return np.fmin(1 / history.t1_us, MOST_RATE)


def futures(history: ScanHistory, hours: float) -> tuple[list[int], Floats]:
    """The scans after which a choice is judged, and for each the mean rate over the next hours."""
    times = history.hours
    ahead = times - times[:, None]
    coming = (ahead > 0) & (ahead <= hours + 1e-9)
    judged = (times >= times[0] + WARM_UP_HOURS) & (times <= times[-1] - hours) & coming.any(axis=1)
    means = coming[judged] @ rates_of(history) / coming[judged].sum(axis=1, keepdims=True)
    return np.flatnonzero(judged).tolist(), means


def chosen_rate(believed: Floats, future: Floats) -> float:
    """The mean future rate where `believed` is least in each window. Both are [scan, point]."""
    windows = np.arange(0, future.shape[1] - WINDOW + 1, STRIDE)[:, None] + np.arange(WINDOW)
    picks = believed[:, windows].argmin(axis=2)[..., None]
    return float(np.take_along_axis(future[:, windows], picks, axis=2).mean())


def hindsight(future: Floats) -> float:
    """Blurred by one point, so that it does not just pick out the noise."""
    return chosen_rate(gaussian_filter1d(future, 1, mode="nearest"), future)


def headline(histories: Iterable[ScanHistory]) -> dict[str, float]:
    """How much of a spectrum is bad, and how far the latest scan's choice is behind hindsight."""
    shares, choices = [], []
    for history in histories:
        rates, ahead = rates_of(history), [futures(history, h) for h in HORIZONS_HOURS]
        shares.append((rates > 2 * np.median(rates)).mean())
        choices.append([(chosen_rate(rates[at], x), hindsight(x)) for at, x in ahead])
    latest, best = np.mean(choices, axis=0).T
    names = map(EXCESS.format, HORIZONS_HOURS)
    return {SHARE: float(np.mean(shares)), **dict(zip(names, latest / best - 1, strict=True))}


def texture(histories: Iterable[ScanHistory]) -> Floats:
    """More of the same kind, for the fit: the median rate; the shares above several multiples of
    it; and how much the logarithm changes along frequency and along time."""
    rows = []
    for history in histories:
        rates = rates_of(history)
        logs, usual, pace = np.log(rates), np.median(rates), np.median(np.diff(history.hours))
        lags = (max(round(hours / pace), 1) for hours in (1 / 3, 1, 3, 8))
        rows.append(
            [
                usual,
                *((rates > multiple * usual).mean() for multiple in (1.4, 3, 6)),
                *(np.abs(logs[:, lag:] - logs[:, :-lag]).mean() for lag in (1, 3, 9, 27)),
                *(np.abs(logs[lag:] - logs[:-lag]).mean() for lag in lags),
                logs.mean(axis=0).std(),
            ]
        )
    return np.mean(rows, axis=0)
