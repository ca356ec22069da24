"""The shipped simulator against the 2024 paper. `snake-env study calibration` is the full run."""

import re
from functools import cache

import pytest

from snake_env import load_weights
from snake_env.processor.family import load_family
from snake_env.studies import calibration, paper, refit, willow
from snake_env.studies.fidelity import Effort, measure

from helpers import ROOT

PAGE = " ".join((ROOT / "docs/calibration.md").read_text("utf-8").split())


def claimed(family):
    """The tolerance that the docs state."""
    return int(re.search(rf"`{family}`(?: family)? is within (\d+)%", PAGE)[1]) / 100


@cache
def measured(name):
    """On the large processors of the full study."""
    family = load_family(name)
    return measure(
        family, load_weights(family.weights), 0, Effort(calibration.FULL.large, 60, 10, 20, 100)
    )


@pytest.fixture
def found():
    return measured("sycamore")


@pytest.mark.parametrize("row", paper.DISTANCE_23)
@pytest.mark.parametrize("family", ["sycamore", "sycamore-physical"])
def test_each_percentile_is_as_close_as_the_docs_say(family, row):
    ours = measured(family).distance_23[row]
    assert ours == pytest.approx(paper.DISTANCE_23[row], rel=claimed(family))


@pytest.mark.parametrize("solver", calibration.SOLVERS.values(), ids=calibration.SOLVERS)
def test_willows_quartiles_are_as_close_as_the_docs_say(solver):
    for name, ours in willow.quartiles(load_family("willow"), range(30), solver).items():
        assert ours == pytest.approx(paper.WILLOW[name], rel=claimed("willow"))


def test_the_physical_family_is_still_hard():
    assert measured("sycamore-physical").annealing_gain >= 0.08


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
