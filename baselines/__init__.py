"""Classic methods. A solver is called as `solver(problem, seed)` and returns a configuration."""

from snake_env.baselines.annealing import Anneal
from snake_env.baselines.bound import lower_bound
from snake_env.baselines.healing import heal
from snake_env.baselines.learning import Learn, Refit
from snake_env.baselines.linear import Linear
from snake_env.baselines.lookahead import LeastRegret, Lookahead
from snake_env.baselines.maintainers import BeliefRule, HealOutliers, Rescan
from snake_env.baselines.partition import Partition
from snake_env.baselines.policies import (
    GreedyRefinePolicy,
    HeuristicPolicy,
    LookaheadPolicy,
    SnakePolicy,
)
from snake_env.baselines.policy_gradient import PolicyGradient
from snake_env.baselines.propagation import Propagate
from snake_env.baselines.random_choice import Random
from snake_env.baselines.refiners import GreedyRefiner, LeaveAlone, LocalSearch, ThresholdHealing
from snake_env.baselines.scipy_global import Scipy
from snake_env.baselines.snake import Snake
from snake_env.baselines.standby import standby_configurations, switch
from snake_env.baselines.stitching import Stitch
from snake_env.baselines.toulbar2 import Toulbar2, export_toulbar2

__all__ = [
    "Anneal",
    "BeliefRule",
    "GreedyRefinePolicy",
    "GreedyRefiner",
    "HealOutliers",
    "HeuristicPolicy",
    "Learn",
    "LeastRegret",
    "LeaveAlone",
    "Linear",
    "LocalSearch",
    "Lookahead",
    "LookaheadPolicy",
    "Partition",
    "PolicyGradient",
    "Propagate",
    "Random",
    "Refit",
    "Rescan",
    "Scipy",
    "Snake",
    "SnakePolicy",
    "Stitch",
    "ThresholdHealing",
    "Toulbar2",
    "export_toulbar2",
    "heal",
    "lower_bound",
    "standby_configurations",
    "switch",
]
