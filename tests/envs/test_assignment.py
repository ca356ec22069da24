"""What is particular to Assign-v0 and AssignCandidates-v0."""

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO, SAC

from snake_env import InputError, Problem, load_weights
from snake_env.baselines import Snake, SnakePolicy
from snake_env.envs.common.play import play
from snake_env.walk.state import Walk

from helpers import finish

ASSIGN, CANDIDATES = BOTH = ("snake_env/Assign-v0", "snake_env/AssignCandidates-v0")


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize("scope", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", [0, 1])
def test_snake_through_the_environment_is_snake(name, scope, seed):
    problem = Problem(f"surface:{5 if scope < 3 else 3}@{seed}")
    env = gym.make(name, processor=problem.processor, scope=scope)
    assert play(env, SnakePolicy(env)) == Snake(scope)(problem)


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize("scope", [1, 2, 3, 6])
@pytest.mark.parametrize("shaping", [False, True])
def test_the_return_is_minus_the_error_plus_a_constant_if_shaped(name, scope, shaping):
    env = gym.make(name, processor="surface:3@0", scope=scope, shaping=shaping)
    env.reset(seed=0)
    cost = env.unwrapped.problem.cost
    constant = sum(cost.unary(v).min() for v in range(len(cost))) / 24 if shaping else 0
    steps = finish(env)
    assert sum(s[1] for s in steps) - constant == pytest.approx(-steps[-1][4]["cycle_error"], 1e-4)


@pytest.mark.parametrize("name", BOTH)
@pytest.mark.parametrize("scope", [0, -1, 1.5, "two", None])
def test_a_bad_scope_is_refused(name, scope):
    with pytest.raises(InputError, match="scope"):
        gym.make(name, scope=scope)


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


@pytest.mark.parametrize("scope", [1, 2, 3])
def test_candidates_are_distinct_and_their_costs_are_true(scope):
    env = gym.make(CANDIDATES, processor="surface:3@1", scope=scope).unwrapped
    env.reset()
    rows, _ = env.table.split(env.step(3)[0])
    candidates, step = env.episode.candidates.T, env.episode.walk.step_cost(env.members)
    assert len(np.unique(candidates, axis=0)) == len(candidates) == env.action_masks().sum() > 8
    costs = np.array([step.total(options) for options in candidates])
    excess = np.minimum(1e3 * (costs - costs[0]), 10)
    np.testing.assert_allclose(rows[: len(costs), 1], excess, atol=1e-3)
    assert (np.diff(costs[1:]) >= 0).all()


@pytest.mark.parametrize("scope", [1, 2])
def test_hard_damage_estimates_the_rise_in_neighbours_best_costs(scope):
    env = gym.make(CANDIDATES, processor="surface:3@1", scope=scope).unwrapped
    observation, shown, true = env.reset()[0], [], []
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


@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [(PPO, {"n_steps": 64}), (SAC, {"buffer_size": 500, "batch_size": 16})],
)
def test_stock_algorithms_train_on_assign(algorithm, settings):
    env = gym.make(ASSIGN, processor="surface:3")
    model = algorithm("MlpPolicy", env, seed=0, **settings)
    observation, _ = env.reset(seed=0)
    before = model.predict(observation, deterministic=True)[0]
    after = model.learn(128).predict(observation, deterministic=True)[0]
    assert after in env.action_space
    assert after != before
