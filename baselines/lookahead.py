"""Fixed rules on the environments' features: what an agent must beat to show that it learned."""

from dataclasses import dataclass

from snake_env.baselines.policies import HeuristicPolicy, LookaheadPolicy
from snake_env.envs.candidates import AssignCandidatesEnv
from snake_env.envs.play import play
from snake_env.envs.traverse import TraverseEnv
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


@dataclass(frozen=True)
class LeastRegret:
    """Snake at scope 1, visiting next the gate whose greedy option the beliefs agree with most."""

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        env = TraverseEnv(problem)
        return play(env, HeuristicPolicy(env, "least-regret"), seed)
