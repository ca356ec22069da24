"""The forecast of a spectrum from its history of scans."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import snake_env
from snake_env import Problem
from snake_env.processor.forecast import WEIGHTS, forecast
from snake_env.processor.history import ScanHistory
from snake_env.rounds import Reading
from snake_env.rounds.runner import scan_frequencies
from snake_env.rounds.scans import KnownSpectra


@given(st.integers(1, 6), st.integers(2, 60), st.floats(0.05, 40), st.integers(0, 99))
def test_a_forecast_lies_within_what_was_measured(scans, points, step, seed):
    rng = np.random.default_rng(seed)
    t1 = rng.lognormal(3, 1, (scans, points))
    t1[1:][rng.random((scans - 1, points)) < 0.3] = np.nan
    found = forecast(ScanHistory(np.sort(-rng.random(scans)), 5e3 + step * np.arange(points), t1))
    assert np.nanmin(t1) * 0.999 <= found.min() <= found.max() <= np.nanmax(t1) * 1.001
    assert WEIGHTS.sum() == pytest.approx(1)


def test_maintainers_use_the_forecast_that_import_does():
    problem = Problem(snake_env.generate("grid:1x2", 0, family="measured"))
    grid, known = scan_frequencies(problem, 0), KnownSpectra(problem, hours=1.0)
    cells, rng = problem.spectra.cell(grid), np.random.default_rng(0)
    t1 = np.array(
        [1 / problem.spectra.relaxation_per_us[0, cells], *rng.lognormal(3, 0.5, (3, len(grid)))]
    )
    for number in (1, 2, 3):
        known.learn(Reading(number, None, None, {0: (grid, t1[number])}))
    theirs, inner = forecast(ScanHistory(np.arange(-3.0, 1), grid, t1)), slice(45, -45)
    assert 1 / known.expected[0, cells][inner] == pytest.approx(theirs[inner], rel=0.2)
    assert np.corrcoef(1 / known.expected[0, cells][inner], theirs[inner])[0, 1] > 0.98
