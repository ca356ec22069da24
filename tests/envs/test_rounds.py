"""Refine-v1 and Maintain-v0, their views by gate, and the baselines that run in rounds."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pettingzoo.test import parallel_api_test, parallel_seed_test

from snake_env import InputError, Problem, drift, generate, load_weights
from snake_env.agents import load_agent, make_vec_env, train
from snake_env.agents.config import TrainingConfig, load_config
from snake_env.baselines import BeliefRule, LeaveAlone, Propagate, Random
from snake_env.envs import ROUND_ENVIRONMENTS
from snake_env.envs.common.play import run_episode
from snake_env.envs.common.rewards import REWARD_UNIT
from snake_env.envs.multiagent import parallel_env
from snake_env.methods.specs import load_method
from snake_env.processor.family import load_family, overlay
from snake_env.rounds import Decision, Plan, maintain
from snake_env.rounds.protocol import MAINTAIN, REFINE
from snake_env.rounds.runner import Runner
from snake_env.rounds.simulation import SimulatedChip
from snake_env.rounds.truth import Truth

from helpers import finish

STILL, DRIFTING, *_ = ROUND_ENVIRONMENTS
FEATURES = ["estimator", "characterization"]


@pytest.fixture(params=ROUND_ENVIRONMENTS)
def name(request):
    return request.param


def make(name, processor="surface:3@0", **arguments):
    return gym.make(name, processor=processor, **arguments).unwrapped


def action(env, moves=(), scans=()):
    chosen = np.zeros((env.gates, 2), int)
    for gate, choice in dict(moves).items():
        chosen[gate, 0] = choice
    chosen[list(scans), 1] = 1
    return chosen.ravel()


def test_the_score_is_the_true_error_plus_the_prices_and_the_return_follows_it(name):
    env = make(name, rounds=4, move_price=1e-4, scan_price=3e-3)
    first = env.reset(seed=0)[1]["cycle_error"]
    assert env.configuration() == Propagate()(env.problem)
    errors, total = [], 0.0
    for moves, scans in [({3: 4, 20: 4}, [1, 2]), ({3: 1}, [2, 30]), ({}, []), ({}, [4])]:
        _, reward, ended, _, info = env.step(action(env, moves, scans))
        errors.append(
            env.episode.truth[len(errors) + 1].evaluate(env.configuration()).mean_cycle_error
        )
        total += reward * REWARD_UNIT
    assert (ended, info["moves"], info["scans"]) == (True, 3, 3)  # none on a coupler, or too late
    paid = (3e-4 + 9e-3) / 24
    score = errors[-1] + paid if "Maintain" not in name else (sum(errors) + paid) / 4
    assert info["score"] == pytest.approx(score, rel=1e-4)
    assert total == pytest.approx(first - score if "Maintain" not in name else -4 * score, rel=1e-3)
    assert (len(set(errors[1:])) == 1) == ("Maintain" not in name)


@pytest.mark.parametrize("features", FEATURES)
def test_a_gate_can_go_back_and_masked_choices_stay(features):
    start = Random()(Problem("surface:3@0"))
    env = make(STILL, start=start, features=features)
    env.reset(seed=0)
    assert not env.mask[:, 1].any()
    env.step(action(env, dict.fromkeys(range(41), 1)))
    assert env.configuration() == start
    env.step(action(env, {7: 6}))
    assert np.flatnonzero(env.options != env.problem.options(start)).tolist() == [7]
    env.step(action(env, {7: 1}))
    assert env.configuration() == start


def test_a_gates_reward_is_what_its_own_move_saves_less_its_price():
    env = make(STILL)
    env.reset(seed=0)
    before, truth = env.options, env.episode.truth[0].cost
    rewards = REWARD_UNIT * env.step(action(env, {3: 4, 20: 4}))[4]["gate_rewards"]
    assert np.flatnonzero(rewards).tolist() == [3, 20]
    for gate in (3, 20):
        stayed = np.where(np.arange(41) == gate, before, env.options)
        saved = truth.total(stayed) - truth.total(env.options)
        assert rewards[gate] == pytest.approx(saved - 2e-4, abs=1e-6)


def test_a_scan_is_credited_with_what_it_adds_less_its_price():
    env = make(STILL, "surface:5@0", family="dense-defects")
    env.reset(seed=0)
    rewards = REWARD_UNIT * env.step(action(env, scans=range(49)))[4]["gate_rewards"]
    assert not rewards[49:].any()
    assert np.isclose(rewards[:49], -1e-3).any()
    assert rewards[:49].max() > 1e-3


def test_a_scan_shows_a_defect_that_the_characterization_missed():
    env = make(STILL, noise=0.0)
    env.reset(seed=0)
    truth, known = env.episode.truth[0].spectra.relaxation_per_us, env.episode.observer.spectra
    qubit = np.abs(truth - known.expected)[:, 100:-150].max(axis=1).argmax()
    env.step(action(env, scans=[qubit]))
    cells = env.problem.spectra.cell(env.episode.runner.reading.scans[qubit][0])
    old = env.problem.spectra.relaxation_per_us[qubit, cells]
    missed = [np.abs(x - truth[qubit, cells]).mean() for x in (known.expected[qubit, cells], old)]
    assert missed[0] < 0.3 * missed[1]


@pytest.mark.parametrize("features", FEATURES)
def test_two_truths_that_measure_alike_are_observed_alike(name, features, monkeypatch):
    problem = Problem("surface:3@0")
    stand_in = SimulatedChip(Truth(problem, 1, "switching", MAINTAIN.hours), MAINTAIN.noise)

    def measuring_alike(truth, plan):
        chip = SimulatedChip(truth, plan.noise)
        for method in ("tune", "measure_round", "scan"):
            setattr(chip, method, getattr(stand_in, method))
        return chip

    monkeypatch.setattr("snake_env.rounds.runner.simulated", measuring_alike)

    def episode(seed, reward):
        env = make(name, problem, features=features, reward=reward, rounds=5)
        env.action_space.seed(0)
        seen, rewards, errors = [env.reset(seed=seed)[0]], [], []
        while env.running:
            observation, earned, _, _, info = env.step(env.action_space.sample())
            seen += [observation, env.action_masks()]
            rewards, errors = (
                [*rewards, earned, *info["gate_rewards"]],
                [*errors, info["cycle_error"]],
            )
        return seen, rewards, errors

    for reward in ("truth", "measured"):
        one, other = episode(0, reward), episode(1, reward)
        np.testing.assert_equal(one[0], other[0])
        assert (one[1] == other[1]) == (reward == "measured")
        assert not np.allclose(one[2], other[2], rtol=0.01)


@pytest.mark.parametrize(("features", "same"), [("characterization", True), ("estimator", False)])
def test_characterization_features_hold_no_estimator(name, features, same):
    problem = Problem("surface:3@0")
    truth, start = Truth(problem, 1, hours=MAINTAIN.hours), Propagate()(problem)

    def seen(weights):
        known = Problem(problem.processor, weights=weights)
        env = make(
            name, known, features=features, start=start, device=SimulatedChip(truth, 0.1), rounds=4
        )
        return [env.reset()[0], *(step[0] for step in finish(env))]

    assert np.array_equal(seen(None), seen(load_weights().without("stray", "dephasing"))) == same


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"device": object(), "reward": "truth"}, "no truth to read"),
        ({"processor": "surface:3", "device": object()}, "one fixed processor"),
        ({"rounds": 0}, "rounds"),
        ({"move_price": -1}, "move_price"),
        ({"reward": "belief"}, "unknown reward"),
    ],
)
def test_bad_settings_are_refused(name, arguments, message):
    with pytest.raises(InputError, match=message):
        make(name, **arguments)


@pytest.mark.parametrize("features", FEATURES)
@pytest.mark.parametrize(
    "arguments",
    [
        {"processor": "hex:3"},
        {"processor": "surface:3", "circuit": "xeb,gate=fsim"},
        {"processor": "surface:3", "family": "dead-qubits"},
        {"processor": "sycamore-53", "circuit": "standard"},
    ],
)
def test_any_circuit_and_faulty_chips_run(features, arguments):
    env = make(DRIFTING, features=features, rounds=3, **arguments)
    env.reset(seed=0)
    assert all(np.isfinite(step[4]["gate_rewards"]).all() for step in finish(env))


def test_sb3_sees_each_gate_of_each_chip_as_a_sub_environment(name):
    envs = make_vec_env(name, 2, processor="grid:2x2", rounds=2)
    chips = [make(name, "grid:2x2", rounds=2) for _ in range(2)]
    envs.seed(5)
    expected = [chip.reset(seed=5 + 8 * i)[0] for i, chip in enumerate(chips)]
    assert np.array_equal(envs.reset().ravel(), np.concatenate(expected))
    returns = np.zeros(16)
    for _ in range(2):
        assert np.array_equal(envs.env_method("action_masks"), np.vstack([c.mask for c in chips]))
        actions = np.array([envs.action_space.sample() for _ in range(16)])
        observations, rewards, ended, infos = envs.step(actions)
        steps = [chip.step(a) for chip, a in zip(chips, actions.reshape(2, -1), strict=True)]
        np.testing.assert_allclose(rewards, np.ravel([s[4]["gate_rewards"] for s in steps]), 1e-6)
        returns += rewards
    assert ended.all()
    assert [info["episode"]["r"] for info in infos] == pytest.approx(returns, abs=1e-5)
    assert np.array_equal(observations.ravel(), np.concatenate([c.reset()[0] for c in chips]))


@pytest.mark.filterwarnings("error", "ignore:.*out of date")
def test_pettingzoos_own_tests_pass_and_it_is_the_same_game(name):
    parallel_api_test(parallel_env(name, processor="grid:2x2", rounds=3), num_cycles=10)
    parallel_seed_test(lambda: parallel_env(name, processor="grid:2x2", rounds=3))
    gates, chip = parallel_env(name, processor="grid:2x2"), make(name, "grid:2x2")
    gates.reset(seed=1), chip.reset(seed=1)
    observations, rewards, *_ = gates.step({"0_1": (4, 1)})
    whole, _, _, _, info = chip.step(action(chip, {1: 4}, [1]))
    assert np.array_equal(np.concatenate(list(observations.values())), whole)
    assert list(rewards.values()) == info["gate_rewards"].tolist()


def only_switching(**changes):
    drifting = {"wander_mhz": 0, "jumps_per_day": 0, "switching": changes}
    family = load_family("switching")
    return type(family)(**overlay(family.model_dump(), {"drift": drifting}))


def test_defects_switch_among_a_few_sites_at_the_stated_rate():
    family, first = only_switching(spread_mhz=20.0), generate("surface:5", 0)
    chips = [first]
    for _ in range(120):
        chips.append(drift(chips[-1], 0.25, 3, family=family))
    paths = np.round([chip.defects.frequency_mhz for chip in chips], 5)
    sites = np.array([len(set(path)) for path in paths.T])
    assert sites.max() == 3
    assert np.mean(sites > 1) == pytest.approx(0.4, abs=0.1)
    changes = np.mean(np.diff(paths[:, sites > 1], axis=0) != 0)
    assert changes == pytest.approx(2 / 3 * (1 - np.exp(-0.25)), rel=0.1)


@given(st.lists(st.floats(0, 9), min_size=1, max_size=4), st.integers(0, 99))
def test_where_a_defect_has_switched_to_does_not_depend_on_the_steps(days, seed):
    family, chip = only_switching(), generate("grid:2x2", 0)
    chip = stepped = replace(
        chip, defects=replace(chip.defects, frequency_mhz=np.full(len(chip.defects.qubit), 5700.0))
    )
    for step in days:
        stepped = drift(stepped, step, seed, family=family)
    at_once = drift(chip, stepped.provenance.drift_days, seed, family=family)
    np.testing.assert_allclose(stepped.defects.frequency_mhz, at_once.defects.frequency_mhz)


def test_forgotten_truths_come_back_the_same(monkeypatch):
    monkeypatch.setattr("snake_env.rounds.truth.KEPT_GATES", 1)
    truth = Truth(Problem("grid:2x2@0"), 0, "switching", MAINTAIN.hours)
    errors = [truth.error(n % 12, np.zeros(8, int)) for n in range(24)]
    assert (errors[:12], len(truth.kept) < 12) == (errors[12:], True)


def mean_score(method, plan, count=3):
    problems = [Problem(f"surface:5@{1_000_000 + i}") for i in range(count)]
    runs = (maintain(p, Propagate()(p), method, plan, seed=i) for i, p in enumerate(problems))
    return np.mean([run.score for run in runs])


@pytest.mark.parametrize(
    ("spec", "plan", "share"),
    [
        *(
            (spec, MAINTAIN, 0.93)
            for spec in ("heal-outliers", "rescan", "belief", "agent:maintain")
        ),
        *((spec, REFINE, 0.9) for spec in ("heal-outliers", "rescan", "belief", "policy-gradient")),
        ("policy-gradient", MAINTAIN, 1.0),
        ("agent:refine-rounds", REFINE, 0.9),
        ("agent:refine-model-free", REFINE, 0.9),
    ],
)
@pytest.mark.slow
def test_every_method_beats_leaving_the_chip_alone(spec, plan, share):
    assert mean_score(load_method(spec), plan) < share * mean_score(LeaveAlone(), plan)


def test_an_agent_decides_the_same_in_its_environment_and_as_a_maintainer():
    agent, problem = load_agent("maintain"), Problem("surface:3@0")
    env = agent.environment(processor=problem, rounds=8)
    info = run_episode(env, agent.policy(env), 0)
    runner = Runner(problem, env.plan, SimulatedChip(env.episode.truth, env.plan.noise))
    runner.run(agent.maintain(problem, env.plan))
    np.testing.assert_equal(runner.options, env.episode.runner.options)
    np.testing.assert_equal(runner.scanned, env.episode.runner.scanned)
    assert info["moves"] > 0


@pytest.mark.long
def test_ppo_learns_to_refine_from_scratch(tmp_path):
    small = {"steps": 40_000, "envs": 8, "environment": {"arguments": {"processor": "surface:3"}}}
    small |= {"validation": {"processors": 2, "times": 1}, "ppo": {"batch_size": 246, "n_steps": 6}}
    agent = train(
        TrainingConfig(**overlay(load_config("refine-rounds").model_dump(), small)), tmp_path
    )
    assert mean_score(agent, REFINE) < 0.93 * mean_score(LeaveAlone(), REFINE)


@pytest.mark.parametrize(
    ("decide", "message"),
    [
        (lambda reading: reading.options, "must return a Decision"),
        (lambda reading: Decision(reading.options + 10_000), "has no option"),
        (lambda reading: Decision(reading.options, [4]), "numbered 0 to 3"),
    ],
)
def test_a_bad_decision_is_refused(decide, message):
    class Mine:
        def maintain(self, problem, plan, seed):
            return decide

    problem = Problem("grid:2x2@0")
    with pytest.raises(InputError, match=message):
        maintain(problem, Propagate()(problem), Mine(), Plan(rounds=2))


def test_settings_replace_the_tuned_ones():
    assert BeliefRule(width=5).settings(MAINTAIN).width == 5
    assert BeliefRule().settings(MAINTAIN) != BeliefRule().settings(REFINE)
    with pytest.raises(InputError, match="fading must be at most 1"):
        load_method("belief:fading=2")
