"""A branch of the hidden truth has another future, and the same defects."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import spearmanr

from snake_env import Problem, generate
from snake_env.baselines.constant import Constant
from snake_env.baselines.maintainers import Ceiling, Oracle
from snake_env.processor.family import load_family, overlay
from snake_env.rounds import Plan, Reading
from snake_env.rounds.runner import Runner
from snake_env.rounds.simulation import simulated
from snake_env.rounds.truth import Truth

NOW = 12


def truth_of(family="measured", layout="surface:5"):
    return Truth(Problem(generate(layout, 0, family=family)), 1, family, hours=6)


def places(truth, first, last):
    truth[last]
    return np.array([each.defects.frequency_mhz for each in truth.processors[first : last + 1]])


def test_defects_that_moved_much_go_on_doing_so_in_a_branch():
    truth = truth_of()
    past = np.abs(np.diff(places(truth, 0, NOW), axis=0)).mean(axis=0)
    twin = truth.branched(NOW, 5)
    futures = [places(each, NOW, 2 * NOW) for each in (truth, twin)]
    own, branched = (spearmanr(past, np.abs(np.diff(x, axis=0)).mean(axis=0))[0] for x in futures)
    assert own > 0.3
    assert branched == pytest.approx(own, abs=0.05)
    assert (futures[0][0] == futures[1][0]).all()
    assert (futures[0][1] != futures[1][1]).mean() > 0.5


def test_branches_of_branches_keep_each_defect_to_its_own_sites():
    usual = load_family("switching")
    still = {"drift": {"wander_mhz": 0, "jumps_per_day": 0}}
    family = type(usual)(**overlay(usual.model_dump(), still))
    truth = truth_of(family, "grid:2x2")
    truth[NOW]
    twin = truth.branched(NOW, 5)
    twin[NOW + 3]
    twin = twin.branched(NOW + 3, 6)
    seen = np.concatenate([places(each, 0, 5 * NOW) for each in (truth, twin)]).round(6)
    counts = [len(set(column)) for column in seen.T]
    assert 1 < max(counts) <= family.drift.switching.sites
    assert (places(truth, NOW, 5 * NOW) != places(twin, NOW, 5 * NOW)).any()


def test_the_oracle_reads_the_present_and_the_ceiling_the_future():
    truth = truth_of(layout="surface:3")
    truth[1]
    reading = Reading(1, np.zeros(len(truth.first.layout.gates), int), None, {})

    def decisions(method):
        futures = truth, truth.branched(1, 5)
        return [list(method.foresee(each, Plan())(reading).options) for each in futures]

    here, there = decisions(Oracle())
    assert here == there
    here, there = decisions(Ceiling())
    assert here != there


@pytest.mark.parametrize("name", ["Refine-v1", "Maintain-v1", "Discover-v0"])
def test_constant_is_a_constant_action_of_the_environment(name):
    env = gym.make(f"snake_env/{name}", processor="grid:2x3", rounds=3).unwrapped
    env.reset(seed=0)
    while env.running:
        info = env.step(np.tile([3, 1], env.gates))[-1]
    controller = replace(Constant(), choice=3, scan=1).maintain(env.problem, env.plan)
    runner = Runner(env.problem, env.plan, simulated(env.episode.truth, env.plan)).run(controller)
    assert runner.score() == info["score"]
    assert info["moves"] > 0
