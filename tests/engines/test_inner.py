import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env import (
    InputError,
    Problem,
)
from snake_env.baselines import (
    Random,
    Snake,
)
from snake_env.engines.inner import INNER_OPTIMIZERS
from snake_env.engines.scipy_search import SCIPY_METHODS
from snake_env.walk.traversal import Traversal

from helpers import brute_force, error_of, narrow_problem, steps_of


@pytest.mark.parametrize("inner", ["auto", "tree", "exhaustive"])
@pytest.mark.parametrize("scope", [1, 2])
@pytest.mark.parametrize("spec", ["grid:2x2@0", "grid:2x3@1", "grid:3x3@2"])
def test_exact_steps_agree_with_brute_force(spec, scope, inner):
    problem = narrow_problem(spec, options=6)
    for _, _, step, chosen in steps_of(problem, Traversal(scope), INNER_OPTIMIZERS[inner]):
        assert step.total(chosen) == pytest.approx(brute_force(step), rel=1e-6)


def test_exact_steps_agree_with_enumeration_on_the_full_grid():
    solve = INNER_OPTIMIZERS["tree"]
    for _, _, step, chosen in steps_of(Problem("grid:2x2@3"), Traversal(2), solve):
        tried = INNER_OPTIMIZERS["exhaustive"](step, None)
        assert step.total(chosen) == pytest.approx(step.total(tried), rel=1e-6)


@pytest.mark.slow
@given(st.integers(0, 10**6), st.sampled_from(["xeb", "gate=iswap", "gate=fsim"]))
def test_branch_and_bound_agrees_with_dynamic_programming(seed, circuit):
    problem = Problem(f"surface:3@{seed}", circuit)
    for _, _, step, chosen in steps_of(problem, Traversal(2), INNER_OPTIMIZERS["auto"]):
        assert step.total(chosen) == pytest.approx(
            step.total(INNER_OPTIMIZERS["tree"](step, None)), rel=1e-6
        )


@pytest.mark.slow
@pytest.mark.parametrize("scope", [3, 4])
def test_annealed_steps_agree_with_enumeration(scope):
    problem = narrow_problem("grid:2x3@1")
    for _, _, step, chosen in steps_of(problem, Traversal(scope), INNER_OPTIMIZERS["auto"]):
        exact = INNER_OPTIMIZERS["exhaustive"](step, None)
        assert step.total(chosen) == pytest.approx(step.total(exact), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("inner", SCIPY_METHODS)
def test_scipy_optimizers_work_inside_snake(inner):
    problem = Problem("grid:1x3@2")
    found = error_of(problem, Snake(inner=inner))
    assert found < np.mean([error_of(problem, Random(), seed) for seed in range(20)])
    assert inner == "l-bfgs" or found < 1.2 * error_of(problem, Snake())


@pytest.mark.parametrize(("inner", "message"), [("tree", "loop"), ("exhaustive", "assignments")])
def test_an_inner_optimizer_that_cannot_do_a_step_says_so(inner, message):
    with pytest.raises(InputError, match=message):
        Snake(3, inner=inner)(Problem("grid:3x3@0"))
