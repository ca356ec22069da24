"""Terms that are tables: the kernels against plain NumPy, solvers on them, and their files."""

import json
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env import InputError, Problem, Term, generate, load_processor, save_processor
from snake_env.baselines import Anneal, Lookahead, Propagate, Random, Snake, lower_bound
from snake_env.processor.family import Unknown, load_family
from snake_env.processor.shapes import AXES, DEFECT_AXES, SUM_AXES, Shape, everyone
from snake_env.rounds.kernels import benchmarks
from snake_env.rounds.truth import Truth

from helpers import error_of, finish

STARTS = {"idle": 5700.7, "plateau": 5600.0, "readout": 1100.3}
STARTS |= {"interaction": 5700.0, "idle_sum": 11700.0, "ramp_sum": 11600.0}


def with_random_shapes(spec, seed, axes=AXES):
    processor, rng = load_processor(spec, family="sycamore-physical"), np.random.default_rng(seed)
    shapes, last = [], len(processor.layout.qubits) - 1
    for axis in [*axes, *axes]:
        owners = everyone(processor.layout, axis)
        owners = rng.permutation(owners)[: len(owners) * 2 // 3, ::-1]
        owners = np.vstack([owners, [[0, last]]]) if axis == "idle_idle" else owners
        start = STARTS.get(axis, -101.0 if axis in DEFECT_AXES else 20.0)
        error = 1e-3 * rng.random(rng.integers(1, 200))
        shapes.append(Shape(f"by {axis}", axis, start, error, owners, rng.random(len(owners))))
    return replace(processor, shapes=tuple(shapes))


@pytest.mark.slow
@given(st.integers(0, 10**6), st.sampled_from(["xeb", "arbitrary", "gate=iswap", "gate=fsim"]))
def test_the_kernels_give_the_plain_errors(seed, circuit):
    own = {"mine": lambda p: [Term(1, (1, 5), lambda a, b: 1e-6 * abs(a - b))]}
    problem = Problem(with_random_shapes(f"grid:3x3@{seed}", seed), circuit, mechanisms=own)
    configuration = Random()(problem, seed)
    options, report = problem.options(configuration), problem.evaluate(configuration)
    assert all(report.by_mechanism[f"by {a}"].any() for a in ("idle", "excursion", "idle_idle"))
    assert all(report.by_mechanism[f"by {a}"].any() for a in ("interaction", *SUM_AXES))
    measured = benchmarks(problem.cost.tables, problem.circuit.gate_weights, options)
    np.testing.assert_allclose(measured, [*report.sq_error, *report.cycle_error], rtol=5e-4)
    for gate in (0, 8, 12):
        moved, costs = options.copy(), problem.cost.landscape(gate, options)
        moved[gate] = (options[gate] + 37) % len(costs)
        change = problem.evaluate(problem.configuration(moved)).objective - report.objective
        assert costs[moved[gate]] - costs[options[gate]] == pytest.approx(12 * change, abs=2e-5)


def test_a_shape_has_the_value_that_its_table_says():
    p = load_processor("grid:1x4@0")
    far = Shape("far", "idle_idle", 0.0, 1e-5 * np.arange(400), [[0, 3]], [2.0])
    problem = Problem(replace(p, shapes=(far,)))
    configuration = Random()(problem)
    gap = abs(configuration.idle_mhz[0] - configuration.idle_mhz[3])
    expected = np.array([1, 0, 0, 1, 0, 0, 0]) * 1e-5 * gap
    np.testing.assert_allclose(problem.evaluate(configuration).by_mechanism["far"], expected)


@pytest.mark.slow
def test_solvers_avoid_what_the_shapes_price():
    problem = Problem(generate("surface:3", 1, family="unknown"))
    strong = load_family("unknown").model_copy(update={"unknown": Unknown(strength=4, presence=1)})
    truth = Truth(problem, 0, strong).first
    blind = truth.on(replace(truth.processor, shapes=()))
    bound = lower_bound(truth, sweeps=3)
    for solver in (Snake(), Propagate(), Anneal(60), Lookahead(foresight=2)):
        unaware = truth.evaluate(solver(blind, 0)).mean_cycle_error
        assert bound < error_of(truth, solver) < 0.85 * unaware, solver


@pytest.mark.slow
def test_propagate_is_about_as_good_as_annealing_on_shapes():
    truths = [
        Truth(Problem(generate("surface:3", s, family="unknown")), s, "unknown") for s in range(3)
    ]
    errors = np.mean([[error_of(t.first, x) for x in (Propagate(), Anneal())] for t in truths], 0)
    assert errors[0] < 1.02 * errors[1]


@pytest.mark.parametrize("name", ["Assign-v1", "AssignCandidates-v1", "Traverse-v1"])
def test_a_walk_is_charged_for_the_shapes(name):
    problem = Problem(with_random_shapes("grid:2x3@0", 0))
    env = gym.make(f"snake_env/{name}", processor=problem, passes=2)
    env.reset(seed=0)
    found = finish(env)[-1][4]["cycle_error"]
    assert found == pytest.approx(problem.evaluate(env.unwrapped.configuration()).objective, 1e-4)


def test_tables_do_not_grow_with_the_chip():
    truths = (Truth(Problem(f"surface:{d}@0"), 1, "unknown").first for d in (5, 15))
    small, large = (len(truth.cost.tables.dense) for truth in truths)
    assert 0 < small < 10_000 and large < 1.2 * small


def test_a_file_keeps_them_and_so_does_a_chip_that_loses_gates(tmp_path):
    processor = with_random_shapes("grid:3x3@0", 0)
    save_processor(processor, tmp_path / "chip.json")
    problems = Problem(processor), Problem(tmp_path / "chip.json")
    assert error_of(problems[0], Random()) == error_of(problems[1], Random())
    smaller = processor.without(["0_0", "1_1-1_2"])
    for old, new in zip(processor.shapes, smaller.shapes, strict=True):
        named = {
            tuple(processor.layout.qubits[q] for q in o): x
            for o, x in zip(old.owners, old.scale, strict=True)
        }
        for owner, scale in zip(new.owners, new.scale, strict=True):
            assert named[tuple(smaller.layout.qubits[q] for q in owner)] == scale
    assert error_of(Problem(smaller), Snake()) > error_of(
        Problem(replace(smaller, shapes=())), Snake()
    )


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"axis": "time"}, "unknown axis"),
        ({"error": [-1.0]}, "error must be from 0"),
        ({"error": []}, "error must be a list"),
        ({"scale": [1.0, 2.0]}, "scale has shape"),
        ({"owners": [["0_0", "nobody"]]}, "listed qubits"),
        ({"owners": [["0_0"]]}, "listed qubits"),
        ({"owners": [["0_0", "0_0"]]}, "no pair"),
        ({"axis": "active_active"}, "0_0-0_3 is no pair of neighbours"),
        ({"axis": "excursion"}, "0_0-0_3 is no coupler"),
    ],
)
def test_a_bad_shape_in_a_file_is_named(tmp_path, change, cause):
    far, path = Shape("far", "idle_idle", 0.0, [1e-3], [[0, 3]], [1.0]), tmp_path / "chip.json"
    save_processor(replace(load_processor("grid:1x4@0"), shapes=(far,)), path)
    document = json.loads(path.read_text())
    document["shapes"][0] |= change
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=cause):
        load_processor(path)
