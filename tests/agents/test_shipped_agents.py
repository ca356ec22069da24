"""The agents that come with the package."""

import numpy as np
import pytest

from snake_env import InputError, Problem, Weights
from snake_env.agents import load_agent
from snake_env.agents.agent import shipped_agents
from snake_env.agents.config import load_config
from snake_env.baselines import Linear, Lookahead, Random, Snake
from snake_env.benchmark import load_solver
from snake_env.envs.common.play import run_episode

from helpers import error_of


@pytest.mark.parametrize("name", shipped_agents())
def test_shipped_agents_are_small_and_carry_their_config(name):
    agent = load_agent(name)
    assert shipped_agents()[name].stat().st_size < 2_000_000
    assert agent.config == load_config(name).model_copy(update={"seed": agent.config.seed})


@pytest.mark.long
def test_shipped_agents_keep_their_promises_on_a_few_processors():
    problems = [Problem(f"surface:5@{seed}") for seed in range(4)]
    solvers = {"snake": Snake(), "random": Random(), "lookahead": Lookahead()}
    names = "assign", "traverse", "model-free", "model-free-traverse", "graph"
    solvers |= {name: load_agent(name) for name in names}
    solvers |= {"linear": Linear(), "one pass": load_agent("model-free", passes=1)}
    mean = {name: np.mean([error_of(p, s) for p in problems]) for name, s in solvers.items()}
    assert mean["assign"] < min(0.89 * mean["snake"], mean["lookahead"])
    assert mean["traverse"] < 0.9 * mean["snake"]
    assert max(mean["model-free"], mean["graph"], mean["linear"]) < 0.94 * mean["snake"]
    assert mean["model-free-traverse"] < 0.96 * mean["snake"]
    assert mean["one pass"] < mean["snake"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["model-free", "model-free-traverse", "graph", "raw"])
def test_model_free_agents_see_and_choose_the_same_under_any_weights(name):
    def episode(weights):
        agent = load_agent(name, passes=3)
        env = agent.environment(processor=Problem("surface:3@0", weights=weights))
        policy = agent.policy(env)
        seen = []

        def act(observation):
            action = policy(observation)
            seen.append((observation, action))
            return action

        info = run_episode(env, act)
        return seen, info["cycle_error"]

    usual, error = episode(None)
    for values in (np.zeros(16), np.random.default_rng(0).lognormal(0, 2, 16)):
        seen, other = episode(Weights(**dict(zip(Weights.model_fields, values, strict=True))))
        np.testing.assert_equal(seen, usual)
        assert other != pytest.approx(error, rel=0.1)
    assert load_agent(name).config.imitation is None


def test_the_passes_of_an_agent_can_be_set():
    problem = Problem("surface:3@0")
    agents = [load_solver(f"agent:model-free{x}") for x in (",passes=1", "", ",passes=5")]
    assert [agent.environment().passes for agent in agents] == [1, 5, 5]
    assert agents[0].fingerprint != agents[1].fingerprint == agents[2].fingerprint
    assert agents[1](problem, 3) == agents[2](problem, 3) != agents[0](problem, 3)
    for spec in ("model-free,passes=0", "model-free,pases=2", "refine,passes=2"):
        with pytest.raises(InputError, match="passes"):
            load_solver(f"agent:{spec}")
