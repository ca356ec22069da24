"""What is particular to AssignCandidates."""

import gymnasium as gym
import numpy as np
import pytest

from snake_env import InputError, Problem
from snake_env.baselines import Snake
from snake_env.envs.common.play import play
from snake_env.walk.state import Walk

CANDIDATES = "snake_env/AssignCandidates-v0"


@pytest.mark.parametrize("scope", [1, 2, 3])
def test_candidates_are_distinct_and_their_costs_are_true(scope):
    env = gym.make(CANDIDATES, processor="surface:3@1", scope=scope).unwrapped
    env.reset()
    rows, _ = env.table.split(env.step(3)[0])
    candidates = env.episode.candidates.T
    step = env.episode.walk.step_cost(env.members)
    assert len(np.unique(candidates, axis=0)) == len(candidates) == env.action_masks().sum() > 8
    costs = np.array([step.total(options) for options in candidates])
    excess = np.minimum(1e3 * (costs - costs[0]), 10)
    np.testing.assert_allclose(rows[: len(costs), 1], excess, atol=1e-3)
    assert (np.diff(costs[1:]) >= 0).all()


@pytest.mark.parametrize("scope", [1, 2])
def test_hard_damage_estimates_the_rise_in_neighbours_best_costs(scope):
    env = gym.make(CANDIDATES, processor="surface:3@1", scope=scope).unwrapped
    observation = env.reset()[0]
    shown = []
    true = []
    while len(env.members):
        rises = []
        for options in env.episode.candidates.T:
            walk = Walk(env.problem, env.episode.walk.options)
            walk.assign(env.members, options.copy())
            rises.append(1e3 * walk.best[walk.free].sum())
        damage = env.table.split(observation)[0][: len(rises), 5:8].sum(axis=1)
        shown += list(damage - damage.min())
        true += list(np.array(rises) - min(rises))
        observation = env.step(0)[0]
    assert np.corrcoef(shown, true)[0, 1] > 0.9


def test_a_masked_candidate_counts_as_snakes_and_a_missing_one_is_refused():
    env = gym.make(CANDIDATES, processor="grid:2x2@0", candidates=1000)
    assert play(env, lambda _: 999) == Snake(1)(Problem("grid:2x2@0"))
    env.reset()
    for action in (1000, -1, 0.5):
        with pytest.raises(InputError, match="0 to 999"):
            env.unwrapped.step(action)
