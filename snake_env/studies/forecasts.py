"""Fitting the forecast's weights to measured scans, and judging it on a qubit that was left out."""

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
LATEST, FORECAST = "the latest scan", "the forecast, fitted to the other qubits"


class Case:
    """One qubit's history, at each moment after which there are six more hours to judge by."""

    def __init__(self, history: ScanHistory) -> None:
        self.step = float(np.median(np.diff(history.frequency_mhz)))
        moments, self.future = scans.futures(history, forecast.HORIZON_HOURS)
        self.latest = scans.rates_of(history)[moments]
        past = (
            ScanHistory(history.hours[: n + 1], history.frequency_mhz, history.t1_us[: n + 1])
            for n in moments
        )
        self.means = np.stack([forecast.fading_means(h, h.frequency_mhz) for h in past], axis=1)

    def forecast(self, weights: Floats) -> Floats:
        return forecast.blended(self.means, self.step, weights)


def fitted_weights(cases: Sequence[Case]) -> Floats:
    """Least squares on relative misses, so that the quiet frequencies count. No weight is
    negative, and they sum to 1."""
    units = np.eye(forecast.WEIGHTS.size).reshape(-1, *forecast.WEIGHTS.shape)
    parts = np.hstack([[case.forecast(unit).ravel() for unit in units] for case in cases]).T
    future, care = np.concatenate([case.future.ravel() for case in cases]), parts.mean(axis=1) ** -2
    weights = nnls(parts * care[:, None], future * care)[0]
    return (weights / weights.sum()).reshape(forecast.WEIGHTS.shape)


def chosen_rates(cases: Sequence[Case]) -> dict[str, list[float]]:
    """By rule and qubit: how fast the frequencies that it chose went on to relax. The plain blur
    is the one that did best on these very qubits."""

    def each(beliefs: list[Floats]) -> list[float]:
        return [scans.chosen_rate(x, case.future) for x, case in zip(beliefs, cases, strict=True)]

    blurs = {
        mhz: each([gaussian_filter1d(c.latest, mhz / c.step, mode="nearest") for c in cases])
        for mhz in BLURS_MHZ
    }
    best = min(blurs, key=lambda mhz: sum(blurs[mhz]))
    weights = [fitted_weights([other for other in cases if other is not c]) for c in cases]
    return {
        LATEST: each([case.latest for case in cases]),
        f"the best plain blur, of {best} MHz": blurs[best],
        FORECAST: each(list(map(Case.forecast, cases, weights))),
        "hindsight": [scans.hindsight(case.future) for case in cases],
    }


def tables(histories: dict[str, ScanHistory]) -> list[Table]:
    cases = list(map(Case, histories.values()))
    rates = {rule: 1e3 * np.array(x) for rule, x in chosen_rates(cases).items()}
    rows: list[list[Cell]] = [
        [rule, *x.tolist(), x.mean(), x.mean() / rates[LATEST].mean() - 1]
        for rule, x in rates.items()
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
