"""The statistics that the boards show."""

import numpy as np
import pytest

from snake_env.support.numerics.statistics import interquartile_mean, paired_change, stratified_iqm


def test_the_interquartile_mean_and_its_stratified_interval():
    assert interquartile_mean(np.array([100.0, 2, 3, -50, 4, 5, 1, 6])) == 3.5
    values = np.repeat([1.0, 3.0], 10)
    assert stratified_iqm(values, ["a"] * 10 + ["b"] * 10) == (2, 2, 2)
    pooled = stratified_iqm(values, ["a"] * 20)
    assert pooled.low < 1.7 and pooled.high > 2.3


@pytest.mark.slow
def test_the_paired_interval_covers_the_truth_about_95_times_in_100():
    rng = np.random.default_rng(0)
    covered = 0
    for _ in range(200):
        reference = rng.lognormal(0, 0.3, 30)
        change = paired_change(reference * rng.normal(0.95, 0.02, 30), reference)
        covered += change.low < -0.05 < change.high
        assert change.high - change.low < 0.03  # unpaired, it would be ten times as wide
    assert 176 <= covered <= 198
