"""The forecast of a qubit's relaxation from its scans."""

import numpy as np
import pytest

from snake_env.processor.family import load_family
from snake_env.processor.forecast import WEIGHTS
from snake_env.studies import forecasts, scans
from snake_env.studies.measurements import Measurements
from snake_env.support.numerics import seeds

FAMILY = load_family("measured")
SEEDS = seeds.VALIDATION


@pytest.mark.long
def test_the_forecast_beats_the_latest_scan_and_any_blur_on_qubits_left_out(samples):
    cases = list(map(forecasts.Case, Measurements.find(samples).histories.values()))
    latest, blur, ours, _ = map(np.mean, forecasts.chosen_rates(cases).values())
    assert ours <= min(0.93 * latest, blur)
    if len(cases) == 4:  # the qubits that the shipped weights come from
        assert forecasts.fitted_weights(cases) == pytest.approx(WEIGHTS, abs=1e-3)


@pytest.mark.slow
def test_the_forecast_beats_the_latest_scan_in_simulation():
    cases = list(map(forecasts.Case, scans.simulated_histories(FAMILY, "grid:3x3", SEEDS[0], 12)))
    ours = sum(scans.chosen_rate(case.forecast(WEIGHTS), case.future) for case in cases)
    assert ours < 0.97 * sum(scans.chosen_rate(case.latest, case.future) for case in cases)
