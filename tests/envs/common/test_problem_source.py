"""Where an environment's problems come from: lists of processors and families, and pools."""

from itertools import product

import gymnasium as gym
import numpy as np
import pytest

from snake_env import InputError
from snake_env.envs import ENVIRONMENTS
from snake_env.support.numerics import seeds

MIX = {"processor": ["grid:2x2", "grid:2x3"], "family": ["sycamore", "willow"]}


def origin(env):
    return env.problem.layout.name, env.problem.processor.provenance.family


@pytest.mark.slow
@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_every_environment_draws_from_the_whole_mix(name):
    env = gym.make(name, **MIX).unwrapped
    expected = set(product(MIX["processor"], MIX["family"]))
    found = set()
    for seed in range(16):
        assert env.reset(seed=seed)[0] in env.observation_space
        assert env.step(env.action_space.sample())[0] in env.observation_space
        found.add(origin(env))
        if found == expected:
            break
    assert found == expected


def test_a_graph_has_room_for_the_largest_of_a_mix():
    env = gym.make("snake_env/Assign-v1", observation="graph", **MIX)
    assert all(env.reset(seed=seed)[0] in env.observation_space for seed in range(8))


def test_a_list_of_one_is_that_one():
    one, listed = (gym.make("snake_env/Assign-v1", processor=p) for p in ("grid:2x2", ["grid:2x2"]))
    assert np.array_equal(one.reset(seed=3)[0], listed.reset(seed=3)[0])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["snake_env/Assign-v1", "snake_env/Refine-v1"])
def test_a_batch_shares_one_pool_of_training_processors(name):
    envs = gym.make_vec(name, 8, pool=4, **MIX)
    found = {}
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
