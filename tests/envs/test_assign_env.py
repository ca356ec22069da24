"""What is particular to Assign."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest

from snake_env import InputError, load_weights
from snake_env.envs.common.play import play

from helpers import finish

ASSIGN = "snake_env/Assign-v0"


@pytest.mark.parametrize(("features", "same"), [("characterization", True), ("estimator", False)])
def test_model_free_observations_ignore_the_weights(features, same):
    def observations(weights):
        env = gym.make(ASSIGN, processor="surface:3@0", scope=2, features=features, weights=weights)
        env.reset(seed=0)
        return [step[0] for step in finish(env)]

    other = load_weights().without("stray", "relaxation")
    assert np.array_equal(observations(None), observations(other)) == same


def test_discrete_actions_choose_the_row_that_was_observed():
    env = gym.make(ASSIGN, processor="grid:2x2@0", actions="discrete", bins=1024).unwrapped
    rows, _ = env.table.split(env.reset()[0])
    gate = env.members[0]
    assert np.array_equal(env.action_masks(), rows[:, 0] == 1)
    assert env.action_masks().sum() == env.episode.walk.sizes[gate]
    best = np.where(rows[:, 0], rows[:, -1], np.inf).argmin()
    assert env.step([best])[1] == pytest.approx(-env.problem.cost.unary(gate).min() / 4)


def test_the_ends_of_the_action_range_are_the_bounds():
    env = gym.make(ASSIGN, processor="grid:2x2@0", scope=2).unwrapped
    bounds = env.source.origins[0].problem.processor.idle_bounds_mhz
    for action, side in ((-1, 0), (1, 1), (5, 1)):
        idles = play(env, lambda _, action=action: np.full(5, action)).idle_mhz
        assert np.abs(idles - bounds[:, side]).max() < 2


def test_a_scalar_action_is_the_discrete_one():
    make = partial(gym.make, "snake_env/Assign-v1", processor="grid:2x2", bins=12)
    one = make(actions="scalar")
    other = make()
    assert one.action_space == gym.spaces.Discrete(12)
    np.testing.assert_equal(one.reset(seed=0), other.reset(seed=0))
    for action in range(8):
        np.testing.assert_equal(one.step(action), other.step([action]))
    with pytest.raises(InputError, match="scope 1"):
        make(actions="scalar", scope=2)
