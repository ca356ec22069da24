"""A stored agent keeps getting the features that it was trained on, when others are added."""

from dataclasses import replace

import numpy as np
import pytest

from snake_env import InputError
from snake_env.agents import Agent, load_agent
from snake_env.agents.acting import trained_table, weight_shapes
from snake_env.envs.common.play import run_episode
from snake_env.envs.observations.table import CELLS

ADDED_LATER = "snake_env.envs.observations.table.ADDED_LATER"
FILLER = 7.0


def with_name(table, part, name):
    """It goes second, so that an agent which merely ignored the end would go wrong."""
    first, *rest = getattr(table, part)
    return replace(table, **{part: (first, name, *rest)})


def widened(observation, table, part):
    """An observation of `table`, as it would be after `with_name`."""
    if isinstance(observation, dict):
        return {**observation, "table": widened(observation["table"], table, part)}
    wider = []
    for one in observation.reshape(-1, table.size):  # in rounds, each gate has one
        rows, context = table.split(one)
        parts = {"features": rows, "context": context, "strips": table.strips_of(one)}
        parts[part] = np.insert(parts[part], 1, FILLER, axis=-2 if part == "strips" else -1)
        wider += parts.values()
    return np.concatenate(wider, axis=None)


def declare_new(monkeypatch, part):
    """From now on, an agent's environment says that its table has one more name."""
    usual = Agent.environment

    def environment(agent, **changes):
        env = usual(agent, **changes)
        env.table = with_name(env.table, part, "new")
        return env

    monkeypatch.setattr(Agent, "environment", environment)


@pytest.mark.parametrize(
    ("name", "part"),
    [
        ("raw", "strips"),
        ("model-free", "features"),
        ("assign", "context"),
        ("graph", "features"),
        ("refine-rounds", "features"),
    ],
)
def test_an_agent_loads_and_acts_the_same_after_an_addition(monkeypatch, name, part):
    before = load_agent(name)
    env = before.environment(processor="grid:2x2")
    declare_new(monkeypatch, part)
    with pytest.raises(InputError, match="do not fit"):
        load_agent(name)

    monkeypatch.setattr(ADDED_LATER, ("new",))
    after = load_agent(name)
    assert after.fingerprint == before.fingerprint
    wider_env = after.environment(processor="grid:2x2")
    old_policy = before.policy(env)
    new_policy = after.policy(wider_env)
    wider_env.table = env.table  # its kernels still write the old one
    wider_env.reset(seed=0)

    def both(observation):
        action = old_policy(observation)
        np.testing.assert_equal(new_policy(widened(observation, env.table, part)), action)
        wider_env.step(action)  # the policy reads the pass from it
        return action

    run_episode(env, both, 0)


def test_each_agent_gets_the_additions_that_came_before_it(monkeypatch):
    agent = load_agent("raw")
    env = agent.environment()
    oldest = env.table
    middle = with_name(oldest, "strips", "first")
    env.table = with_name(middle, "strips", "second")
    monkeypatch.setattr(ADDED_LATER, ("first", "of another table", "second"))
    assert env.table.size == oldest.size + 2 * 2 * CELLS
    for table in (oldest, middle, env.table):
        shapes = weight_shapes(agent.config, env, table)
        parameters = {name: np.zeros(shape) for name, shape in shapes.items()}
        assert trained_table(agent.config, parameters, env) == table
