"""What users of other environments tripped on, with Gymnasium's and SB3's own tools."""

import multiprocessing

import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3.common.env_util import make_vec_env as sb3_make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

from snake_env.envs import ENVIRONMENTS

from helpers import play_a_batch

pytestmark = pytest.mark.slow

# Otherwise every worker would import torch and its environment again.
MODULES = [entry_point.partition(":")[0] for entry_point in ENVIRONMENTS.values()]
multiprocessing.set_forkserver_preload(["stable_baselines3.common.env_util", *MODULES])


@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_maskable_ppo_trains_through_monitor_and_subprocesses(name):
    arguments = {"processor": "grid:2x2"} | ({"actions": "discrete"} if "Assign-" in name else {})
    envs = sb3_make_vec_env(f"snake_env:{name}", 1, env_kwargs=arguments, vec_env_cls=SubprocVecEnv)
    try:
        model = MaskablePPO("MlpPolicy", envs, n_steps=64, batch_size=32, n_epochs=1).learn(64)
    finally:
        envs.close()
    assert model.ep_info_buffer
    assert model.rollout_buffer.action_masks.reshape(64, -1).any(axis=1).all()


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_workers_step_after_a_warm_up(method):
    expected = play_a_batch(ENVIRONMENTS)
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert pool.apply_async(play_a_batch, [ENVIRONMENTS]).get(timeout=120) == expected
