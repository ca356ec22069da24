"""What is particular to Traverse."""

import gymnasium as gym
import numpy as np
import pytest

from snake_env import Problem
from snake_env.baselines import HeuristicPolicy, LeastRegret, Snake
from snake_env.envs.common.play import play, run_episode

from helpers import error_of, finish

TRAVERSE = "snake_env/Traverse-v0"


@pytest.mark.parametrize("heuristic", ["bfs", "fail-first"])
@pytest.mark.parametrize("scope", [1, 2])
def test_a_heuristic_as_an_agent_is_snake_with_that_heuristic(heuristic, scope):
    problem = Problem("surface:5@0")
    env = gym.make(TRAVERSE, processor=problem, scope=scope, rule="arb")
    assert play(env, HeuristicPolicy(env, heuristic)) == Snake(scope, heuristic=heuristic)(problem)


@pytest.mark.parametrize("heuristic", ["bfs", "dfs", "random", "fail-first", "least-regret"])
@pytest.mark.parametrize("arguments", [{}, {"scope": 3}, {"frontier": 3}])
def test_every_heuristic_finishes_and_only_takes_valid_actions(heuristic, arguments):
    env = gym.make(TRAVERSE, processor="surface:3@0", **arguments).unwrapped
    policy = HeuristicPolicy(env, heuristic)

    def checked(observation):
        action = policy(observation)
        assert env.action_masks()[action]
        return action

    assert run_episode(env, checked, 0)["cycle_error"] < 8e-3


def test_the_return_is_minus_the_error_and_the_price_of_compute():
    env = gym.make(TRAVERSE, processor="surface:3@0", compute_price=1e-8)
    env.reset(seed=0)
    steps = finish(env)
    info = steps[-1][4]
    expected = -info["cycle_error"] - 1e-8 * info["compute"] / 24
    assert sum(step[1] for step in steps) == pytest.approx(expected)


def test_compute_counts_the_evaluations_of_each_step():
    env = gym.make(TRAVERSE, processor="grid:1x2@0").unwrapped
    info = run_episode(env, HeuristicPolicy(env))
    first, second, coupler = env.problem.cost.sizes
    assert first + second + coupler < info["compute"] < first * coupler
    assert run_episode(env, lambda _: 0)["compute"] == first + second + coupler


def test_order_alone_beats_snake():
    problems = [Problem(f"surface:5@{1_000_000 + i}") for i in range(6)]
    ordered, snake = (np.mean([error_of(p, s) for p in problems]) for s in (LeastRegret(), Snake()))
    assert ordered < 0.95 * snake
