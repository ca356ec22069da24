"""Classic methods as agents: policies that act through an environment."""

from typing import Any

import gymnasium
import numpy as np

from snake_env.engines.inner import automatic
from snake_env.envs.assign import AssignEnv
from snake_env.envs.candidates import AssignCandidatesEnv
from snake_env.envs.refine import RefineEnv
from snake_env.envs.rounds import RoundsEnv
from snake_env.envs.traverse import TraverseEnv
from snake_env.support.inputs.errors import InputError, require_choice
from snake_env.support.numerics.arrays import Floats
from snake_env.walk.heuristics import HEURISTICS, Heuristic

PLAN_WEIGHT = 100.0  # of the plan's regret against the messages'; tuned on validation processors


class SnakePolicy:
    """Plays Snake in either assignment environment, at the environment's scope.

    Args:
        env: The environment to play, wrapped or not.
    """

    def __init__(self, env: gymnasium.Env) -> None:
        if not isinstance(env.unwrapped, AssignEnv | AssignCandidatesEnv):
            raise InputError("this policy needs Assign or AssignCandidates")
        self.env = env.unwrapped

    def __call__(self, observation: Floats) -> Any:
        env = self.env
        if not isinstance(env, AssignEnv):
            return 0
        if env.progress == 0:
            self.rng = np.random.default_rng([0, 0])
        step = env.episode.walk.step_cost(env.members)
        chosen = automatic(step, self.rng)
        return env.action_for(
            min(env.episode.state.previous[env.members], chosen, key=step.total)
            if env.lap
            else chosen
        )


class LookaheadPolicy:
    """Takes the candidate with the least cost plus soft damage to its free neighbours. With
    `beliefs`, the damage is what it costs them where the plan has them.

    Args:
        env: The environment to play, wrapped or not.
        damage_weight: The weight of that damage.
    """

    def __init__(self, env: gymnasium.Env, damage_weight: float = 1.0) -> None:
        inner = env.unwrapped
        if not isinstance(inner, AssignCandidatesEnv) or inner.features != "estimator":
            raise InputError("lookahead needs AssignCandidates with estimator features")
        self.table = inner.table
        names = self.table.features
        damage = "belief" if inner.foresight else "soft"
        self.score = np.array([(n == "cost") + damage_weight * n.startswith(damage) for n in names])
        if inner.guided:
            self.score = np.array([n == "planned_cost" for n in names], float)

    def __call__(self, observation: Floats) -> int:
        rows, _ = self.table.split(observation)
        return int(np.where(rows[:, 0], rows @ self.score, np.inf).argmin())


class HeuristicPolicy:
    """Plays a traversal heuristic in Traverse, at the environment's full scope.

    Args:
        env: The environment to play, wrapped or not.
        heuristic: One of Snake's, by name or as a function. Or "least-regret": at scope 1, the gate
            whose greedy option the outlook agrees with most; and in later passes, as "bfs" does.
    """

    def __init__(self, env: gymnasium.Env, heuristic: str | Heuristic = "bfs") -> None:
        if not isinstance(env.unwrapped, TraverseEnv) or env.unwrapped.features != "estimator":
            raise InputError("a traversal heuristic needs Traverse with estimator features")
        if not callable(heuristic):
            require_choice("heuristic", heuristic, [*HEURISTICS, "least-regret"])
        self.env, self.heuristic = env.unwrapped, heuristic

    def __call__(self, observation: Floats) -> int:
        env = self.env
        rows = env.table.split(observation)[0].reshape(env.slots, env.scope, -1)[
            : len(env.episode.shown)
        ]
        heuristic = "bfs" if self.heuristic == "least-regret" and env.lap else self.heuristic
        if heuristic == "least-regret":
            column = dict(zip(env.table.features, rows[:, 0].T, strict=True))
            regret = column["regret"] - column["margin"]
            regret = PLAN_WEIGHT * column["plan_regret"] + regret if env.guided else regret
            return int(regret.argmin()) * env.scope
        gates = env.episode.shown.tolist()
        # Like Snake, finish with the qubits before starting on what couplers are left.
        offered = [gate for gate in gates if gate < len(env.problem.layout.qubits)] or gates
        choose = heuristic if callable(heuristic) else HEURISTICS[heuristic]
        slot = gates.index(choose(env.episode.walk, dict.fromkeys(offered).keys(), env.np_random))
        return slot * env.scope + int(np.flatnonzero(rows[slot, :, 0])[-1])


class GreedyRefinePolicy:
    """In Refine-v0, takes the move or revert with the most believed gain, while there is one.

    Args:
        env: The environment to play, wrapped or not.
    """

    def __init__(self, env: gymnasium.Env) -> None:
        if not isinstance(env.unwrapped, RefineEnv):
            raise InputError("greedy refinement needs Refine-v0")
        self.table = env.unwrapped.table

    def __call__(self, observation: Floats) -> int:
        rows, _ = self.table.split(observation)
        return int(
            np.where(rows[:, 0], rows[:, self.table.features.index("gain")], -np.inf).argmax()
        )


class ProbePolicy:
    """With learned features, takes the model's own probe and no scan, as `Learn` does.

    Args:
        env: The environment to play, wrapped or not.
    """

    def __init__(self, env: gymnasium.Env) -> None:
        if not isinstance(env.unwrapped, RoundsEnv) or env.unwrapped.features != "learned":
            raise InputError("probing needs an environment in rounds, with learned features")
        self.table = env.unwrapped.table

    def __call__(self, observation: Floats) -> Any:
        rows = self.table.split(observation)[0]
        choices = rows[..., self.table.features.index("is_probe")].argmax(axis=-1)
        return np.column_stack([choices, 0 * choices]).ravel()
