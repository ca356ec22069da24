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
VALID = 0  # the first feature of every row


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
            return 0  # the first candidate is Snake's
        if env.progress == 0:
            self.rng = np.random.default_rng([0, 0])  # as Snake seeds its first start at seed 0
        step = env.episode.walk.step_cost(env.members)
        chosen = automatic(step, self.rng)
        if env.pass_index:  # a later pass keeps what it had, unless this is better
            previous = env.episode.state.previous[env.members]
            chosen = min(previous, chosen, key=step.total)
        return env.action_for(chosen)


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
        self.score = np.zeros(len(self.table.features))  # the weight of each feature
        if inner.shows_plan:
            self.score[self.table.features.index("planned_cost")] = 1
            return
        damage_prefix = "belief" if inner.foresight else "soft"
        for column, name in enumerate(self.table.features):
            if name == "cost":
                self.score[column] = 1
            elif name.startswith(damage_prefix):
                self.score[column] = damage_weight

    def __call__(self, observation: Floats) -> int:
        rows, _ = self.table.split(observation)
        return int(np.where(rows[:, VALID], rows @ self.score, np.inf).argmin())


class HeuristicPolicy:
    """Plays a traversal heuristic in Traverse, at the environment's full scope.

    Args:
        env: The environment to play, wrapped or not.
        heuristic: One of Snake's, by name or as a function. Or "least-regret": at scope 1, the gate
            whose greedy option is most clearly its best, once the damage to free neighbours is
            counted; and in later passes, as "bfs" does.
    """

    def __init__(self, env: gymnasium.Env, heuristic: str | Heuristic = "bfs") -> None:
        if not isinstance(env.unwrapped, TraverseEnv) or env.unwrapped.features != "estimator":
            raise InputError("a traversal heuristic needs Traverse with estimator features")
        if not callable(heuristic):
            require_choice("heuristic", heuristic, [*HEURISTICS, "least-regret"])
        self.env = env.unwrapped
        self.heuristic = heuristic

    def __call__(self, observation: Floats) -> int:
        env = self.env
        rows, _ = env.table.split(observation)
        # Indexed [slot of a gate on offer, scope, feature].
        rows = rows.reshape(env.slots, env.scope, -1)[: len(env.episode.shown)]
        heuristic = self.heuristic
        if heuristic == "least-regret":
            if not env.pass_index:
                return self._least_regret_slot(rows[:, 0]) * env.scope
            heuristic = "bfs"
        slot = self._chosen_slot(heuristic if callable(heuristic) else HEURISTICS[heuristic])
        widest_scope = int(np.flatnonzero(rows[slot, :, VALID])[-1])
        return slot * env.scope + widest_scope

    def _least_regret_slot(self, rows: Floats) -> int:
        """`rows` has each slot's row for scope 1."""
        column = dict(zip(self.env.table.features, rows.T, strict=True))
        regret = column["regret"] - column["margin"]
        if self.env.shows_plan:
            regret = PLAN_WEIGHT * column["plan_regret"] + regret
        return int(regret.argmin())

    def _chosen_slot(self, choose: Heuristic) -> int:
        env = self.env
        gates = env.episode.shown.tolist()
        # Like Snake, finish with the qubits before starting on what couplers are left.
        qubits = [gate for gate in gates if gate < len(env.problem.layout.qubits)]
        frontier = dict.fromkeys(qubits or gates).keys()
        return gates.index(choose(env.episode.walk, frontier, env.np_random))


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
        gains = rows[:, self.table.features.index("gain")]
        return int(np.where(rows[:, VALID], gains, -np.inf).argmax())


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
        rows, _ = self.table.split(observation)
        choices = rows[..., self.table.features.index("is_probe")].argmax(axis=-1)
        scans = np.zeros_like(choices)
        return np.column_stack([choices, scans]).ravel()
