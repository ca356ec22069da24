"""Histories of scans: simulating them, and the statistics by which they are compared."""

from collections.abc import Iterable
from typing import NamedTuple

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
GRID_MHZ = np.arange(5600.0, 6001.0)
SCAN_HOURS = 1 / 3
WINDOW, STRIDE = 40, 10  # points: a choice is made in each such window
MOST_RATE = 1.0  # per µs; a choice that is any worse is simply bad, and such fits are unsure
WARM_UP_HOURS = 2.0  # of scans, before the first choice
HORIZONS_HOURS = (1.0, 6.0)  # over which a choice is scored
ROUNDING_HOURS = 1e-9

# The statistics of `texture`.
MULTIPLES_OF_MEDIAN = (1.4, 3, 6)
LAGS_POINTS = (1, 3, 9, 27)
LAGS_HOURS = (1 / 3, 1, 3, 8)


def simulated_histories(family: Family, layout: str, seed: int, hours: float) -> list[ScanHistory]:
    """Each qubit's, with the noise of a scan in the environments. It leaves out the qubits whose
    range does not reach across the scan."""
    chip = generate(layout, seed, family=family)
    times = np.arange(-hours, SCAN_HOURS / 2, SCAN_HOURS)
    rates = []
    for _ in times:
        chip = drift(chip, SCAN_HOURS / 24, seed, family=family)
        rates.append(compiled_relaxation(chip, GRID_MHZ))
    low, high = chip.plateau_bounds_mhz.T
    reaching = np.flatnonzero((low <= GRID_MHZ[0]) & (high >= GRID_MHZ[-1]))
    t1_us = 1 / np.stack(rates, axis=1)[reaching]
    rng = np.random.default_rng(seed)
    noisy = measure(t1_us.ravel(), DEFAULT_NOISE, rng).reshape(t1_us.shape)
    return [ScanHistory(times, GRID_MHZ, of_qubit) for of_qubit in noisy]


def rates_of(history: ScanHistory) -> Floats:
    """Indexed [scan, point]. A gap is a fit that failed, as they do on a strong defect."""
    return np.fmin(1 / history.t1_us, MOST_RATE)


class Futures(NamedTuple):
    scans: list[int]  # those after which a choice can be scored
    rates: Floats  # the mean over the hours after each of them, indexed [scan, point]


def futures(history: ScanHistory, hours: float) -> Futures:
    """What followed each scan that is past the warm-up, and has this many hours after it."""
    times = history.hours
    hours_ahead = times - times[:, None]  # indexed [scan, other scan]
    follows = (hours_ahead > 0) & (hours_ahead <= hours + ROUNDING_HOURS)
    warmed_up = times >= times[0] + WARM_UP_HOURS
    early_enough = times <= times[-1] - hours
    scored = warmed_up & early_enough & follows.any(axis=1)
    totals = follows[scored] @ rates_of(history)
    counts = follows[scored].sum(axis=1, keepdims=True)
    return Futures(np.flatnonzero(scored).tolist(), totals / counts)


def chosen_rate(believed: Floats, future: Floats) -> float:
    """The mean future rate where `believed` is least in each window. Both are [scan, point]."""
    starts = np.arange(0, future.shape[1] - WINDOW + 1, STRIDE)
    windows = starts[:, None] + np.arange(WINDOW)
    choices = believed[:, windows].argmin(axis=2)[..., None]
    return float(np.take_along_axis(future[:, windows], choices, axis=2).mean())


def hindsight(future: Floats) -> float:
    """The chosen rate of one who knows the future. That is blurred by one point, so that the
    choice does not just pick out the noise."""
    return chosen_rate(gaussian_filter1d(future, 1, mode="nearest"), future)


def _latest_and_hindsight(history: ScanHistory, hours: float) -> tuple[float, float]:
    """The rates that each of the two chooses."""
    future = futures(history, hours)
    latest = rates_of(history)[future.scans]
    return chosen_rate(latest, future.rates), hindsight(future.rates)


def headline(histories: Iterable[ScanHistory]) -> dict[str, float]:
    """How much of a spectrum is bad, and how far the latest scan's choice is behind hindsight."""
    bad_shares = []
    chosen = []
    for history in histories:
        rates = rates_of(history)
        bad_shares.append((rates > 2 * np.median(rates)).mean())
        chosen.append([_latest_and_hindsight(history, hours) for hours in HORIZONS_HOURS])
    statistics = {"share above twice the median": float(np.mean(bad_shares))}
    for hours, (latest, best) in zip(HORIZONS_HOURS, np.mean(chosen, axis=0), strict=True):
        statistics[f"excess after {hours:g} h"] = latest / best - 1
    return statistics


def _texture_of(history: ScanHistory) -> list[float]:
    rates = rates_of(history)
    median = float(np.median(rates))
    shares = [(rates > multiple * median).mean() for multiple in MULTIPLES_OF_MEDIAN]

    logs = np.log(rates)
    along_frequency = [np.abs(logs[:, lag:] - logs[:, :-lag]).mean() for lag in LAGS_POINTS]
    hours_per_scan = np.median(np.diff(history.hours))
    lags_scans = [max(round(hours / hours_per_scan), 1) for hours in LAGS_HOURS]
    along_time = [np.abs(logs[lag:] - logs[:-lag]).mean() for lag in lags_scans]
    lasting_spread = logs.mean(axis=0).std()
    return [median, *shares, *along_frequency, *along_time, lasting_spread]


def texture(histories: Iterable[ScanHistory]) -> Floats:
    """Further statistics, for the fit: the median rate; the shares above several multiples of it;
    how much the logarithm changes along frequency and along time; and the spread of its mean over
    time."""
    return np.mean([_texture_of(history) for history in histories], axis=0)
