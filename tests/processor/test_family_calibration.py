"""The shipped families against published errors. `snake-env study calibration` is the full run."""

from functools import cache

import pytest

from snake_env import load_weights
from snake_env.processor.family import load_family
from snake_env.studies import calibration, paper, refit, willow
from snake_env.studies.fidelity import Effort, measure

# How far each family's percentiles may be from the published ones.
TOLERANCE = {"sycamore": 0.12, "sycamore-physical": 0.16, "willow": 0.10}
# The large processors are those of the full study. No test here reads the isolated pairs.
EFFORT = Effort(large=calibration.FULL.large, small=60, medium=10, pairs=1, sweeps=100)


@cache
def measured(name):
    family = load_family(name)
    return measure(family, load_weights(family.weights), 0, EFFORT)


@pytest.fixture
def found():
    return measured("sycamore")


@pytest.mark.long
@pytest.mark.parametrize("row", paper.DISTANCE_23)
@pytest.mark.parametrize("family", ["sycamore", "sycamore-physical"])
def test_each_percentile_is_close_to_the_papers(family, row):
    ours = measured(family).distance_23[row]
    assert ours == pytest.approx(paper.DISTANCE_23[row], rel=TOLERANCE[family])


@pytest.mark.slow
@pytest.mark.parametrize("solver", calibration.SOLVERS.values(), ids=calibration.SOLVERS)
def test_willows_quartiles_are_close_to_googles(solver):
    for name, ours in willow.quartiles(load_family("willow"), range(30), solver).items():
        assert ours == pytest.approx(paper.WILLOW[name], rel=TOLERANCE["willow"])


@pytest.mark.long
def test_the_physical_family_is_still_hard():
    assert measured("sycamore-physical").annealing_gain >= 0.08


@pytest.mark.long
def test_optimized_errors_suppression_growth_and_hardness(found):
    optimized = found.distance_23["cycle_error", "snake"]
    assert (optimized["p50"], optimized["mean"]) == pytest.approx((7.2, 7.4), rel=0.12)
    assert 3.0 <= found.suppression <= 4.4
    assert found.growth >= 0.12
    assert found.annealing_gain >= 0.08


@pytest.mark.parametrize("name", refit.TARGETS)
def test_the_fit_starts_from_the_shipped_values(name):
    family = load_family(name)
    shipped = family.model_copy(update={"weights": load_weights(family.weights)})
    assert refit.decode(name, refit.shipped_point(name)) == shipped
