"""A clone with a seed cannot foresee an episode, and `info` can leave out the truth."""

import gymnasium as gym
import numpy as np
import pytest

from snake_env import InputError


def future(env, steps=3):
    return [env.step(0 * env.action_space.sample())[-1]["cycle_error"] for _ in range(steps)]


@pytest.mark.slow
def test_a_clone_with_a_seed_meets_another_future():
    env = gym.make("snake_env/Maintain-v0", processor="surface:3").unwrapped
    env.reset(seed=0)
    future(env)
    same, one, again, other = (env.clone(seed=seed) for seed in (None, 1, 1, 2))
    assert one.episode.truth[3] is env.episode.truth[3]
    same, one, again, other, own = map(future, (same, one, again, other, env))
    assert same == own and one == again and not set(one) & {*own, *other}


@pytest.mark.parametrize("name", ["Refine-v0", "Refine-v1"])
def test_a_clone_with_a_seed_meets_other_noise(name):
    env = gym.make(f"snake_env/{name}", processor="surface:3").unwrapped
    env.reset(seed=0)
    action = 2 if name == "Refine-v0" else 0 * env.action_space.sample()
    same, other, own = (x.step(action)[0] for x in (env.clone(), env.clone(seed=1), env))
    assert np.array_equal(same, own) and not np.array_equal(other, own)


def test_info_can_leave_out_the_truth():
    def info(**settings):
        env = gym.make(
            "snake_env/Maintain-v0", processor="surface:3", reward="measured", **settings
        )
        env.reset(seed=0)
        _, reward, *_, found = env.step(0 * env.action_space.sample())
        return reward, found

    (reward, true), (same, measured) = info(), info(truth_info=False)
    assert reward == same and measured["score"] == measured["cycle_error"] != true["cycle_error"]
    assert measured["cycle_error"] == pytest.approx(-reward * 5e-3)
    with pytest.raises(InputError, match="would still hold the truth"):
        gym.make("snake_env/Maintain-v0", truth_info=False)
