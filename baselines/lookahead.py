"""Fixed rules on the environments' features: what an agent must beat to show that it learned."""

from dataclasses import dataclass
from typing import ClassVar

from snake_env.baselines.policies import HeuristicPolicy, LookaheadPolicy
from snake_env.envs.candidates import AssignCandidatesEnv
from snake_env.envs.common.play import play
from snake_env.envs.traverse import TraverseEnv
from snake_env.envs.walking.env import MAX_SCOPE
from snake_env.envs.walking.versions import V0, V1
from snake_env.estimator.problem import Problem
from snake_env.processor.configuration import Configuration
from snake_env.support.inputs import limits
from snake_env.support.inputs.errors import require_flag, require_number, whole_fields

MAX_DAMAGE_WEIGHT = 1e6


@dataclass(frozen=True)
class Lookahead:
    """`LookaheadPolicy` on AssignCandidates: it sees just what an agent there sees.

    Attributes:
        scope: How far each step reaches: S − 1 steps from its centre.
        candidates: How many are offered at each step.
        damage_weight: The weight of the damage to free neighbours.
        foresight: Iterations of messages among those neighbours.
        beliefs: Whether it also sees the answer of `Propagate`.
        passes: How many times to go over the chip.
    """

    kinds = ("solver",)
    added_later: ClassVar = ("beliefs", "passes")
    scope: int = 1
    candidates: int = 16
    damage_weight: float = 1.0
    foresight: int = 0
    beliefs: bool = False
    passes: int = 1

    def __post_init__(self) -> None:
        whole_fields(self, scope=(1, MAX_SCOPE), candidates=(1, limits.OBSERVED_ROWS))
        whole_fields(self, foresight=(0, limits.ITERATIONS), passes=(1, limits.PASSES))
        require_number("damage_weight", self.damage_weight, 0, MAX_DAMAGE_WEIGHT)
        require_flag("beliefs", self.beliefs)

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        env = AssignCandidatesEnv(
            problem,
            scope=self.scope,
            candidates=self.candidates,
            foresight=self.foresight,
            beliefs=self.beliefs,
            passes=self.passes,
            version=(V1 if self.beliefs else V0).version,
        )
        return play(env, LookaheadPolicy(env, self.damage_weight), seed)


@dataclass(frozen=True)
class LeastRegret:
    """Snake at scope 1, visiting next the gate whose greedy option is most clearly its best, once
    the damage to free neighbours is counted. Later passes are Snake's at scope 2.

    Attributes:
        beliefs: Whether it also sees the answer of `Propagate`.
        passes: How many times to go over the chip.
    """

    kinds = ("solver",)
    added_later: ClassVar = ("beliefs", "passes")
    beliefs: bool = False
    passes: int = 1

    def __post_init__(self) -> None:
        require_flag("beliefs", self.beliefs)
        whole_fields(self, passes=(1, limits.PASSES))

    def __call__(self, problem: Problem, seed: int = 0) -> Configuration:
        env = TraverseEnv(problem, beliefs=self.beliefs, passes=self.passes, version=V1.version)
        return play(env, HeuristicPolicy(env, "least-regret"), seed)
