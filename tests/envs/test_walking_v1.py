"""What the v1 walking environments add: rewards for learning, passes, and no estimator."""

import copy
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env import InputError, Problem, Term, Weights, load_weights
from snake_env.baselines import HeuristicPolicy, Snake, SnakePolicy
from snake_env.envs.common.play import play, run_episode
from snake_env.envs.common.rewards import REWARD_UNIT
from snake_env.envs.observations.bin_kernels import LADDER_MHZ

from helpers import finish

ASSIGN, CANDIDATES, TRAVERSE = WALKS = [
    f"snake_env/{name}-v1" for name in ("Assign", "AssignCandidates", "Traverse")
]
BLIND = {"features": "characterization"}
VARIANTS = [
    *((name, {"scope": scope}) for name in WALKS for scope in (1, 2, 3)),
    (ASSIGN, BLIND),
    (TRAVERSE, BLIND),
]


@pytest.mark.parametrize(("name", "arguments"), VARIANTS)
@pytest.mark.parametrize("shaping", [False, True])
def test_the_return_is_the_final_error_over_any_number_of_passes(name, arguments, shaping):
    env = gym.make(name, processor="grid:2x3@0", passes=3, shaping=shaping, **arguments).unwrapped
    first = env.reset(seed=0)[1]
    cost, steps = env.problem.cost, finish(env)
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


@pytest.mark.parametrize("name", [ASSIGN, TRAVERSE])
@pytest.mark.parametrize("observation", ["table", "graph"])
@given(st.lists(st.floats(0, 10), min_size=16, max_size=16))
def test_blind_observations_and_masks_are_the_same_under_any_estimator(name, observation, values):
    def seen(**estimator):
        problem = Problem("grid:2x3@0", **estimator)
        env = gym.make(name, processor=problem, passes=2, observation=observation, **BLIND)
        rng, inner = np.random.default_rng(0), env.unwrapped
        found, finished = [env.reset(seed=0)[0]], False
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


def test_a_bin_stands_for_about_its_best_t1():
    env = gym.make(ASSIGN, processor="surface:3@0", family="dense-defects", bins=9).unwrapped
    env.reset()
    gate, spectra = env.members[0], env.problem.spectra
    rates = spectra.relaxation_per_us[gate, spectra.cell(env.problem.grid.frequencies(gate))]
    edges = np.arange(9) * (len(rates) - 1) // 8
    assert env.episode.choices[0, -1] == len(rates) - 1
    for option, low, high in zip(env.episode.choices[0], edges, edges[1:], strict=False):
        assert low <= option < high
        assert rates[option] < 1.07 * rates[low:high].min()


@pytest.mark.parametrize("circuit", ["xeb", "xeb,gate=fsim", "arbitrary"])
def test_bells_sum_every_encounter_of_the_circuit(circuit):
    env = gym.make(ASSIGN, processor="surface:3@2", circuit=circuit, passes=2, **BLIND).unwrapped
    env.reset()
    while not (env.lap and env.members[0] == 25):
        observation = env.step([70])[0]
    problem, gate = env.problem, env.members[0]
    met, grid, processor = problem.circuit.encounters, problem.grid, problem.processor
    met = met[(met["gate"] >= 17) & (met["other"] >= 17)]
    met = met[(met["gate"] == gate) | (met["other"] == gate)]
    expected = []
    for option in env.episode.choices[0]:
        options = np.where(env.options < 0, option, env.options)
        frequency, branch = grid.locate(np.arange(41), options)
        places = frequency[:, None] + grid.offsets_mhz[np.arange(41), branch]
        gap = places[met["gate"], met["place"]] - places[met["other"], met["other_place"]]
        bells = np.maximum(1 - (gap / LADDER_MHZ[2]) ** 2, 0) ** 2
        expected.append(bells @ (met["share"] * processor.stray_mhz[met["pair"]] ** 2) / 2)
    column = env.table.features.index("active_active_01_01_110")
    assert max(expected) > 0.1
    np.testing.assert_allclose(env.table.split(observation)[0][:, column], expected, atol=1e-4)


def test_a_free_neighbour_counts_where_it_will_probably_sit():
    processor = Problem("grid:1x2@0").processor
    processor = replace(processor, idle_bounds_mhz=np.tile([5600.0, 5900.0], (2, 1)))
    env = gym.make(ASSIGN, processor=processor, bins=151, start="0_0").unwrapped
    rows, _ = env.table.split(env.reset()[0])
    peak = rows[:, env.table.features.index("free_idle_idle_01_01_110")].argmax()
    assert env.problem.grid.frequencies(0)[peak] == 5900 - 78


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


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        *VARIANTS,
        (ASSIGN, {"heuristic": "random", "observation": "graph", "reward_noise": 0.1}),
        (CANDIDATES, {"foresight": 2}),
    ],
)
@pytest.mark.parametrize("steps", [1, 15])
def test_a_clone_is_a_deep_copy_that_shares_the_problem(name, arguments, steps):
    env = gym.make(name, processor="grid:2x3", passes=7, **arguments).unwrapped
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


def test_weights_still_reach_the_estimators_features():
    def first(weights):
        return gym.make(ASSIGN, processor="grid:2x2@0", weights=weights).reset()[0]

    assert not np.array_equal(first(None), first(load_weights().without("relaxation")))
