"""Fitting the forecast's weights to measured scans, and testing it on a qubit that was left out."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import nnls

from snake_env.processor import forecast
from snake_env.processor.history import ScanHistory
from snake_env.studies import scans
from snake_env.studies.findings import Cell, Table
from snake_env.support.numerics.arrays import Floats

BLURS_MHZ = (2, 3, 5, 7, 9, 12, 15, 20)
LATEST = "the latest scan"
FORECAST = "the forecast, fitted to the other qubits"


def _up_to(history: ScanHistory, scan: int) -> ScanHistory:
    """What was known just after that scan."""
    known = slice(scan + 1)
    return ScanHistory(history.hours[known], history.frequency_mhz, history.t1_us[known])


class Case:
    """One qubit's history, at each scan that six more hours of scans follow.

    `latest`, `future` and what the methods return are relaxation rates, indexed [scan, point].
    """

    def __init__(self, history: ScanHistory) -> None:
        moments, self.future = scans.futures(history, forecast.HORIZON_HOURS)
        self.latest = scans.rates_of(history)[moments]
        self.step_mhz = float(np.median(np.diff(history.frequency_mhz)))
        pasts = (_up_to(history, scan) for scan in moments)
        means = [forecast.fading_means(past, past.frequency_mhz) for past in pasts]
        self.fading_means = np.stack(means, axis=1)

    def forecast(self, weights: Floats) -> Floats:
        return forecast.blended(self.fading_means, self.step_mhz, weights)

    def blurred(self, width_mhz: float) -> Floats:
        return gaussian_filter1d(self.latest, width_mhz / self.step_mhz, mode="nearest")


def fitted_weights(cases: Sequence[Case]) -> Floats:
    """Minimize the squared misses of the future rate, with no weight negative, and then scale the
    weights to sum to 1. Each miss is over the square of the forecasts' mean rate at its point, so
    that the quiet frequencies count most."""
    one_hots = np.eye(forecast.WEIGHTS.size).reshape(-1, *forecast.WEIGHTS.shape)
    by_case = [[case.forecast(one_hot).ravel() for one_hot in one_hots] for case in cases]
    design = np.hstack(by_case).T  # a row for each point of each scan, a column for each weight
    future = np.concatenate([case.future.ravel() for case in cases])
    scale = design.mean(axis=1) ** -2
    weights, _ = nnls(design * scale[:, None], future * scale)
    return (weights / weights.sum()).reshape(forecast.WEIGHTS.shape)


def chosen_rates(cases: Sequence[Case]) -> dict[str, list[float]]:
    """By rule and qubit: how fast the frequencies that it chose went on to relax. The plain blur
    is the one that did best on these very qubits."""
    by_blur = {
        mhz: [scans.chosen_rate(case.blurred(mhz), case.future) for case in cases]
        for mhz in BLURS_MHZ
    }
    best_mhz = min(by_blur, key=lambda mhz: sum(by_blur[mhz]))
    by_forecast = []
    for case in cases:
        weights = fitted_weights([other for other in cases if other is not case])
        by_forecast.append(scans.chosen_rate(case.forecast(weights), case.future))
    return {
        LATEST: [scans.chosen_rate(case.latest, case.future) for case in cases],
        f"the best plain blur, of {best_mhz} MHz": by_blur[best_mhz],
        FORECAST: by_forecast,
        "hindsight": [scans.hindsight(case.future) for case in cases],
    }


def tables(histories: dict[str, ScanHistory]) -> list[Table]:
    cases = [Case(history) for history in histories.values()]
    per_ms = {rule: 1e3 * np.array(per_us) for rule, per_us in chosen_rates(cases).items()}
    rows: list[list[Cell]] = [
        [rule, *rates.tolist(), rates.mean(), rates.mean() / per_ms[LATEST].mean() - 1]
        for rule, rates in per_ms.items()
    ]
    weights = zip(forecast.MEMORIES_HOURS, fitted_weights(cases).tolist(), strict=True)
    return [
        Table(
            "Measured relaxation per ms over the next six hours, where each rule chose",
            ["rule", *histories, "mean", "against the latest scan %"],
            rows,
        ),
        Table(
            "The forecast's weights, fitted to all these qubits",
            ["memory, hours", *(f"{mhz:g} MHz" for mhz in forecast.WIDTHS_MHZ)],
            [[f"{hours:.0f}", *row] for hours, row in weights],
        ),
    ]
