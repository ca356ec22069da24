"""What Assign, AssignCandidates and Traverse share: rewards, passes, blindness and clones."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snake_env import InputError, Problem, Term, Weights
from snake_env.baselines import HeuristicPolicy, Snake, SnakePolicy
from snake_env.envs.common.play import play, run_episode
from snake_env.envs.common.rewards import REWARD_UNIT

from helpers import finish

ASSIGN, CANDIDATES, TRAVERSE = WALKS = [
    f"snake_env/{name}-v1" for name in ("Assign", "AssignCandidates", "Traverse")
]
ROUTED_V0 = ["snake_env/Assign-v0", "snake_env/AssignCandidates-v0"]
BLIND = {"features": "characterization"}
VARIANTS = [
    *((name, {"scope": scope}) for name in WALKS for scope in (1, 2, 3)),
    (ASSIGN, BLIND),
    (TRAVERSE, BLIND),
]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "arguments"), VARIANTS)
@pytest.mark.parametrize("shaping", [False, True])
def test_the_return_is_the_final_error_over_any_number_of_passes(name, arguments, shaping):
    env = gym.make(name, processor="grid:2x3@0", passes=3, shaping=shaping, **arguments).unwrapped
    first = env.reset(seed=0)[1]
    cost = env.problem.cost
    steps = finish(env)
    constant = sum(cost.unary(v).min() for v in range(len(cost))) if shaping else 0
    error = env.problem.evaluate(env.configuration()).mean_cycle_error
    assert steps[-1][4]["cycle_error"] == pytest.approx(error, rel=1e-4)
    assert REWARD_UNIT * sum(s[1] for s in steps) == pytest.approx(constant - 7 * error, rel=1e-4)
    infos = [first, *(s[4] for s in steps)]
    assert len({tuple(info) for info in infos}) == 1
    assert sorted({info["pass"] for info in infos}) == [1, 2, 3]
    elapsed = [env.table.split(s[0])[1][env.table.context.index("elapsed")] for s in steps[:-1]]
    assert elapsed == sorted(elapsed)
    assert 0.7 < elapsed[-1] < 1


@pytest.mark.parametrize("name", WALKS)
@pytest.mark.parametrize("processor", ["surface:3", "surface:9"])
def test_rewards_are_of_order_one_at_any_size(name, processor):
    env = gym.make(name, processor=processor)
    env.reset(seed=0)
    assert 0.05 < np.mean([abs(step[1]) for step in finish(env)]) < 10


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "arguments"), [(ASSIGN, {"actions": "continuous"}), (CANDIDATES, {})]
)
@pytest.mark.parametrize("scope", [1, 2, 3])
def test_passes_are_snakes_own(name, arguments, scope):
    problem = Problem("surface:3@1")
    env = gym.make(name, processor=problem, scope=scope, passes=3, **arguments)
    found = play(env, SnakePolicy(env))
    assert found == Snake(scope, passes=3)(problem)
    assert found != Snake(scope)(problem)


@pytest.mark.parametrize("scope", [1, 2, 3])
def test_later_passes_of_traverse_only_improve(scope):
    env = gym.make(TRAVERSE, processor="surface:3@1", scope=scope, passes=2).unwrapped
    env.reset(seed=0)
    errors = [step[4]["cycle_error"] for step in finish(env) if step[4]["pass"] == 2]
    assert np.diff(errors).max() < 1e-8
    assert errors[-1] < 0.99 * errors[0]
    assert run_episode(env, HeuristicPolicy(env, "least-regret"))["pass"] == 2


def spur(processor):
    yield Term(0, (0, 3), lambda a, b: 1e-2 / (1 + (a - b) ** 2))


@pytest.mark.slow
@pytest.mark.parametrize("name", [ASSIGN, TRAVERSE])
@pytest.mark.parametrize("observation", ["table", "graph"])
@settings(max_examples=8)
@given(st.lists(st.floats(0, 10), min_size=16, max_size=16))
def test_blind_observations_and_masks_are_the_same_under_any_estimator(name, observation, values):
    def seen(**estimator):
        problem = Problem("grid:2x3@0", **estimator)
        env = gym.make(name, processor=problem, passes=2, observation=observation, **BLIND)
        rng = np.random.default_rng(0)
        inner = env.unwrapped
        found = [env.reset(seed=0)[0]]
        finished = False
        while not finished:
            action = rng.choice(np.flatnonzero(inner.action_masks()), env.action_space.shape)
            after, _, finished, _, _ = env.step(action)
            found += [after, inner.action_masks(), inner.options.copy()]
        return found

    weights = Weights(**dict(zip(Weights.model_fields, values, strict=True)))
    np.testing.assert_equal(seen(weights=weights, mechanisms={"spur": spur}), seen())


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        (ASSIGN, {"heuristic": "fail-first", **BLIND}, "can read the estimator"),
        (ASSIGN, {"heuristic": lambda *_: 0, **BLIND}, "can read the estimator"),
        (CANDIDATES, BLIND, "use Assign-v1"),
        (TRAVERSE, {"scope": 2, **BLIND}, "scope is 1"),
        (ASSIGN, {"passes": 0}, "passes"),
        (ASSIGN, {"reward_noise": -1}, "reward_noise"),
        (ASSIGN, {"observation": "image"}, "observation"),
        (ASSIGN, {"hops": 2}, "hops needs"),
    ],
)
def test_settings_that_cannot_hold_are_refused(name, arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make(name, **arguments)


@pytest.mark.slow
def test_reward_noise_is_a_benchmarks_and_leaves_the_rest_alone():
    def episode(noise):
        env = gym.make(ASSIGN, processor="surface:9@0", shaping=False, reward_noise=noise)
        env.reset(seed=0)
        return finish(env)

    exact, noisy = episode(0), episode(0.1)
    ratios = np.log([b[1] / a[1] for a, b in zip(exact, noisy, strict=True)])
    assert (ratios.mean(), ratios.std()) == pytest.approx((0, 0.1), abs=0.015)
    np.testing.assert_equal([(s[0], s[4]) for s in exact], [(s[0], s[4]) for s in noisy])
    assert [s[1] for s in noisy] == [s[1] for s in episode(0.1)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        *VARIANTS,
        (ASSIGN, {"heuristic": "random", "observation": "graph", "reward_noise": 0.1}),
        (CANDIDATES, {"foresight": 2}),
    ],
)
@pytest.mark.parametrize("steps", [1, 9])
def test_a_clone_is_a_deep_copy_that_shares_the_problem(name, arguments, steps):
    env = gym.make(name, processor="grid:2x2", passes=10, **arguments).unwrapped
    env.reset(seed=0)
    for _ in range(steps):
        env.step(np.ones(env.action_space.shape, int))
    deep, twin, stray = copy.deepcopy(env), env.clone(), env.clone()
    assert twin.problem is env.problem
    assert twin.episode.walk.tables.unary is env.episode.walk.tables.unary
    finish(stray, seed=1)
    stray.reset()
    expected = finish(deep), deep.reset()
    np.testing.assert_equal((finish(twin), twin.reset()), expected)
    np.testing.assert_equal((finish(env), env.reset()), expected)


@pytest.mark.slow
@pytest.mark.parametrize("name", ROUTED_V0)
@pytest.mark.parametrize(
    ("scope", "chip"),
    [(1, "surface:5@0"), (2, "surface:5@1"), (3, "surface:3@0"), (4, "surface:3@1")],
)
def test_snake_through_the_environment_is_snake(name, scope, chip):
    problem = Problem(chip)
    env = gym.make(name, processor=problem.processor, scope=scope)
    assert play(env, SnakePolicy(env)) == Snake(scope)(problem)


@pytest.mark.slow
@pytest.mark.parametrize("name", ROUTED_V0)
@pytest.mark.parametrize("scope", [1, 2, 3, 6])
@pytest.mark.parametrize("shaping", [False, True])
def test_in_v0_the_return_is_minus_the_error_plus_a_constant_if_shaped(name, scope, shaping):
    env = gym.make(name, processor="grid:3x3@0", scope=scope, shaping=shaping)
    env.reset(seed=0)
    cost = env.unwrapped.problem.cost
    constant = sum(cost.unary(v).min() for v in range(len(cost))) / 12 if shaping else 0
    steps = finish(env)
    assert sum(s[1] for s in steps) - constant == pytest.approx(-steps[-1][4]["cycle_error"], 1e-4)


@pytest.mark.parametrize("name", ROUTED_V0)
@pytest.mark.parametrize("scope", [0, -1, 1.5, "two", None])
def test_a_bad_scope_is_refused(name, scope):
    with pytest.raises(InputError, match="scope"):
        gym.make(name, scope=scope)
