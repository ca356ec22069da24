"""Calibrate-v0's own rules. test_environments.py and test_vector_env.py have the shared ones."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snake_env import InputError, Problem, Weights, generate
from snake_env.baselines import Snake
from snake_env.baselines.calibrate_rules import ConstantAction
from snake_env.benchmark.calibrate.learners import tuned_settings
from snake_env.envs import CALIBRATE
from snake_env.envs.calibrate import LEVELS
from snake_env.envs.observations.chip_view import ChipView
from snake_env.estimator.mechanisms import places_of
from snake_env.processor.family import Unknown, load_family
from snake_env.processor.processor import ExtraTerms
from snake_env.processor.unknowns import MECHANISMS
from snake_env.support.inputs import storage
from snake_env.support.numerics import seeds

from helpers import finish

CHIP = generate("grid:2x3", 5, family="measured")
GATES = 13
UNIT = 5e-3


def begun(level="medium", **arguments):
    env = gym.make(CALIBRATE, level=level, **{"processor": CHIP, **arguments}).unwrapped
    return env, env.reset(seed=0)[0]


def context(env, observation):
    return dict(zip(env.table.context, env.table.split(observation)[1], strict=True))


@given(st.integers(0, 2**32), st.sampled_from(list(LEVELS)), st.floats(1, 3), st.floats(0, 1))
def test_any_policy_ends_within_budget_and_its_return_is_the_error(seed, level, each, passing):
    env, observation = begun(level, benchmarks=each, reward_noise=0.0)
    rng = np.random.default_rng(seed)
    total = 0.0
    steps = 0
    while env.running:
        masks = env.action_masks()
        left = env.benchmarks_left
        assert np.array_equal(masks, env.table.split(observation)[0][:, 0] > 0)
        action = env.bins if rng.random() < passing else rng.integers(env.bins)
        observation, reward, _, _, info = env.step(action)
        assert left - env.benchmarks_left == (action < env.bins or not masks[-1])
        total += reward
        steps += 1
    assert steps <= GATES * np.ceil(8 * each)
    assert 0 <= env.benchmarks_left <= round(each * GATES) - GATES
    report = env.judge.evaluate(env.configuration())
    assert info["cycle_error"] == pytest.approx(report.mean_cycle_error, rel=1e-4)
    assert -UNIT * total == pytest.approx(report.cycle_error.sum(), rel=1e-4)


def test_the_order_is_snakes_and_a_gate_that_is_passed_by_comes_round_again():
    env, _ = begun()
    order = env.chip_view().order.tolist()
    visited = []
    assert order[:4] == [1, *(6 + np.flatnonzero((CHIP.layout.ends == 1).any(axis=1)))]
    while env.running:
        visited += env.members.tolist()
        passes = len(visited) in (1, 5)
        assert (env.step(env.bins if passes else 3)[1] == 0) == passes
    assert visited == [*order, order[0], order[4]]


def test_a_walk_that_spends_nothing_ends_the_episode():
    env, _ = begun("hard")
    for _ in range(GATES):
        env.step(40)
    rewards = [env.step(env.bins)[1] for _ in range(GATES)]
    assert (env.running, env.benchmarks_left, rewards) == (False, GATES, [0.0] * GATES)


def test_a_second_reading_has_all_the_gates_terms_and_is_what_the_agent_sees():
    env, _ = begun("hard", reward_noise=0.0)
    first = [env.step(40) for _ in range(GATES)]
    gate, seen = env.members.item(), context(env, first[-1][0])
    assert np.expm1(seen["own_reading"]) == pytest.approx(-first[0][1], rel=1e-5)
    assert np.expm1(seen["last_reading"]) == pytest.approx(-first[-1][1], rel=1e-5)
    assert (seen["assigned"], seen["progress"], seen["benchmarks_left"]) == (1, 1, 0.5)
    observation, reward, _, _, info = env.step(10)
    reading = env.judge.cost.landscape(gate, env.options)[env.options[gate]] / UNIT
    assert reward == pytest.approx(-first[0][1] - reading, rel=1e-4)
    assert np.expm1(context(env, observation)["last_reading"]) == pytest.approx(reading, rel=1e-4)
    assert info == {}  # no error without noise, until the end


def test_readings_have_ten_percent_noise_which_a_seeded_clone_draws_anew():
    exact, noisy = (begun(processor="surface:7@0", reward_noise=x)[0] for x in (0.0, 0.1))
    assert gym.make(CALIBRATE).unwrapped.reward_noise == 0.1
    envs = exact, noisy.clone(), noisy.clone(seed=1), noisy
    true, same, other, read = (np.array([step[1] for step in finish(env)]) for env in envs)
    assert np.array_equal(same, read)
    misses = np.log(np.array([read, other])[:, true < 0] / true[true < 0])
    assert misses.std(axis=1) == pytest.approx(0.1, rel=0.15)
    assert abs(np.corrcoef(misses)[0, 1]) < 0.25


def test_easy_shows_each_bins_cost_and_refuses_a_hidden_truth():
    env, _ = begun("easy")
    for _ in range(6):
        observation = env.step(7)[0]
    gate = env.members.item()
    costs = env.problem.cost.landscape(gate, env.options)[env.chip_view().bin_options[gate]]
    shown = env.table.split(observation)[0][:-1, env.table.features.index("cost")]
    np.testing.assert_allclose(shown, np.log1p((costs - costs.min()) / 1e-3), atol=1e-5)
    with pytest.raises(InputError, match="hidden truth"):
        gym.make(CALIBRATE, level="easy", family="unknown")


def test_strips_mark_where_a_1_2_transition_would_collide():
    env, _ = begun(processor="grid:1x2@0")
    first = env.members.item()
    env.step(20)
    strips = dict(zip(env.table.strips, env.table.strips_of(env.step(80)[0])[0, 0], strict=True))
    centre = np.average(np.arange(256), weights=strips["idles"])
    eta = env.problem.processor.anharmonicity_mhz
    for side, expected in ((-1, -eta[first]), (1, eta[1 - first])):
        mass = strips["idles_12"] * (side * (np.arange(256) - centre) > 0)
        assert mass.sum() == pytest.approx(strips["idles"].sum(), rel=1e-5)
        assert 6 * (np.average(np.arange(256), weights=mass) - centre) == pytest.approx(
            expected, abs=0.01
        )


def everything_in(view):
    names = [name for name in dir(view) if not name.startswith("_") and name != "chip_data"]
    return {name: getattr(view, name) for name in names} | view.chip_data._asdict()


@settings(max_examples=8)
@given(st.integers(0, 2**32), st.floats(2, 100), st.floats(0.1, 4))
def test_what_is_seen_owes_nothing_to_weights_linewidths_or_mechanisms(seed, width, strength):
    rng = np.random.default_rng(seed)
    lines = {"sq_linewidth_mhz": width, "cz_linewidth_mhz": 2 * width}
    other = replace(CHIP, control=CHIP.control.model_copy(update=lines), extra_terms=ExtraTerms())
    weights = Weights(**{key: w * rng.lognormal() for key, w in CHIP.weights})
    unknown = Unknown(strength=strength, draw=seed, mechanisms=tuple(MECHANISMS))
    family = load_family("varied-unknown").model_copy(update={"unknown": unknown})
    usual, first = begun(benchmarks=2)
    changed, other_first = begun("hard", processor=other, weights=weights, family=family)
    assert np.array_equal(first, other_first)
    np.testing.assert_equal(everything_in(usual.chip_view()), everything_in(changed.chip_view()))

    for mine, theirs in zip(finish(usual), finish(changed), strict=True):
        assert mine[1] != theirs[1] or mine[1] == 0
        for observation in (mine[0], theirs[0]):  # all but the readings stay the same
            usual.table.split(observation)[1][2:4] = 0
        assert np.array_equal(mine[0], theirs[0])


@pytest.mark.parametrize("circuit", ["xeb", "gate=fsim"])
def test_the_view_says_where_each_action_puts_each_qubit_and_who_meets(circuit):
    env, _ = begun(circuit=circuit)
    view = env.chip_view()
    problem = env.problem
    actions = np.random.default_rng(0).integers(view.bins, size=GATES)
    for gate in view.order:
        env.step(actions[gate])
    assert isinstance(view, ChipView)
    assert np.array_equal(env.options, view.bin_options[np.arange(GATES), actions])
    places = places_of(problem.processor, problem.circuit, env.configuration())
    shown = view.frequency_mhz[view.bin_cells[np.arange(GATES), actions]]
    used = np.arange(4) < view.places[:, None]
    np.testing.assert_allclose(shown[used], places[used], atol=1.001)
    np.testing.assert_allclose(view.relaxation_per_us, problem.spectra.relaxation_per_us, 1e-6)
    np.testing.assert_allclose(view.distortion[6:], CHIP.distortion, 1e-6)
    met = problem.circuit.encounters
    counted = problem.circuit.gate_weights[met["gate"]] * met["share"]
    strength = counted @ CHIP.stray_mhz[met["pair"]] ** 2
    assert view.neighbours["strength"].sum() == pytest.approx(strength, rel=1e-5)
    ramps = view.ramps
    assert np.array_equal(view.qubits[ramps["other"], ramps["other_place"]], ramps["gate"])
    assert len(ramps) == view.places[6:].sum()


@pytest.mark.parametrize("level", LEVELS)
def test_the_best_constant_action_is_far_from_snake(level):
    env = gym.make(CALIBRATE, level=level).unwrapped
    rule = ConstantAction(**tuned_settings("constant", level, 0))
    errors = []
    for seed in seeds.VALIDATION[20:26]:
        chip = env.source.chip_for(seed)
        constant = rule(lambda chip=chip: gym.make(CALIBRATE, level=level, processor=chip), 0)
        errors.append(
            [chip.true_problem.evaluate(x).objective for x in (constant, Snake()(chip.problem))]
        )
    constant, snake = np.mean(errors, axis=0)
    assert constant > 1.5 * snake


def test_each_varied_chip_has_physics_of_its_own():
    chips = [generate("surface:3", seed, family="varied") for seed in range(40)]
    anharmonicities = [chip.anharmonicity_mhz.mean() for chip in chips]
    assert 180 < min(anharmonicities) < 205 and 270 < max(anharmonicities) < 300
    assert len({chip.control.cz_linewidth_mhz for chip in chips}) == 40
    assert np.log([chip.weights.cz_stray_01_01 for chip in chips]).std() == pytest.approx(1, 0.3)
    assert len({chip.weights.sq_floor for chip in chips}) == 1
    again = generate("surface:5", 7, family="varied-unknown")
    assert Problem(again).weights == chips[7].weights


def test_nothing_trains_on_the_held_out_mechanisms():
    held_out = set(load_family("varied-held-out").unknown.mechanisms)
    assert len(held_out) == 5
    for name in set(storage.shipped("families")) - {"varied-held-out"}:
        unknown = load_family(name).unknown
        assert not (unknown and held_out.intersection(unknown.mechanisms or ()))
    assert all("held-out" not in path.read_text() for path in storage.shipped("train").values())
    assert all("held-out" not in level.family for level in LEVELS.values())


@pytest.mark.parametrize(
    "arguments", [{"level": "insane"}, {"benchmarks": 0.5}, {"reward_noise": 2}]
)
def test_bad_settings_are_named(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        gym.make(CALIBRATE, **arguments)
