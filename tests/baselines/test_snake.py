"""The settings of Algorithm 1, inner optimizers, and users' own parts."""

import sys
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

from snake_env import InputError, Problem
from snake_env.baselines import Partition, Random, Scipy, Snake, Stitch
from snake_env.baselines.partition import colour_classes
from snake_env.engines.inner import INNER_OPTIMIZERS
from snake_env.engines.scipy_search import SCIPY_METHODS
from snake_env.walk.segmentation import SEAM, regions, subgoals
from snake_env.walk.state import Walk
from snake_env.walk.traversal import Traversal

from helpers import brute_force, error_of, narrow_problem, steps_of


def centres(spec, **settings):
    problem = Problem(spec)
    route = Traversal(**settings).route(Walk(problem), np.random.default_rng(0))
    return [problem.layout.gates[members[0]] for members in route]


def test_breadth_first_spreads_and_depth_first_runs_to_the_end():
    assert centres("grid:1x5@0") == ["0_2", "0_1", "0_3", "0_0", "0_4"]
    assert centres("grid:1x5@0", heuristic="dfs") == ["0_2", "0_3", "0_4", "0_1", "0_0"]


def test_rules_and_the_traversal_distance_set_the_reach():
    line = {"spec": "grid:1x7@0", "start": "0_0", "heuristic": "dfs"}
    assert centres(**line, rule="nn")[1] == "0_1"
    assert centres(**line, rule="nnn")[1] == "0_2"
    assert centres(**line, rule="arb", scope=5)[1] == "0_3"
    assert centres(**line, traversal_distance=8)[1] == "0_4"


def test_scope_1_has_one_thread_of_qubits_and_one_per_layer():
    problem = Problem("grid:4x4@0")
    order = [problem.layout.gate_index(name) - 16 for name in centres("grid:4x4@0", scope=1)]
    assert max(order[:16]) < 0
    layers = [next(i for i, x in enumerate(problem.circuit.layers) if c in x) for c in order[16:]]
    assert np.count_nonzero(np.diff(layers)) == 3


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


def test_global_scope_is_one_step():
    problem = narrow_problem("grid:2x2@0")
    found = problem.options(Snake("global", inner="exhaustive")(problem))
    assert problem.cost.total(found) == pytest.approx(brute_force(problem.cost), rel=1e-6)
    assert len(centres("grid:3x3@0", scope="global")) == 1


@pytest.mark.parametrize("scope", [3, 4])
def test_annealed_steps_agree_with_enumeration(scope):
    problem = narrow_problem("grid:2x3@1")
    for _, _, step, chosen in steps_of(problem, Traversal(scope), INNER_OPTIMIZERS["auto"]):
        exact = INNER_OPTIMIZERS["exhaustive"](step, None)
        assert step.total(chosen) == pytest.approx(step.total(exact), rel=1e-4)


@pytest.mark.parametrize("inner", SCIPY_METHODS)
def test_scipy_optimizers_work_inside_snake(inner):
    problem = Problem("grid:2x2@2")
    found = error_of(problem, Snake(inner=inner))
    assert found < np.mean([error_of(problem, Random(), seed) for seed in range(20)])
    assert inner == "l-bfgs" or found < 1.2 * error_of(problem, Snake())


@pytest.mark.parametrize(("inner", "message"), [("tree", "loop"), ("exhaustive", "assignments")])
def test_an_inner_optimizer_that_cannot_do_a_step_says_so(inner, message):
    with pytest.raises(InputError, match=message):
        Snake(3, inner=inner)(Problem("grid:3x3@0"))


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


def test_stitching_is_as_good_as_one_walk():
    problem = Problem("surface:23@0")
    assert error_of(problem, Stitch(4)) == pytest.approx(error_of(problem, Snake()), rel=0.02)
    small = Problem("surface:7@0")
    assert Stitch(4, workers=2)(small) == Stitch(4, workers=1)(small)


def test_partition_colours_properly_and_lands_between_snake_and_random():
    problem = Problem("surface:5@0")
    classes = colour_classes(problem)
    assert sorted(np.concatenate(classes)) == list(range(len(problem.cost)))
    assert not any(np.isin(problem.cost.pairs, members).all(axis=1).any() for members in classes)
    errors = [error_of(problem, solver) for solver in (Snake(), Partition(), Random())]
    assert errors == sorted(errors)


def test_a_timed_scipy_search_improves_on_its_start(monkeypatch):
    clock = SimpleNamespace(perf_counter=count(step=0.001).__next__)
    monkeypatch.setattr("snake_env.baselines.scipy_global.time", clock)
    problem = Problem("grid:2x2@0")
    assert error_of(problem, Scipy(seconds=0.3)) < error_of(problem, Scipy(seconds=0))
