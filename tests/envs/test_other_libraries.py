"""The environments as a newcomer would use them, on the real libraries."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import DQN, PPO, SAC

from snake_env.agents import RowPolicy, make_vec_env
from snake_env.envs import ENVIRONMENTS
from snake_env.envs.multiagent import parallel_env

ASSIGN = "snake_env/Assign-v1"
SMALL = {"processor": "grid:2x2"}


def scalar(**arguments):
    return gym.make(ASSIGN, actions="scalar", bins=12, **SMALL, **arguments)


def test_dqn():
    model = DQN("MlpPolicy", scalar(), learning_starts=16, buffer_size=64, seed=0).learn(40)
    assert [episode["l"] for episode in model.ep_info_buffer] == [8] * 5


@pytest.mark.long
def test_tianshou():
    from tianshou.algorithm.modelfree.dqn import DiscreteQLearningPolicy
    from tianshou.data import Collector, VectorReplayBuffer
    from tianshou.env import DummyVectorEnv
    from tianshou.utils.net.common import Net

    env = scalar()
    net = Net(state_shape=env.observation_space.shape, action_shape=env.action_space.n)
    policy = DiscreteQLearningPolicy(model=net, action_space=env.action_space)
    collector = Collector(policy, DummyVectorEnv([scalar] * 2), VectorReplayBuffer(64, 2))
    assert collector.collect(n_episode=2, reset_before_collect=True).lens.tolist() == [8, 8]


@pytest.mark.long
def test_torchrl():
    from torchrl.envs import GymWrapper, check_env_specs

    env = GymWrapper(scalar())
    check_env_specs(env)
    assert env.rollout(20)["next", "done"].ravel().tolist() == [False] * 7 + [True]


@pytest.mark.slow
@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_masks_come_through_any_wrapper_in_the_info(name):
    envs = gym.make_vec(name, 2, mask_info=True, **SMALL)
    wrapped = gym.wrappers.vector.RecordEpisodeStatistics(envs)
    assert not hasattr(wrapped, "action_masks")
    info = wrapped.reset(seed=0)[1]
    for _ in range(12):
        assert np.array_equal(info["action_mask"], envs.call("action_masks"))
        info = wrapped.step(wrapped.action_space.sample())[-1]
    assert "action_mask" not in gym.make(name, **SMALL).reset(seed=0)[1]


@pytest.mark.parametrize("name", ["snake_env/Traverse-v1", "snake_env/Refine-v1"])
def test_masks_in_the_infos_of_sb3(name):
    envs = make_vec_env(name, 2, mask_info=True, **SMALL)
    envs.reset()
    infos = envs.step(np.zeros((envs.num_envs, *envs.action_space.shape), int))[-1]
    assert np.array_equal([x["action_mask"] for x in infos], envs.env_method("action_masks"))


def test_wrappers_of_single_environments_have_the_documented_way_out():
    arguments = {"wrappers": [gym.wrappers.NormalizeObservation], "mask_info": True, **SMALL}
    with pytest.raises(gym.error.Error, match="wrappers"):
        gym.make_vec(ASSIGN, 2, **arguments)
    envs = gym.make_vec(ASSIGN, 2, vectorization_mode="sync", **arguments)
    assert envs.reset(seed=0)[1]["action_mask"].shape == (2, 80)


@pytest.mark.long
def test_torchrl_takes_the_gates_as_agents():
    from torchrl.envs import MarlGroupMapType, PettingZooWrapper

    gates = parallel_env("snake_env/Refine-v1", flat=True, **SMALL)
    env = PettingZooWrapper(gates, group_map=MarlGroupMapType.ALL_IN_ONE_GROUP, use_mask=False)
    steps = env.rollout(10)["agents"]
    assert steps["action"].shape == (6, 8)
    assert torch.take_along_dim(steps["action_mask"], steps["action"][..., None], -1).all()


@pytest.mark.long
def test_supersuit_takes_chips_with_dead_qubits():
    import supersuit

    gates = parallel_env(processor="grid:4x4", family="dead-qubits", rounds=2, flat=True)
    envs = supersuit.pettingzoo_env_to_vec_env_v1(gates)
    lacked = 0
    envs.reset(seed=0)
    for _ in range(12):
        absent = ~np.isin(gates.possible_agents, gates.env.problem.layout.gates)
        rewards = envs.step(np.full(envs.num_envs, 5))[1]
        assert rewards[~absent].any()
        assert not rewards[absent].any()
        lacked += absent.sum()
    assert lacked


def test_flat_actions_and_the_team_reward_are_those_of_the_chip():
    gates = parallel_env("snake_env/Refine-v1", flat=True, team=True, **SMALL)
    chip = gym.make("snake_env/Refine-v1", **SMALL)
    gates.reset(seed=0)
    chip.reset(seed=0)
    rewards = gates.step(dict.fromkeys(gates.agents, 2 * 6 + 1))[1]
    observation, reward, *_ = chip.step([6, 1] * 8)
    assert rewards == dict.fromkeys(gates.agents, reward)
    assert np.array_equal(gates.state(), observation)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in ENVIRONMENTS if name != "snake_env/Assign-v0"])
def test_row_policy_trains_on_every_discrete_environment(name):
    env = gym.make(name, **SMALL)
    table = {"table": env.unwrapped.table}
    model = PPO(RowPolicy, env, n_steps=8, batch_size=8, n_epochs=1, policy_kwargs=table).learn(8)
    action = np.ravel(model.predict(env.reset(seed=0)[0])[0])
    sizes = np.ravel(getattr(env.action_space, "nvec", 0))
    assert env.unwrapped.action_masks()[sizes.cumsum() - sizes + action].all()


def test_reset_infos_of_gates_follow_an_autoreset():
    envs = make_vec_env("snake_env/Refine-v1", 1, rounds=1, **SMALL)
    envs.reset()
    first = envs.reset_infos[0]["cycle_error"]
    envs.step(np.zeros((8, 2), int))
    now = envs.chips[0].episode.runner.errors()[0]
    assert [info["cycle_error"] for info in envs.reset_infos] == [now] * 8
    assert now != first


@pytest.mark.slow
@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [(PPO, {"n_steps": 64}), (SAC, {"buffer_size": 500, "batch_size": 16})],
)
def test_stock_algorithms_train_on_assign(algorithm, settings):
    env = gym.make("snake_env/Assign-v0", processor="surface:3")
    model = algorithm("MlpPolicy", env, seed=0, **settings)
    observation, _ = env.reset(seed=0)
    before = model.predict(observation, deterministic=True)[0]
    after = model.learn(128).predict(observation, deterministic=True)[0]
    assert after in env.action_space
    assert after != before
