"""Greedy with one step of foresight, and no learning."""

from dataclasses import dataclass

from snake_env.baselines.policies import LookaheadPolicy
from snake_env.envs.candidates import AssignCandidatesEnv
from snake_env.envs.play import play
from snake_env.errors import require_integer, require_number
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration


@dataclass(frozen=True)
class Lookahead:
    """`LookaheadPolicy` on AssignCandidates-v0: it sees just what an agent there sees."""

    scope: int = 1
    candidates: int = 16
    damage_weight: float = 1.0
    foresight: int = 0

    def __post_init__(self) -> None:
        require_integer("scope", self.scope, 1)
        require_integer("candidates", self.candidates, 1)
        require_integer("foresight", self.foresight, 0)
        require_number("damage_weight", self.damage_weight)

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        env = AssignCandidatesEnv(
            problem, scope=self.scope, candidates=self.candidates, foresight=self.foresight
        )
        return play(env, LookaheadPolicy(env, self.damage_weight), seed)
