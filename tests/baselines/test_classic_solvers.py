from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest

from snake_env import (
    Problem,
)
from snake_env.baselines import (
    Anneal,
    Lookahead,
    Partition,
    Random,
    Scipy,
    Snake,
    Stitch,
)
from snake_env.baselines.partition import colour_classes
from snake_env.engines.inner import exhaustive

from helpers import error_of, narrow_problem


@pytest.mark.slow
def test_the_baselines_rank_as_expected():
    problems = [Problem(f"surface:5@{1_000_000 + i}") for i in range(4)]
    solvers = [Anneal(100), Lookahead(), Snake(), Random()]
    errors = [np.mean([error_of(p, solver) for p in problems]) for solver in solvers]
    assert errors == sorted(errors)


@pytest.mark.parametrize(
    "solver", [Random(), Anneal(5), Snake(4, inner="l-bfgs"), Snake(heuristic="random")]
)
def test_a_seed_fixes_the_answer(solver):
    problem = Problem("surface:3@0")
    assert solver(problem, 1) == solver(problem, 1) != solver(problem, 2)


def test_annealing_finds_a_small_problems_optimum():
    problem = narrow_problem("grid:2x2@0")
    found = min(problem.cost.total(problem.options(Anneal(100)(problem, s))) for s in range(5))
    assert found == pytest.approx(problem.cost.total(exhaustive(problem.cost, None)), rel=1e-5)


@pytest.mark.slow
def test_stitching_is_as_good_as_one_walk():
    problem = Problem("surface:23@0")
    assert error_of(problem, Stitch(4)) == pytest.approx(error_of(problem, Snake()), rel=0.02)
    small = Problem("surface:7@0")
    assert Stitch(4, workers=2)(small) == Stitch(4, workers=1)(small)


@pytest.mark.slow
def test_partition_colours_properly_and_lands_between_snake_and_random():
    problem = Problem("surface:5@0")
    classes = colour_classes(problem)
    assert sorted(np.concatenate(classes)) == list(range(len(problem.cost)))
    assert not any(np.isin(problem.cost.pairs, members).all(axis=1).any() for members in classes)
    errors = [error_of(problem, solver) for solver in (Snake(), Partition(restarts=2), Random())]
    assert errors == sorted(errors)


def test_a_timed_scipy_search_improves_on_its_start(monkeypatch):
    clock = SimpleNamespace(perf_counter=count(step=0.001).__next__)
    monkeypatch.setattr("snake_env.baselines.scipy_global.time", clock)
    problem = Problem("grid:2x2@0")
    assert error_of(problem, Scipy(seconds=0.3)) < error_of(problem, Scipy(seconds=0))
