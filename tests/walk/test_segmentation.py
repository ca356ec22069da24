import numpy as np
import pytest

from snake_env import (
    Problem,
)
from snake_env.baselines import (
    Random,
    Snake,
)
from snake_env.walk.segmentation import SEAM, regions, subgoals


def test_subgoals_can_be_solved_apart():
    problem = Problem("grid:2x9@0")
    options = problem.options(Random()(problem))
    goal = np.abs(problem.layout.gate_positions[:, 1] - 4) > 2
    groups = subgoals(problem.cost, goal)
    assert len(groups) == 2
    start, snake = np.where(goal, -1, options), Snake(start="0_0")
    apart = [snake.complete(problem, start, goal=np.isin(range(len(goal)), g)) for g in groups]
    assert np.array_equal(np.maximum(*apart), snake.complete(problem, start))


@pytest.mark.parametrize("count", [1, 2, 3, 4, 7])
def test_no_term_joins_two_regions(count):
    problem = Problem("surface:11@0")
    region = regions(problem.layout, problem.cost, count)
    a, b = region[problem.cost.pairs.T]
    assert ((a == b) | (a == SEAM) | (b == SEAM)).all()
    assert np.bincount(region[region != SEAM]).min() > 0.25 * len(region) / count
