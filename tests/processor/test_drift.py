"""How defects drift, and that learning keeps up with them."""

import numpy as np
import pytest

import snake_env
from snake_env import Problem, baselines
from snake_env.baselines.maintainers import simulated_score
from snake_env.engines.propagation import propagate
from snake_env.processor.family import load_family
from snake_env.rounds import Plan
from snake_env.rounds.learning.learner import Learner
from snake_env.rounds.truth import Truth
from snake_env.support.numerics import seeds

FAMILY = load_family("measured")
SEEDS = seeds.VALIDATION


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


@pytest.mark.slow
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
