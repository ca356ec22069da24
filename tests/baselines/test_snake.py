import sys

import numpy as np
import pytest

from snake_env import (
    InputError,
    Problem,
)
from snake_env.baselines import (
    Snake,
)

from helpers import brute_force, error_of, narrow_problem


def test_a_deep_walk_needs_no_recursion():
    problem = Problem(f"grid:1x{sys.getrecursionlimit() + 200}@0")
    assert error_of(problem, Snake(1, heuristic="dfs", start="0_0")) < 0.01


def test_with_no_constraints_in_reach_each_gate_takes_its_own_best():
    problem = Problem("surface:3@0")
    alone = [problem.cost.unary(v).argmin() for v in range(len(problem.cost))]
    assert problem.options(Snake(1, constraint_distance=0)(problem)).tolist() == alone
    assert Snake(constraint_distance=6)(problem) == Snake()(problem)
    assert error_of(problem, Snake(constraint_distance=2)) > error_of(problem, Snake())


def test_seeds_and_passes_only_help_and_workers_change_nothing():
    problem = Problem("surface:5@1")
    one = error_of(problem, Snake())
    assert error_of(problem, Snake(seeds=8)) < one
    assert error_of(problem, Snake(passes=3)) < error_of(problem, Snake(passes=2)) < one
    assert Snake(seeds=6, workers=2)(problem) == Snake(seeds=6)(problem)


@pytest.mark.slow
def test_global_scope_solves_the_whole_chip_at_once():
    problem = narrow_problem("grid:2x2@0")
    found = problem.options(Snake("global", inner="exhaustive")(problem))
    assert problem.cost.total(found) == pytest.approx(brute_force(problem.cost), rel=1e-6)


def test_users_plug_in_a_heuristic_and_an_optimizer():
    problem, visited = Problem("grid:2x3@0"), []

    def highest(walk, frontier, rng):
        visited.append(max(frontier))
        return visited[-1]

    found = Snake(heuristic=highest, inner=lambda step, rng: step.sizes - 1, start="0_0")(problem)
    assert visited == [0, 3, 4, 5, 2, 1]
    assert np.array_equal(problem.options(found), problem.cost.sizes - 1)
    with pytest.raises(InputError, match="not in the frontier"):
        Snake(heuristic=lambda walk, frontier, rng: 99)(problem)
    with pytest.raises(InputError, match="no option"):
        Snake(inner=lambda step, rng: step.sizes)(problem)


@pytest.mark.parametrize(
    "settings",
    [{"scope": 0}, {"scope": 1.5}, {"scope": True}, {"rule": "x"}, {"heuristic": 3}, {"inner": ""}],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Snake(**settings)
