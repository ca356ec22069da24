"""The fit of the weights, and the commands `measure` and `fit`."""

from pathlib import Path

import numpy as np
import pytest

import snake_env
from snake_env import Problem, Weights, fit_weights, load_weights, simulate_benchmarks
from snake_env.baselines.probe_configurations import survey_configurations
from snake_env.estimator.fitting import least_absolute_error, trust_region
from snake_env.rounds.learning.prediction import refitted

CHIP = "sycamore-68@0"


def planted(seed):
    rng = np.random.default_rng(seed)
    return Weights(**{name: w * 3 ** rng.uniform(-1, 1) for name, w in load_weights()})


def benchmarks_of(weights, count, noise=0.1, chip=CHIP):
    truth = Problem(chip, weights=weights)
    return simulate_benchmarks(truth, survey_configurations(truth, count), noise=noise)


def test_benchmarks_are_the_estimators_errors_with_noise():
    problem, exact = Problem(CHIP), benchmarks_of(None, 1, noise=0)
    for parallel, weights in ((True, None), (False, problem.weights.without("stray"))):
        report = Problem(CHIP, weights=weights).evaluate(exact.configurations[0])
        expected = np.concatenate([report.sq_error, report.cycle_error])
        np.testing.assert_allclose(exact.error[exact.parallel == parallel], expected)
    assert np.log(benchmarks_of(None, 1).error / exact.error).std() == pytest.approx(0.1, rel=0.15)


def test_without_noise_the_planted_weights_come_back():
    fit = fit_weights(Problem(CHIP), benchmarks_of(planted(0), 4, noise=0))
    assert fit.weights.model_dump() == pytest.approx(planted(0).model_dump(), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_held_out_benchmarks_are_predicted_within_twice_the_noise(seed):
    benchmarks = benchmarks_of(planted(seed), 20)
    fit = fit_weights(Problem(CHIP), benchmarks)
    for accuracy in fit.accuracy.values():
        assert accuracy.trained_on == pytest.approx(1.5 * accuracy.held_out, abs=2)
        # The median of |noise| is 0.67 standard deviations, so this is stricter than "twice".
        assert accuracy.inaccuracy < 0.85 * accuracy.uncertainty
    low, high = fit.trust_region
    assert low < 5e-3 and high > 40e-3


def test_only_the_pooled_fit_trains_every_weight_on_parallel_benchmarks():
    exact = benchmarks_of(planted(0), 4, noise=0)
    parallel = exact.where(exact.parallel)
    staged = fit_weights(Problem(CHIP), parallel)
    assert {"sq_floor", "cz_distortion"} <= set(staged.untrained)
    pooled = fit_weights(Problem(CHIP), parallel, pooled=True)
    assert pooled.untrained == ()
    assert pooled.weights.model_dump() == pytest.approx(planted(0).model_dump(), rel=0.01)
    assert refitted(Problem(CHIP), parallel.sweeps).weights == pooled.weights


def test_the_fit_shrugs_off_outliers_and_keeps_weights_non_negative():
    x = np.linspace(1, 2, 21)[:, None]
    y = 3 * x[:, 0]
    y[::7] = 100
    assert least_absolute_error(x, y) == pytest.approx([3])
    assert least_absolute_error(x, -y) == pytest.approx([0])


def test_the_trust_region_ends_where_predictions_fail():
    measured = np.linspace(0.001, 0.1, 1000)
    miss = np.where((measured > 0.01) & (measured < 0.06), 0.1, 0.3) * measured
    assert trust_region(measured, miss, 0.1 * measured) == pytest.approx((0.01, 0.06), abs=0.003)
    assert trust_region(measured, measured, np.nan * measured) is None


@pytest.fixture
def table(tmp_path):
    benchmarks = benchmarks_of(planted(0), 4, chip="surface:3@0")
    return snake_env.save_benchmarks(benchmarks, Problem("surface:3@0"), tmp_path / "data")


def test_fit_on_a_partial_table_says_what_it_left_alone(table, cli):
    lines = table.read_text().splitlines()
    table.write_text("\n".join(line for line in lines if "parallel" not in line))
    found = cli.json("fit", "surface:3@0", table, "-o", "weights.toml")
    assert sum("stray" in name for name in found["untrained"]) == 9
    assert not any("floor" in name for name in found["untrained"])
    assert load_weights("weights.toml").model_dump() == found["weights"]
    assert "not determined" in cli.ok("fit", "surface:3@0", table)
    cli.ok("optimize", "surface:3@0", "--weights", "weights.toml")


@pytest.mark.slow
def test_measure_then_fit_is_fit_on_simulated_benchmarks(cli):
    cli.ok("measure", "surface:3@0", "--out", "data", "--configurations", 4)
    from_table = cli.json("fit", "surface:3@0", Path("data/benchmarks.csv"))
    assert from_table["weights"] == cli.json("fit", "surface:3@0", "--configurations", 4)["weights"]
