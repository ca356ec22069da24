import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env import (
    InputError,
    Problem,
    Term,
    Weights,
    generate,
    load_weights,
)
from snake_env.baselines import (
    Anneal,
    Propagate,
    Snake,
)
from snake_env.benchmark import load_solver
from snake_env.engines import propagation
from snake_env.engines.propagation import propagate

from helpers import brute_force, error_of, narrow_problem


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "circuit"),
    [
        ("sycamore", None),
        ("strong-stray", None),
        ("dead-qubits", None),
        ("sycamore", "xeb,gate=fsim"),
        ("sycamore", "xeb,gate=iswap"),
        ("sycamore", "hex"),
        ("sycamore", "arbitrary"),
    ],
)
def test_it_is_level_with_annealing(family, circuit):
    chips = (generate("surface:5", 1_000_000 + i, family=family) for i in range(2))
    problems = [Problem(chip, circuit) for chip in chips]
    ours, annealed = (sum(error_of(p, s) for p in problems) for s in (Propagate(), Anneal(100)))
    assert ours < 1.007 * annealed


@pytest.mark.slow
@given(st.integers(0, 999))
def test_it_comes_close_to_the_optimum_when_gates_have_few_options(seed):
    cost = narrow_problem(f"grid:1x3@{seed}").cost
    assert cost.total(propagate(cost, 200).options) < 1.01 * brute_force(cost)


def test_it_keeps_a_users_distant_gates_apart():
    def crowding(processor):
        for a, b in ((0, 16), (16, 5), (5, 0)):
            yield Term(a, (a, b), lambda x, y: 0.01 + 0.02 * (np.abs(x - y) < 150))

    problem = Problem("surface:3@0", mechanisms={"crowding": crowding})
    assert np.diff(np.sort(Propagate()(problem).idle_mhz[[0, 5, 16]])).min() >= 150
    assert error_of(problem, Propagate()) < 1.005 * error_of(problem, Anneal())


@pytest.mark.parametrize("factor", [1 / 64, 64])
def test_its_temperature_follows_the_scale_of_the_costs(factor):
    scaled = Weights(**{name: factor * value for name, value in load_weights()})
    assert Propagate()(Problem("surface:5@0", weights=scaled)) == Propagate()(
        Problem("surface:5@0")
    )


@pytest.mark.parametrize("gone", [["stray"], ["stray", "relaxation", "dephasing", "distortion"]])
def test_it_copes_when_there_is_little_to_optimize(gone):
    problem = Problem("surface:3@0", weights=load_weights().without(*gone))
    assert error_of(problem, Propagate()) < 1.005 * error_of(problem, Anneal(30))


def test_threads_do_not_change_the_answer(monkeypatch):
    monkeypatch.setattr(propagation, "STRIPE", 30)
    problem = Problem(generate("surface:11", 0, family="dead-qubits"))
    one, *more = (Propagate(workers=count)(problem) for count in (1, 2, 3))
    assert more == [one, one]
    assert problem.evaluate(one).mean_cycle_error < 0.92 * error_of(problem, Snake())


@pytest.mark.parametrize("spec", ["rounds=0", "temperature=0", "workers=0", "rounds=1e9"])
def test_bad_settings_are_refused(spec):
    with pytest.raises(InputError, match=spec.partition("=")[0]):
        load_solver(f"propagate:{spec}")
