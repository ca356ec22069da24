"""The shipped simulator against the 2024 paper. `snake-env study calibration` is the full run."""

import pytest

from snake_env import load_weights
from snake_env.processor.family import load_family
from snake_env.studies import paper, refit
from snake_env.studies.fidelity import Effort, measure


@pytest.fixture(scope="module")
def found():
    return measure(load_family(), load_weights(), 0, Effort(6, 60, 10, 20, 100))


@pytest.mark.parametrize("row", paper.DISTANCE_23)
def test_percentiles_are_within_30_percent(found, row):
    assert found.distance_23[row] == pytest.approx(paper.DISTANCE_23[row], rel=0.3)


def test_optimized_errors_suppression_growth_and_hardness(found):
    optimized = found.distance_23["cycle_error", "snake"]
    assert (optimized["p50"], optimized["mean"]) == pytest.approx((7.2, 7.4), rel=0.12)
    assert 3.0 <= found.suppression <= 4.4
    assert found.growth >= 0.12
    assert found.annealing_gain >= 0.08


def test_the_fit_starts_from_the_shipped_values():
    assert refit.decode(refit._shipped_point()) == (load_family(), load_weights())
