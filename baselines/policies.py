"""Classic methods as agents: policies that act through an environment."""

from typing import Any

import gymnasium
import numpy as np

from snake_env.arrays import Floats
from snake_env.envs.assign import AssignEnv
from snake_env.envs.candidates import AssignCandidatesEnv
from snake_env.errors import InputError
from snake_env.walk.inner import automatic


class SnakePolicy:
    """Plays Snake in either assignment environment, at the environment's scope."""

    def __init__(self, env: gymnasium.Env) -> None:
        self.env = env.unwrapped

    def __call__(self, observation: Floats) -> Any:
        env = self.env
        if not isinstance(env, AssignEnv):
            return 0
        if env.assigned == 0:
            self.rng = np.random.default_rng([0, 0])
        return env.action_for(automatic(env.walk.step_cost(env.members), self.rng))


class LookaheadPolicy:
    """Takes the candidate with the least cost plus soft damage to its free neighbours."""

    def __init__(self, env: gymnasium.Env, damage_weight: float = 1.0) -> None:
        inner = env.unwrapped
        if not isinstance(inner, AssignCandidatesEnv) or inner.features != "estimator":
            raise InputError("lookahead needs AssignCandidates-v0 with estimator features")
        self.table = inner.table
        names = self.table.features
        self.score = np.array([(n == "cost") + damage_weight * n.startswith("soft") for n in names])

    def __call__(self, observation: Floats) -> int:
        rows, _ = self.table.split(observation)
        return int(np.where(rows[:, 0], rows @ self.score, np.inf).argmin())
