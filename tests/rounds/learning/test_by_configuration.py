"""The figures that a pooled rank correlation hides."""

import numpy as np
import pytest

from snake_env.estimator.measurements import Sweep
from snake_env.rounds.learning.by_configuration import by_configuration, rank_of_medians
from snake_env.rounds.learning.prediction import rank_correlation

GATES = slice(None)
# Eight configurations, each twice as bad as the one before, of five gates.
ERRORS = 1e-3 * np.outer(2.0 ** np.arange(8), [0.8, 0.9, 1.0, 1.1, 1.2])


def sweeps_of(errors, parallel=True):
    return [Sweep(f"c{i}", None, row, parallel) for i, row in enumerate(errors)]


def test_a_high_pooled_correlation_can_hide_gates_in_the_wrong_order():
    sweeps = sweeps_of(ERRORS)
    guess = ERRORS[:, ::-1]
    assert 0.95 < rank_correlation(guess, ERRORS) < rank_of_medians(sweeps, GATES)
    found = by_configuration(sweeps, guess, GATES)
    assert (found.rank_within, found.rank_of_good) == pytest.approx((-1, 1))


def test_only_the_better_half_is_ranked():
    found = by_configuration(sweeps_of(ERRORS), ERRORS[[3, 2, 1, 0, 4, 5, 6, 7]], GATES)
    assert (found.good, found.rank_of_good) == (4, pytest.approx(-1))
    assert by_configuration(sweeps_of(ERRORS[:6]), ERRORS[:6], GATES).rank_of_good is None


@pytest.mark.parametrize("factor", [3, 1 / 3])
def test_the_worst_mean_is_off_by_the_largest_factor_on_the_gates_that_were_measured(factor):
    errors = ERRORS.copy()
    errors[1, :4] = np.nan
    guess = ERRORS.copy()
    guess[1] *= factor
    guess[7] *= 2  # the largest difference
    worst = by_configuration(sweeps_of(errors), guess, GATES).worst_mean
    assert worst == ("c1", pytest.approx(factor * 2.4e-3), pytest.approx(2.4e-3))


def test_a_mean_is_scaled_by_a_factor_that_owes_nothing_to_it():
    guess = ERRORS / 2
    guess[0] /= 4
    found = by_configuration(sweeps_of(ERRORS), guess, GATES)
    assert found.mean_factor == pytest.approx(2 * 4 ** (1 / 8))
    assert found.worst_scaled_mean.predicted == pytest.approx(1e-3 / 4)
    told = by_configuration(sweeps_of(ERRORS), guess, GATES, earlier_factor=3)
    assert told.worst_scaled_mean.predicted == pytest.approx(3e-3 / 8)


def test_repeats_are_one_configuration_and_isolated_gates_are_none():
    sweeps = 2 * sweeps_of(ERRORS) + sweeps_of(ERRORS / 1000, parallel=False)
    found = by_configuration(sweeps, np.vstack([ERRORS, ERRORS, ERRORS[:, ::-1]]), GATES)
    assert (found.good, found.rank_within, found.mean_factor) == pytest.approx((4, 1, 1))
