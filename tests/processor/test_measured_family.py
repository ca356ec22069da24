"""The `measured` family, against Google's data."""

import csv

import numpy as np
import pytest

import snake_env
from snake_env import Problem
from snake_env.processor.family import load_family
from snake_env.studies import paper, run_study, scans
from snake_env.studies.as_published import AsPublished
from snake_env.studies.measured_fit import new_outliers
from snake_env.studies.measurements import Measurements
from snake_env.support.numerics import seeds

FAMILY = load_family("measured")
SEEDS = seeds.VALIDATION


def test_the_layout_is_the_published_one(samples):
    with (samples / "klimov-2024" / "benchmarks.csv").open() as stream:
        gates = {row["gate"].replace("q", "") for row in csv.DictReader(stream)}
    assert set(snake_env.named_layout(paper.LAYOUT).gates) == gates


def test_the_layout_has_the_papers_counts():
    layout = snake_env.named_layout(paper.LAYOUT)
    assert (len(layout.qubits), len(layout.couplers)) == (68, 109)


@pytest.mark.slow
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


@pytest.mark.slow
def test_simulated_scans_are_like_the_measured_ones(samples):
    theirs = scans.headline(Measurements.find(samples).histories.values())
    chips = (scans.simulated_histories(FAMILY, "grid:4x4", seed, 16) for seed in SEEDS[:8])
    ours = scans.headline(history for chip in chips for history in chip)
    assert all(1 / 1.5 < ours[name] / x < 1.5 for name, x in theirs.items()), (ours, theirs)


@pytest.mark.long
def test_the_hardware_study_shows_scans_beside_simulated_ones(samples):
    found = run_study("hardware", quick=True, data=samples / "klimov-2018")
    assert [row[0] for row in found.tables[0].rows][::3] == [
        "measured, all qubits",
        "simulated, measured",
    ]
    assert len(Measurements.find(samples).by_strategy()) == 16
