import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env import (
    Problem,
    Term,
)
from snake_env.baselines import (
    Anneal,
    bound,
    lower_bound,
)
from snake_env.engines.inner import exhaustive

from helpers import error_of, narrow_problem


def optimum(problem):
    return problem.evaluate(problem.configuration(exhaustive(problem.cost, None))).mean_cycle_error


@pytest.mark.slow
@given(
    st.sampled_from(["grid:1x3", "grid:2x2"]),
    st.sampled_from(["xeb", "arbitrary", "gate=fsim"]),
    st.integers(0, 10**6),
    st.integers(0, 25),
    st.sampled_from([1, 3, 32]),
)
def test_the_bound_never_exceeds_the_optimum(layout, circuit, seed, sweeps, bins):
    problem = narrow_problem(f"{layout}@{seed}", options=4, circuit=circuit)
    assert lower_bound(problem, sweeps, bins) <= optimum(problem)


@pytest.mark.slow
@given(st.integers(0, 10**6))
def test_any_messages_at_all_certify_a_true_bound(seed):
    rng, cost = np.random.default_rng(seed), narrow_problem(f"grid:2x2@{seed}").cost
    dual = bound._initial_dual(cost, 3)
    for part in (dual.messages, dual.shares):
        part += rng.normal(0, 10 ** rng.uniform(-7, -3), part.shape).astype(np.float32)
    assert bound._certify(cost, dual) <= cost.total(exhaustive(cost, None))


@pytest.mark.slow
def test_the_bound_is_tight_on_one_pair_at_full_resolution():
    problem = Problem("grid:1x2@0")
    assert 0.995 * optimum(problem) < lower_bound(problem) <= optimum(problem)


def test_triangles_see_frustration_that_edges_cannot():
    def repel(processor):
        for pair in ((0, 1), (0, 2), (1, 2)):
            yield Term(4, pair, lambda a, b: 0.1 * (a == b))

    problem = Problem(narrow_problem("grid:2x2@0", 2).processor, mechanisms={"repel": repel})
    assert lower_bound(problem, bins=1) < optimum(problem) - 0.02
    assert 0.97 * optimum(problem) < lower_bound(problem, bins=2) <= optimum(problem)


@pytest.mark.slow
def test_the_bound_is_within_5_percent_at_distance_3():
    problem = Problem("surface:3@0")
    best = error_of(problem, Anneal())
    assert 0.95 * best < lower_bound(problem, sweeps=20) < best


@pytest.mark.slow
def test_the_bound_command(cli):
    solved = cli.json("optimize", "grid:2x2@0", "--solver", "anneal")["cycle_error"]["mean"]
    assert 0.95 * solved < cli.json("bound", "grid:2x2@0")["lower_bound"] <= solved
