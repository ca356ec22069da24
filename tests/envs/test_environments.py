"""One suite, run over every registered environment."""

import copy
import pickle

import gymnasium as gym
import matplotlib
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from matplotlib import pyplot
from stable_baselines3.common.env_checker import check_env as sb3_check_env

from snake_env import InputError
from snake_env.envs import ENVIRONMENTS, ROUND_ENVIRONMENTS
from snake_env.support.numerics import seeds

from helpers import finish

SHORT = {name: {"rounds": 6} for name in ROUND_ENVIRONMENTS if "Maintain" in name}


@pytest.fixture(params=ENVIRONMENTS)
def name(request):
    return request.param


@pytest.mark.slow
@pytest.mark.filterwarnings("error", "ignore:.*is out of date")
def test_both_checkers_pass_without_warnings(name):
    check_env(gym.make(name, processor="grid:2x2").unwrapped)
    sb3_check_env(gym.make(name, processor="grid:2x2"))


def test_spaces_do_not_depend_on_size(name):
    small, large = (gym.make(name, processor=p).unwrapped for p in ("grid:1x2", "willow-105"))
    if name in ROUND_ENVIRONMENTS:  # there it is each gate's that do not
        assert (small.table, small.gate_action_space) == (large.table, large.gate_action_space)
        return
    assert small.observation_space == large.observation_space
    assert small.action_space == large.action_space


def test_a_layout_draws_new_training_processors(name):
    env = gym.make(name, processor="grid:2x2")
    drawn = []
    for seed in (0, None, None, 7, 0):
        env.reset(seed=seed)
        drawn.append(env.unwrapped.problem.processor.provenance.seed)
    assert len(set(drawn)) == 4
    assert drawn[0] == drawn[-1]
    assert all(
        s in seeds.TRAINING and s not in seeds.TEST and s not in seeds.VALIDATION for s in drawn
    )


def test_a_seeded_spec_fixes_the_processor(name):
    env = gym.make(name, processor="grid:2x3@7")
    resets = [(None, "grid:2x3@7"), ({"processor": "grid:2x2@1"}, "grid:2x2@1")]
    for options, expected in resets * 2:
        env.reset(options=options)
        assert env.unwrapped.problem.processor.name == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    "duplicate",
    [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env)), lambda env: env.unwrapped.clone()],
)
def test_a_copy_continues_identically_and_independently(name, duplicate):
    env = gym.make(name, processor="grid:2x2", **SHORT.get(name, {}))
    env.reset(seed=1)
    env.step(np.full(env.action_space.shape, 1 if name in ROUND_ENVIRONMENTS else 2))
    twin = duplicate(env)
    for mine, theirs in zip(finish(env), finish(twin), strict=True):
        np.testing.assert_equal(mine, theirs)
    assert np.array_equal(env.reset()[0], twin.reset()[0])


@pytest.mark.slow
def test_outputs_share_no_memory_and_infos_keep_their_types(name):
    env = gym.make(name, processor="grid:2x3")
    first, info = env.reset(seed=0)
    steps = finish(env)
    observations, infos = [first, *(s[0] for s in steps)], [info, *(s[4] for s in steps)]
    assert not any(map(np.shares_memory, observations, observations[1:]))
    assert len(set(map(id, infos))) == len(infos)
    typed = {(key, type(value)) for info in infos for key, value in info.items()}
    assert len(typed) == len(dict(typed))
    assert "episode" not in dict(typed)


def test_the_last_info_has_the_cycle_error(name):
    env = gym.make(name, processor="grid:2x3", **SHORT.get(name, {}))
    env.reset(seed=0)
    info = finish(env)[-1][4]
    inner = env.unwrapped
    if name in ROUND_ENVIRONMENTS:
        truth = inner.episode.truth[inner.plan.rounds]
    elif "Refine-v0" in name:
        truth = inner.episode.truth.first
    else:
        truth = inner.problem
    report = truth.evaluate(inner.configuration())
    assert info["cycle_error"] == pytest.approx(report.mean_cycle_error, rel=1e-4)
    with pytest.raises(gym.error.ResetNeeded):
        inner.step(env.action_space.sample())


@pytest.mark.slow
def test_bad_actions_are_refused_and_change_nothing(name):
    env = gym.make(name, processor="grid:2x2@0", **SHORT.get(name, {})).unwrapped
    env.reset(seed=0)
    twin = copy.deepcopy(env)
    shape = env.action_space.shape
    for action, message in [
        (np.full(shape, np.nan), "NaN"),
        (np.full(shape, np.inf), "infinity"),
        (np.zeros((2, 3)), "shape"),
        ("up", "numeric"),
        (None, "numeric"),
    ]:
        with pytest.raises(InputError, match=message):
            env.step(action)
    np.testing.assert_equal(finish(env)[-1][4], finish(twin)[-1][4])


@pytest.mark.parametrize(
    "arguments", [{"processor": "hexagon:3"}, {"circuit": "ghz"}, {"family": "none"}]
)
def test_bad_arguments_are_refused_at_once(name, arguments):
    with pytest.raises(InputError, match=next(iter(arguments.values()))):
        gym.make(name, **arguments)


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_rendering_shows_progress(name, mode):
    env = gym.make(name, processor="grid:2x3@0", render_mode=mode, **SHORT.get(name, {}))
    env.reset(seed=0)
    before = env.render()
    if "Refine-v0" in name:
        env.step(2)
    finish(env)
    after = env.render()
    assert not np.array_equal(before, after)
    if mode == "ansi":
        assert all(f"{f:.0f}" in after for f in env.unwrapped.configuration().frequency_mhz)
    else:
        assert (after.shape, after.dtype) == ((480, 560, 3), np.uint8)


def test_human_mode_draws_by_itself_and_with_no_screen_prints(name, capsys):
    matplotlib.use("agg")
    env = gym.make(name, processor="grid:1x2@0", render_mode="human", **SHORT.get(name, {}))
    env.reset(seed=0)
    steps = finish(env)
    assert capsys.readouterr().out.count("gates assigned") == len(steps) + 1
    env.close()
    assert not pyplot.get_fignums()
