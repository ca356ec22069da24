"""The policy that reads raw features, in torch and in NumPy."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

import snake_env
from snake_env import Problem
from snake_env.agents import RowPolicy, convolution, load_agent, train
from snake_env.agents.config import load_config
from snake_env.baselines import Snake
from snake_env.envs.observations.raw_kernels import CELL_MHZ
from snake_env.envs.observations.table import CELLS

from helpers import finish

WALKS = ["snake_env/Assign-v1", "snake_env/Traverse-v1"]


def test_the_mean_along_a_ramp():
    rng, marks = np.random.default_rng(0), np.zeros((1, 1, 1, CELLS), np.float32)
    spectrum = rng.random((1, 1, 1, CELLS), np.float32)
    marks[..., 100] = 2
    found, values = convolution._on_the_way(np, spectrum, marks).ravel(), spectrum.ravel()
    assert found[100] == pytest.approx(2 * values[100])
    assert found[60] == pytest.approx(2 * np.trapezoid(values[60:101]) / 40, rel=1e-3)
    assert found[130] == pytest.approx(2 * np.trapezoid(values[100:131]) / 30, rel=1e-3)


@pytest.mark.parametrize("name", WALKS)
def test_numpy_scores_rows_as_torch_does(name):
    chip = snake_env.generate("grid:2x3", 1_000_000, family="sycamore-physical")
    env = gym.make(name, processor=chip, features="raw", passes=2).unwrapped
    first, _ = env.reset(seed=0)
    seen = np.array([first, *(step[0] for step in finish(env))])
    agent = load_agent("raw")
    scorer = PPO(RowPolicy, env, policy_kwargs={"table": env.table}).policy.mlp_extractor
    scorer.load_state_dict({k: torch.tensor(x) for k, x in agent.parameters.items()}, strict=False)
    theirs = scorer.forward_actor(torch.tensor(seen[:-1])).detach().numpy()
    filters = convolution.filters(np, agent.parameters)
    valid = theirs > -1e7
    ours = np.array([convolution.strip_scores(np, filters, env.table, x) for x in seen[:-1]])
    assert ours[valid] == pytest.approx(theirs[valid], rel=1e-3, abs=2e-2)


@pytest.mark.long
def test_training_finds_the_collision_that_nothing_told_it_of(tmp_path):
    changes = {"steps": 12_000, "envs": 16, "validation": {"processors": 1}}
    arguments = {"processor": "surface:3", "family": "sycamore-physical", "pool": 32}
    quick = {"ppo": {"n_steps": 41, "batch_size": 164}, "environment": {"arguments": arguments}}
    agent = train(load_config("raw", changes, quick), tmp_path)
    felt = np.fft.irfft(convolution.filters(np, agent.parameters).marks[0, 0])
    assert CELL_MHZ * (17 + felt[17:60].argmax()) == pytest.approx(210, abs=25)


@pytest.mark.slow
def test_the_shipped_agent_beats_snake_at_another_size():
    agent = load_agent("raw")
    problems = [Problem(f"surface:7@{1_000_000 + i}") for i in range(4)]
    errors = [[p.evaluate(s(p)).mean_cycle_error for s in (agent, Snake())] for p in problems]
    assert np.divide(*np.mean(errors, axis=0)) < 0.98
