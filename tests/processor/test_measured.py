"""The `measured` family, on its own and against Google's data."""

import csv

import numpy as np
import pytest

import snake_env
from snake_env import Problem, baselines
from snake_env.baselines.maintainers import simulated_score
from snake_env.engines.propagation import propagate
from snake_env.processor.family import load_family
from snake_env.processor.forecast import WEIGHTS
from snake_env.rounds import Plan
from snake_env.rounds.learning.learner import Learner
from snake_env.rounds.truth import Truth
from snake_env.studies import forecasts, paper, run_study, scans
from snake_env.studies.as_published import AsPublished
from snake_env.studies.measured_fit import new_outliers
from snake_env.studies.measurements import Measurements
from snake_env.support.numerics import seeds

FAMILY, SEEDS = load_family("measured"), seeds.VALIDATION


def test_the_layout_is_the_published_one(samples):
    with (samples / "klimov-2024" / "benchmarks.csv").open() as stream:
        gates = {row["gate"].replace("q", "") for row in csv.DictReader(stream)}
    assert set(snake_env.named_layout(paper.LAYOUT).gates) == gates


def test_the_layout_has_the_papers_counts():
    layout = snake_env.named_layout(paper.LAYOUT)
    assert (len(layout.qubits), len(layout.couplers)) == (68, 109)


def test_strong_defects_hold_still_and_weak_ones_flicker():
    calm = FAMILY.model_copy(update={"drift": FAMILY.drift.model_copy(update={"jumps_per_day": 0})})
    chip = snake_env.generate("surface:5", 0, family=calm)
    steps = (
        snake_env.drift(chip, 1e-5, 0, family=calm).defects.frequency_mhz
        - chip.defects.frequency_mhz
    )
    strong = chip.defects.coupling_mhz >= FAMILY.drift.still_from_mhz
    assert strong.any()
    assert not steps[strong].any()
    assert 3 < np.median(np.abs(steps[~strong])) < 15


def test_a_stored_chip_drifts_as_the_drawn_one(tmp_path):
    chip = snake_env.generate("grid:2x2", 0, family=FAMILY)
    snake_env.save_processor(chip, tmp_path / "chip.json")
    both = chip, snake_env.load_processor(tmp_path / "chip.json")
    drawn, stored = (snake_env.drift(p, 1, 0, family=FAMILY).defects for p in both)
    assert np.array_equal(drawn.frequency_mhz, stored.frequency_mhz)


def test_an_optimized_chip_has_the_papers_errors_and_its_rate_of_new_outliers():
    errors, rates = [], []
    for seed in SEEDS[:12]:
        problem = Problem(snake_env.generate(paper.LAYOUT, seed, family=FAMILY))
        found = AsPublished(most_seeds=8)(problem, seed)
        errors.append(1e3 * problem.evaluate(found).cycle_error)
        rates.append(new_outliers(problem, problem.options(found), FAMILY, seed))
    ours = np.median(errors), np.mean(errors)
    assert ours == pytest.approx(paper.BY_MITIGATION["1111"], rel=0.1)
    over_a_week = np.mean(rates, axis=0)[1, 0]
    assert over_a_week == pytest.approx(paper.OUTLIERS_PER_GATE_DAY, rel=0.4)


def test_simulated_scans_are_like_the_measured_ones(samples):
    theirs = scans.headline(Measurements.find(samples).histories.values())
    chips = (scans.simulated_histories(FAMILY, "grid:4x4", seed, 16) for seed in SEEDS[:8])
    ours = scans.headline(history for chip in chips for history in chip)
    assert all(1 / 1.5 < ours[name] / x < 1.5 for name, x in theirs.items()), (ours, theirs)


def test_the_forecast_beats_the_latest_scan_and_any_blur_on_qubits_left_out(samples):
    cases = list(map(forecasts.Case, Measurements.find(samples).histories.values()))
    latest, blur, ours, _ = map(np.mean, forecasts.chosen_rates(cases).values())
    assert ours <= min(0.93 * latest, blur)
    if len(cases) == 4:  # the qubits that the shipped weights come from
        assert forecasts.fitted_weights(cases) == pytest.approx(WEIGHTS, abs=1e-3)


def test_the_forecast_beats_the_latest_scan_in_simulation():
    cases = list(map(forecasts.Case, scans.simulated_histories(FAMILY, "grid:3x3", SEEDS[0], 12)))
    ours = sum(scans.chosen_rate(case.forecast(WEIGHTS), case.future) for case in cases)
    assert ours < 0.97 * sum(scans.chosen_rate(case.latest, case.future) for case in cases)


def test_the_hardware_study_shows_scans_beside_simulated_ones(samples, tmp_path):
    found = run_study("hardware", quick=True, data=samples / "klimov-2018")
    assert [row[0] for row in found.tables[0].rows][::3] == [
        "measured, all qubits",
        "simulated, measured",
    ]
    assert len(Measurements.find(samples).by_strategy()) == 16


def test_learn_keeps_up_with_drift_because_it_scans_and_forgets():
    plan = Plan(rounds=16)
    rules = (baselines.Learn(), baselines.Learn(fading=0, every=1e4))
    scores = []
    for seed in SEEDS[:4]:
        problem = Problem(snake_env.generate("surface:3", seed, family="switching"))
        case = problem, propagate(problem.cost).options, Truth(problem, seed, "switching", 12.0)
        scores.append([simulated_score(rule, plan, *case) for rule in rules])
    assert np.less(*np.mean(scores, axis=0))


def test_the_learner_forgets_a_defect_that_has_gone():
    problem = Problem("grid:2x2@0")
    found = baselines.Snake()(problem)
    report = problem.evaluate(found)
    clean, believed = np.concatenate([report.sq_error, report.cycle_error]), []
    for share in (0.0, 0.5):
        learner = Learner(problem, 0.1)
        for factor in [5] * 12 + [1] * 6:
            learner.forget(share)
            learner.observe(found, clean * np.where(np.arange(8) == 0, factor, 1))
            learner.fit()
        believed.append(learner.model().evaluate(found).sq_error[0] / clean[0])
    assert believed[1] < 1.3 < 2 < believed[0]
    assert len(learner.measured) < 7
