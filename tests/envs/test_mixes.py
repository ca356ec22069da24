"""Lists of processors and families, pools, and batches that cannot fit."""

import gymnasium as gym
import numpy as np
import pytest

from snake_env import InputError
from snake_env.agents import load_agent, make_vec_env
from snake_env.envs import ENVIRONMENTS
from snake_env.envs.vector import making
from snake_env.support.numerics import seeds

MIX = {"processor": ["grid:2x2", "grid:2x3"], "family": ["sycamore", "willow"]}


def origin(env):
    return env.problem.layout.name, env.problem.processor.provenance.family


@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_every_environment_draws_from_the_whole_mix(name):
    env, found = gym.make(name, **MIX).unwrapped, set()
    for seed in range(16):
        assert env.reset(seed=seed)[0] in env.observation_space
        assert env.step(env.action_space.sample())[0] in env.observation_space
        found.add(origin(env))
    assert found == {(p, f) for p in MIX["processor"] for f in MIX["family"]}


def test_a_graph_has_room_for_the_largest_of_a_mix():
    env = gym.make("snake_env/Assign-v1", observation="graph", **MIX)
    assert all(env.reset(seed=seed)[0] in env.observation_space for seed in range(8))


def test_a_list_of_one_is_that_one():
    one, listed = (gym.make("snake_env/Assign-v1", processor=p) for p in ("grid:2x2", ["grid:2x2"]))
    assert np.array_equal(one.reset(seed=3)[0], listed.reset(seed=3)[0])


@pytest.mark.parametrize("name", ["snake_env/Assign-v1", "snake_env/Refine-v1"])
def test_a_batch_shares_one_pool_of_training_processors(name):
    envs, found = gym.make_vec(name, 8, pool=4, **MIX), {}
    for seed in range(0, 48, 8):
        envs.reset(seed=seed)
        found |= {env.problem: origin(env) for env in envs.envs}
    assert len(found) == len(set(found.values())) == 4
    drawn = {problem.processor.provenance.seed for problem in found}
    assert all(seed in seeds.TRAINING for seed in drawn)
    alone = gym.make(name, pool=4, **MIX).unwrapped
    alone.reset(seed=99)
    assert alone.problem.processor.provenance.seed in drawn


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("AssignCandidates-v1", {"foresight": 2, "beliefs": True}),
        ("Traverse-v1", {}),
        ("Assign-v1", {"features": "characterization"}),
    ],
)
def test_an_episode_leaves_its_pooled_processor_as_it_was(name, arguments):
    env = gym.make(f"snake_env/{name}", processor="surface:3", pool=1, **arguments).unwrapped
    episodes = []
    for _ in range(2):
        env.action_space.seed(0)
        episodes.append([env.reset(seed=0)])
        while env.running:
            episodes[-1].append(env.step(env.action_space.sample()))
    np.testing.assert_equal(*episodes)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"processor": []}, "processor must list"),
        ({"family": []}, "family must list"),
        ({"family": ["sycamore", "none"]}, "none: no such file"),
        ({"processor": [["grid:2x2"]]}, "a processor is"),
        ({"pool": 0}, "pool"),
        ({"processor": ["grid:2x3", "grid:2x2"], "start": "q1_2"}, "q1_2"),
    ],
)
def test_a_bad_mix_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        gym.make("snake_env/Assign-v1", **arguments)


def test_a_batch_that_cannot_fit_is_refused_before_it_is_made(monkeypatch):
    monkeypatch.setattr(making, "physical_bytes", lambda: 8e9)
    with pytest.raises(InputError, match=r"65536 environments need about \d+ GB.*pool="):
        gym.make_vec("snake_env/Assign-v1", 65_536)
    with pytest.raises(InputError, match="need about"):
        make_vec_env("snake_env/Refine-v1", 65_536)
    assert gym.make_vec("snake_env/Assign-v1", 1024, processor="grid:2x2").num_envs == 1024


def test_train_takes_a_mix_and_other_settings_by_flag(cli):
    changes = "envs=2", "ppo.n_steps=8", "ppo.batch_size=16", "validation.processors=4"
    changes += 'environment.arguments.processor=["grid:2x2", "grid:1x3"]', "steps=32"
    changes += "environment.arguments.family=unknown", "environment.arguments.pool=2"
    found = cli.json("train", "raw", "--out=run", *(f"--set={x}" for x in changes))
    config = load_agent("run").config
    assert (config.envs, config.ppo.n_steps, config.ppo.gamma) == (2, 8, 0)
    assert config.environment.arguments["processor"] == ["grid:2x2", "grid:1x3"]
    assert 1e-3 < found["validation_error"] < 1


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("gamma", "key=value"),
        ("ppo.gama=1", "ppo.gama: unknown key"),
        ("ppo.gamma=2", "ppo.gamma"),
        ("steps.more=2", "steps"),
        ("environment.arguments.family=[a, b]", "write a list as"),
        ("environment.arguments.colour=red", "colour"),
    ],
)
def test_a_bad_setting_is_refused(cli, tmp_path, setting, cause):
    assert cause in cli.refused("train", "raw", "--out=run", "--set", setting)
    assert not (tmp_path / "run").exists()
