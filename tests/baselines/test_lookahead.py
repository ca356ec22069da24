import gymnasium as gym
import numpy as np
import pytest

from snake_env import (
    InputError,
    Problem,
)
from snake_env.baselines import (
    LeastRegret,
    Lookahead,
    Propagate,
)
from snake_env.envs.common.play import play

from helpers import error_of


@pytest.mark.parametrize("scope", [1, 2])
def test_following_the_plan_through_the_environment_is_propagate(scope):
    problem = Problem("surface:5@0")
    env = gym.make("snake_env/AssignCandidates-v1", processor=problem, scope=scope, beliefs=True)
    table, plan = env.unwrapped.table, problem.options(Propagate()(problem))
    planned, cost = (table.features.index(name) for name in ("is_planned", "planned_cost"))

    def follow(observation):
        rows, inner, totals = table.split(observation)[0], env.unwrapped, []
        for options in inner.episode.candidates.T:
            trial = plan.copy()
            trial[inner.members] = options
            totals.append(problem.cost.total(trial) / 5e-3)
        expected = np.array(totals) - min(totals)
        np.testing.assert_allclose(rows[: len(totals), cost], expected.clip(0, 2), atol=1e-4)
        return rows[:, planned].argmax()

    assert play(env, follow) == Propagate()(problem)


@pytest.mark.slow
def test_beliefs_help_both_rules_and_need_the_estimator():
    problems = [Problem(f"surface:5@{1_000_000 + i}") for i in range(4)]
    for rule in (Lookahead, LeastRegret):
        helped, alone = (sum(error_of(p, rule(beliefs=b)) for p in problems) for b in (True, False))
        assert helped < 0.995 * alone
    with pytest.raises(InputError, match="beliefs need"):
        gym.make("snake_env/Traverse-v1", features="characterization", beliefs=True)
