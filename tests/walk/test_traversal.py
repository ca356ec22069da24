import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env import (
    Problem,
    generate,
    named_layout,
)
from snake_env.walk.heuristics import HEURISTICS
from snake_env.walk.scopes import lattice_scope_size, scope_of
from snake_env.walk.state import Walk
from snake_env.walk.traversal import RULES, Traversal

from helpers import steps_of


def centres(spec, **settings):
    problem = Problem(spec)
    route = Traversal(**settings).route(Walk(problem), np.random.default_rng(0))
    return [problem.layout.gates[members[0]] for members in route]


def at_random(step, rng):
    return rng.integers(step.sizes)


def test_scopes_reach_the_papers_dimensions():
    layout = named_layout("grid:9x9")
    reached = [max(len(scope_of(layout, q, scope)) for q in range(81)) for scope in range(1, 7)]
    assert reached == [1, 5, 9, 21, 29, 49] == [lattice_scope_size(s) for s in range(1, 7)]


def test_breadth_first_spreads_and_depth_first_runs_to_the_end():
    assert centres("grid:1x5@0") == ["0_2", "0_1", "0_3", "0_0", "0_4"]
    assert centres("grid:1x5@0", heuristic="dfs") == ["0_2", "0_3", "0_4", "0_1", "0_0"]


def test_rules_and_the_traversal_distance_set_the_reach():
    line = {"spec": "grid:1x7@0", "start": "0_0", "heuristic": "dfs"}
    assert centres(**line, rule="nn")[1] == "0_1"
    assert centres(**line, rule="nnn")[1] == "0_2"
    assert centres(**line, rule="arb", scope=5)[1] == "0_3"
    assert centres(**line, traversal_distance=8)[1] == "0_4"


def test_global_scope_is_one_step():
    assert len(centres("grid:3x3@0", scope="global")) == 1


def test_scope_1_has_one_thread_of_qubits_and_one_per_layer():
    problem = Problem("grid:4x4@0")
    order = [problem.layout.gate_index(name) - 16 for name in centres("grid:4x4@0", scope=1)]
    assert max(order[:16]) < 0
    layers = [next(i for i, x in enumerate(problem.circuit.layers) if c in x) for c in order[16:]]
    assert np.count_nonzero(np.diff(layers)) == 3


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("heuristic", HEURISTICS)
@pytest.mark.parametrize("scope", [1, 2, 3, 4, 5, 6, "global"])
def test_every_gate_is_assigned_once(scope, heuristic, rule):
    layout = named_layout("grid:6x6").without(["0_1", "1_0", "3_3-3_4"])
    walked = steps_of(Problem(generate(layout, 0)), Traversal(scope, rule, heuristic), at_random)
    steps = [members for _, members, _, _ in walked]
    assert sorted(np.concatenate(steps)) == list(range(len(layout.gates)))
    assert scope == "global" or max(map(len, steps)) <= lattice_scope_size(scope)


@pytest.mark.slow
@given(st.integers(0, 10**6), st.integers(1, 4))
def test_a_steps_cost_is_what_it_adds_to_the_total(seed, scope):
    problem = Problem(f"surface:3@{seed}")
    for walk, members, step, chosen in steps_of(problem, Traversal(scope), at_random):
        after = walk.options.copy()
        after[members] = chosen
        added = problem.cost.total(after) - problem.cost.total(walk.options)
        assert step.total(chosen) == pytest.approx(added, rel=1e-4)
        assert walk.best[members[0]] == walk.landscape(members[0]).min()
