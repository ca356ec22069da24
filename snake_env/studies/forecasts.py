"""Fitting the forecast's weights to measured scans, and testing it on qubits that were left out."""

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
FORECAST = "the forecast"
FORECAST_QUBITS = (
    "q0_1",
    "q0_3",
    "q0_4",
    "q1_3",
)  # its form and its shipped weights come from these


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


def _weights_without(case: Case, fitted: Sequence[Case]) -> Floats:
    """Weights that owe nothing to this qubit."""
    if case in fitted:
        return fitted_weights([other for other in fitted if other is not case])
    return forecast.WEIGHTS


def chosen_rates(fitted: Sequence[Case], others: Sequence[Case] = ()) -> dict[str, list[float]]:
    """By rule and qubit: how fast the frequencies that it chose went on to relax.

    Each of the `fitted` qubits is forecast with weights from the rest of them, and the `others`
    with the shipped weights. The plain blur is the one that did best on the fitted qubits, or on
    the others if there are none.
    """

    def by_blur(mhz: float, cases: Sequence[Case]) -> list[float]:
        return [scans.chosen_rate(case.blurred(mhz), case.future) for case in cases]

    cases = [*fitted, *others]
    best_mhz = min(BLURS_MHZ, key=lambda mhz: sum(by_blur(mhz, fitted or others)))
    forecasts = [case.forecast(_weights_without(case, fitted)) for case in cases]
    return {
        LATEST: [scans.chosen_rate(case.latest, case.future) for case in cases],
        f"a plain blur of {best_mhz} MHz": by_blur(best_mhz, cases),
        FORECAST: list(map(scans.chosen_rate, forecasts, (case.future for case in cases))),
        "hindsight": [scans.hindsight(case.future) for case in cases],
    }


def _gains_table(fitted: dict[str, Case], others: dict[str, Case]) -> Table:
    by_rule = chosen_rates(list(fitted.values()), list(others.values()))
    rates = np.array(list(by_rule.values()))  # [rule, qubit], with the latest scan first
    labels = [(qubit, "fitted to the rest") for qubit in fitted]
    labels += [(qubit, "as shipped") for qubit in others]
    by_label = dict(zip(labels, rates.T, strict=True))
    if fitted:
        by_label["those in the fit", "fitted to the rest"] = rates[:, : len(fitted)].mean(axis=1)
    rows: list[list[Cell]] = [
        [*label, 1e3 * latest, *(rate / latest - 1 for rate in rest)]
        for label, (latest, *rest) in by_label.items()
    ]
    changes = [f"{rule} %" for rule in by_rule if rule != LATEST]
    return Table(
        "Measured relaxation over the next six hours where the latest scan chose, and its change "
        "where each other rule chose",
        ["qubit", "weights", f"{LATEST}, per ms", *changes],
        rows,
    )


def _weights_table(cases: Sequence[Case]) -> Table:
    weights = zip(forecast.MEMORIES_HOURS, fitted_weights(cases).tolist(), strict=True)
    return Table(
        "The forecast's weights, from the qubits in the fit",
        ["memory, hours", *(f"{mhz:g} MHz" for mhz in forecast.WIDTHS_MHZ)],
        [[f"{hours:.0f}", *row] for hours, row in weights],
    )


def tables(histories: dict[str, ScanHistory]) -> list[Table]:
    cases = {qubit: Case(history) for qubit, history in histories.items()}
    fitted = {qubit: case for qubit, case in cases.items() if qubit in FORECAST_QUBITS}
    others = {qubit: case for qubit, case in cases.items() if qubit not in FORECAST_QUBITS}
    if len(fitted) > 1:
        return [_gains_table(fitted, others), _weights_table(list(fitted.values()))]
    # One of the fit's qubits cannot be tested alone, as no other is there to give the weights.
    return [_gains_table({}, others)] if others else []
