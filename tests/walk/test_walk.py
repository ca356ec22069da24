import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env import InputError, Problem, generate, named_layout
from snake_env.baselines import Anneal, Lookahead, Random, Snake
from snake_env.engines.inner import INNER_OPTIMIZERS
from snake_env.walk.heuristics import HEURISTICS
from snake_env.walk.scopes import lattice_scope_size, scope_of
from snake_env.walk.traversal import RULES, Traversal

from helpers import brute_force, error_of, narrow_problem, steps_of


def at_random(step, rng):
    return rng.integers(step.sizes)


def test_scopes_reach_the_papers_dimensions():
    layout = named_layout("grid:9x9")
    reached = [max(len(scope_of(layout, q, scope)) for q in range(81)) for scope in range(1, 7)]
    assert reached == [1, 5, 9, 21, 29, 49] == [lattice_scope_size(s) for s in range(1, 7)]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("heuristic", HEURISTICS)
@pytest.mark.parametrize("scope", [1, 2, 3, 4, 5, 6, "global"])
def test_every_gate_is_assigned_once(scope, heuristic, rule):
    layout = named_layout("grid:6x6").without(["0_1", "1_0", "3_3-3_4"])
    walked = steps_of(Problem(generate(layout, 0)), Traversal(scope, rule, heuristic), at_random)
    steps = [members for _, members, _, _ in walked]
    assert sorted(np.concatenate(steps)) == list(range(len(layout.gates)))
    assert scope == "global" or max(map(len, steps)) <= lattice_scope_size(scope)


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_a_steps_cost_is_what_it_adds_to_the_total(seed, scope):
    problem = Problem(f"surface:3@{seed}")
    for walk, members, step, chosen in steps_of(problem, Traversal(scope), at_random):
        after = walk.options.copy()
        after[members] = chosen
        added = problem.cost.total(after) - problem.cost.total(walk.options)
        assert step.total(chosen) == pytest.approx(added, rel=1e-4)
        assert walk.best[members[0]] == walk.landscape(members[0]).min()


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


@given(st.integers(0, 10**6), st.sampled_from(["xeb", "gate=iswap", "gate=fsim"]))
def test_branch_and_bound_agrees_with_dynamic_programming(seed, circuit):
    problem = Problem(f"surface:3@{seed}", circuit)
    for _, _, step, chosen in steps_of(problem, Traversal(2), INNER_OPTIMIZERS["auto"]):
        assert step.total(chosen) == pytest.approx(
            step.total(INNER_OPTIMIZERS["tree"](step, None)), rel=1e-6
        )


def test_annealing_finds_a_small_problems_optimum():
    problem = narrow_problem("grid:2x2@0")
    found = min(problem.cost.total(problem.options(Anneal(100)(problem, s))) for s in range(5))
    assert found == pytest.approx(brute_force(problem.cost), rel=1e-5)


def test_the_baselines_rank_as_expected():
    problems = [Problem(f"surface:5@{1_000_000 + i}") for i in range(8)]
    solvers = [Anneal(100), Lookahead(), Snake(), Random()]
    errors = [np.mean([error_of(p, solver) for p in problems]) for solver in solvers]
    assert errors == sorted(errors)


@pytest.mark.parametrize(
    "solver", [Random(), Anneal(5), Snake(4, inner="l-bfgs"), Snake(heuristic="random")]
)
def test_a_seed_fixes_the_answer(solver):
    problem = Problem("surface:3@0")
    assert solver(problem, 1) == solver(problem, 1) != solver(problem, 2)


@pytest.mark.parametrize(
    "settings",
    [{"scope": 0}, {"scope": 1.5}, {"scope": True}, {"rule": "x"}, {"heuristic": 3}, {"inner": ""}],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        Snake(**settings)
