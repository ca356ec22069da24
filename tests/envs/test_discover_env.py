"""Discover-v0, and its shipped agent."""

import gymnasium as gym
import numpy as np
import pytest

from snake_env import Problem, generate
from snake_env.agents import load_agent
from snake_env.baselines.policies import ProbePolicy
from snake_env.envs.common.play import run_episode
from snake_env.rounds.simulation import SimulatedChip
from snake_env.rounds.truth import Truth

NAME = "snake_env/Discover-v0"


def test_discover_scores_the_last_configuration_and_moves_are_free():
    env = gym.make(NAME, processor="surface:3").unwrapped
    observation, first = env.reset(seed=0)
    policy, total, ended = ProbePolicy(env), 0.0, False
    while not ended:
        observation, reward, ended, _, info = env.step(policy(observation))
        total += reward
    true = env.episode.truth.first.evaluate(env.configuration()).mean_cycle_error
    assert info["moves"] > 100 and info["score"] == pytest.approx(true, rel=1e-4)
    assert 5e-3 * total == pytest.approx(first["cycle_error"] - true, rel=1e-3)
    assert true < first["cycle_error"]


def test_doubt_is_lowest_where_a_gate_has_been_measured():
    env = gym.make(NAME, processor="surface:3").unwrapped
    observation, _ = env.reset(seed=0)
    for _ in range(3):
        observation = env.step(np.zeros(82, int))[0]
    rows = env.table.split(observation)[0][:17, :-2]
    doubt = np.where(rows[..., 0] > 0, rows[..., env.table.features.index("own_doubt")], np.nan)
    assert (doubt[:, 0] < np.nanmedian(doubt[:, 1:], axis=1)).all()


def test_measured_rewards_read_nothing_but_the_device(monkeypatch):
    problem = Problem(generate("surface:3", 1_000_000, family="unknown"))
    truth = Truth(problem, 0, "unknown")

    def rewards(**arguments):
        env = gym.make(NAME, processor=problem, rounds=3, **arguments).unwrapped
        observation, _ = env.reset(seed=0)
        found = []
        for _ in range(3):
            observation, reward, _, _, info = env.step(ProbePolicy(env)(observation))
            found += [reward, *info["gate_rewards"]]
        return found

    on_a_device = rewards(device=SimulatedChip(truth, 0.1))
    monkeypatch.setattr("snake_env.rounds.runner.simulated", lambda *_: SimulatedChip(truth, 0.1))
    assert rewards(reward="measured") == on_a_device != rewards()
    assert np.count_nonzero(on_a_device) > 20


@pytest.mark.slow
def test_the_shipped_agent_is_close_to_its_rule():
    env, agent = gym.make(NAME).unwrapped, load_agent("discover")
    ours, rule = (
        sum(run_episode(env, policy, seed)["score"] for seed in range(2))
        for policy in (agent.policy(env), ProbePolicy(env))
    )
    assert ours < 1.03 * rule
