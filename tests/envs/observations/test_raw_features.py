"""Raw observations, and the hidden truth of a walk."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st

import snake_env
from snake_env import InputError, Problem, Weights
from snake_env.envs.observations.raw_kernels import CELL_MHZ, MARK_UNIT, STRIPS
from snake_env.envs.observations.table import CELLS
from snake_env.processor.family import Unknown, load_family
from snake_env.processor.processor import ExtraTerms

WALKS = ["snake_env/Assign-v1", "snake_env/Traverse-v1"]
CHIP = snake_env.generate("surface:3", 1_000_000, family="sycamore-physical")


def played(name, features="raw", **arguments):
    """The observations and rewards of seeded random actions, the last info, and the environment."""
    env = gym.make(name, features=features, passes=2, **arguments).unwrapped
    seen = [env.reset(seed=0)[0]]
    rewards = []
    rng = np.random.default_rng(0)
    while env.running:
        action = rng.choice(np.flatnonzero(env.action_masks()))
        observation, reward, _, _, info = env.step(np.reshape(action, env.action_space.shape))
        seen.append(observation)
        rewards.append(reward)
    return np.array(seen), np.array(rewards), info, env


@pytest.mark.slow
@pytest.mark.parametrize("name", WALKS)
@settings(max_examples=5, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32), width=st.floats(2, 100), strength=st.floats(0.1, 4))
def test_raw_observations_owe_nothing_to_weights_linewidths_or_mechanisms(
    name, seed, width, strength
):
    rng = np.random.default_rng(seed)
    lines = {"sq_linewidth_mhz": width, "cz_linewidth_mhz": 2 * width}
    other = replace(CHIP, control=CHIP.control.model_copy(update=lines), extra_terms=ExtraTerms())
    weights = Weights(**{key: w * rng.lognormal() for key, w in CHIP.weights})
    unknown = Unknown(strength=strength, draw=seed)
    family = load_family("unknown").model_copy(update={"unknown": unknown})
    usual = played(name, processor=CHIP)
    changed = played(name, processor=other, weights=weights, family=family)
    assert np.array_equal(usual[0], changed[0])
    assert not np.allclose(usual[1], changed[1])


@pytest.mark.parametrize("name", WALKS)
@pytest.mark.parametrize("features", ["raw", "characterization"])
def test_with_unknown_mechanisms_rewards_and_scores_are_the_true_ones(name, features):
    seen, rewards, info, env = played(
        name, features, processor=CHIP, family="unknown", shaping=False
    )
    true, estimated = (p.evaluate(env.configuration()) for p in (env.judge, env.problem))
    assert env.judge.processor.shapes
    assert not env.problem.processor.shapes
    assert info["cycle_error"] == pytest.approx(true.mean_cycle_error, rel=1e-4)
    assert info["cycle_error"] != pytest.approx(estimated.mean_cycle_error, rel=1e-2)
    assert -5e-3 * rewards.sum() == pytest.approx(true.cycle_error.sum(), rel=1e-4)
    assert np.array_equal(seen, played(name, features, processor=CHIP)[0])
    assert env.clone().judge is env.judge


@pytest.mark.parametrize(
    ("name", "arguments", "cause"),
    [
        ("Assign-v1", {"family": "unknown"}, "hidden truth"),
        ("Assign-v0", {"family": "unknown", "features": "characterization"}, "needs Assign-v1"),
        ("AssignCandidates-v1", {"family": ["sycamore", "unknown"]}, "hidden truth"),
        ("Assign-v0", {"features": "raw"}, "need Assign-v1"),
        ("AssignCandidates-v1", {"features": "raw"}, "use Assign-v1"),
        ("Assign-v1", {"features": "raw", "heuristic": "fail-first"}, "heuristic"),
    ],
)
def test_what_would_show_the_truth_or_the_estimator_is_refused(name, arguments, cause):
    with pytest.raises(InputError, match=cause):
        gym.make(f"snake_env/{name}", **arguments)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        (WALKS[0], {"scope": 2, "processor": "surface:3"}),
        (WALKS[0], {"processor": "grid:2x2", "circuit": "arbitrary", "bins": 4000}),
        (WALKS[1], {"processor": "iswap:3"}),
    ],
)
def test_the_checker_passes(name, arguments):
    check_env(gym.make(name, features="raw", **arguments).unwrapped, skip_render_check=True)


def test_strips_and_rows_hold_what_was_measured_where_it_is():
    problem = Problem(snake_env.generate("grid:1x2", 3, family="sycamore-physical"))
    env = gym.make(WALKS[0], processor=problem, features="raw", passes=2).unwrapped
    env.reset(seed=0)
    for action in (70, 30, 40):
        observation, *_ = env.step([action])
    (q,) = env.members
    (rows, _) = env.table.split(observation)
    row = dict(zip(env.table.features, rows.T, strict=True))
    strip = dict(zip(STRIPS, env.table.strips_of(observation)[0, 0], strict=True))
    mhz = 1e3 * row["frequency_0"][0] + CELL_MHZ * (np.arange(CELLS) - CELLS * row["place_0"][0])
    chosen = problem.configuration(
        np.where(env.options < 0, env.episode.state.previous, env.options)
    )
    p, spectra = problem.processor, problem.spectra

    assert np.average(mhz, weights=strip["idles"]) == pytest.approx(chosen.idle_mhz[1 - q], abs=0.1)
    assert MARK_UNIT * strip["idles"].sum() == pytest.approx(2 * p.stray_mhz[0] ** 2, rel=1e-4)
    plateau = np.average(mhz, weights=strip["ramps"]) - chosen.interaction_mhz[0]
    assert abs(plateau) == pytest.approx(p.anharmonicity_mhz[chosen.upper[0]] / 2, abs=0.1)
    assert mhz[strip["allowed"] > 0][[0, -1]] == pytest.approx(p.idle_bounds_mhz[q], abs=5)
    assert 1e3 * row["frequency_0"][row["present"] > 0] == pytest.approx(chosen.idle_mhz[q])
    rates = 20 * spectra.relaxation_per_us[q]
    samples = np.rint((1e3 * row["frequency_0"] - spectra.start_mhz) / 2).astype(int)
    assert row["root_relaxation_0"] ** 2 == pytest.approx(rates[samples], rel=1e-4)
    cells = np.flatnonzero(strip["allowed"])[1:-1]
    means = np.convolve(rates, np.ones(3) / 3, "same")
    samples = np.rint((mhz[cells] - spectra.start_mhz) / 2).astype(int)
    assert strip["root_relaxation"][cells] ** 2 == pytest.approx(
        means[samples].clip(0, 100), rel=1e-2
    )


@pytest.mark.parametrize("name", WALKS)
def test_a_compiled_batch_steps_as_single_environments_do(name):
    arguments = {"features": "raw", "family": "unknown", "mask_info": True, "pool": 3}
    arguments |= {"processor": ["grid:2x2", "grid:1x3"], "passes": 2, "reward_noise": 0.1}
    ours = gym.make_vec(name, 3, **arguments)
    theirs = gym.make_vec(name, 3, vectorization_mode="sync", **arguments)
    ours.action_space.seed(0)
    assert np.array_equal(ours.reset(seed=1)[0], theirs.reset(seed=1)[0])
    for _ in range(40):
        actions = ours.action_space.sample()
        np.testing.assert_equal(ours.step(actions), theirs.step(actions))
    assert ours._enrolled
