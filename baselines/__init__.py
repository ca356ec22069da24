"""Classic solvers. Each is called as `solver(problem, seed)` and returns a configuration."""

from snake_env.baselines.annealing import Anneal
from snake_env.baselines.lookahead import Lookahead
from snake_env.baselines.policies import LookaheadPolicy, SnakePolicy
from snake_env.baselines.random_choice import Random
from snake_env.baselines.snake import Snake

__all__ = ["Anneal", "Lookahead", "LookaheadPolicy", "Random", "Snake", "SnakePolicy"]
