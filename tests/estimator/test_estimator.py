"""The estimator: its kernels against plain NumPy, its options, and users' own mechanisms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env import (
    Configuration,
    InputError,
    Problem,
    Term,
    Weights,
    load_processor,
    load_weights,
)
from snake_env.baselines import Anneal, Random, Snake
from snake_env.processor.processor import Defects

LAYOUTS = st.sampled_from(["grid:1x2", "grid:3x3", "surface:3"])


def plain_total(problem, options):
    return problem.evaluate(problem.configuration(options)).cycle_error.sum()


@given(
    LAYOUTS, st.sampled_from(["xeb", "arbitrary", "gate=iswap", "gate=fsim"]), st.integers(0, 10**6)
)
def test_kernels_match_the_plain_estimator(layout, circuit, seed):
    rng = np.random.default_rng(seed)
    weights = Weights(**{name: w * rng.uniform(0, 2) for name, w in load_weights()})
    problem = Problem(f"{layout}@{seed}", circuit, weights=weights)
    options = rng.integers(problem.cost.sizes)
    before = plain_total(problem, options)
    assert problem.cost.total(options) == pytest.approx(before, rel=1e-4)
    for v in rng.integers(len(options), size=4):
        landscape, moved = problem.cost.landscape(v, options), options.copy()
        moved[v] = rng.integers(len(landscape))
        change = landscape[moved[v]] - landscape[options[v]]
        assert before + change == pytest.approx(plain_total(problem, moved), rel=1e-4)


def test_the_tables_add_up_to_the_total():
    cost = Problem("grid:2x3@1").cost
    x = np.random.default_rng(0).integers(cost.sizes)
    total = sum(cost.unary(v)[x[v]] for v in range(len(cost)))
    total += sum(cost.pair(a, b)[x[a], x[b]] for a, b in cost.pairs)
    assert total == pytest.approx(cost.total(x), rel=1e-5)


def test_three_qubits_by_hand():
    processor = replace(
        load_processor("grid:1x3@0"),
        max_mhz=[6300.0] * 3,
        anharmonicity_mhz=[200.0, 220.0, 200.0],
        t1_us=[20.0, 40.0, 10.0],
        ripple=[0.0] * 3,
        defects=Defects([], [], [], []),
        idle_bounds_mhz=[[5700, 6300]] * 3,
        plateau_bounds_mhz=[[5400, 6300]] * 3,
        distortion=[1e-3, 1e-3],
        stray_mhz=[1.0, 2.0],
    )
    # In the first CZ, qubit 0 is on top at 6100 and qubit 1 at 5900; qubit 2 idles at 5910.
    parts = Problem(processor).components(Configuration([6200, 5900, 5910], [6000, 5900]))
    control = processor.control

    def peak(detuning, linewidth):
        return 16 / (linewidth**2 + 16 + detuning**2)

    assert parts["sq_relaxation"][:3] == pytest.approx(0.025 / 3 / np.array([20, 40, 10]))
    assert parts["sq_stray_01_01"][2] == pytest.approx(peak(10, control.sq_linewidth_mhz))
    assert parts["cz_relaxation"][3] == pytest.approx(0.4 * 0.034 * (1 / 20 + 1 / 40))
    assert parts["cz_distortion"][3] == pytest.approx(1e-3 / 9)
    width = control.cz_linewidth_mhz
    assert parts["cz_stray_idle_01_12"][3] == pytest.approx(peak(190, width) + peak(230, width))
    assert parts["cz_stray_idle_12_12"][3] == pytest.approx(peak(30, width))
    assert parts["cz_stray_01_01"][3] == 0


def test_a_cycle_is_two_sq_gates_and_a_cz_and_mechanisms_add_up():
    problem = Problem("surface:3@0")
    report = problem.evaluate(Random()(problem, 0))
    a, b = problem.layout.couplers[5]
    expected = report.sq_error[a] + report.sq_error[b] + report.cz_error[5]
    assert report.cycle_error[5] == pytest.approx(expected)
    assert sum(report.budget.values()) == pytest.approx(report.mean_cycle_error)
    assert min(report.budget.values()) > 0
    assert len(Weights.model_fields) <= 16


@given(LAYOUTS, st.integers(0, 10**6))
def test_options_and_frequencies_translate_both_ways(layout, seed):
    problem = Problem(f"{layout}@{seed}")
    sizes = problem.cost.sizes
    for options in (0 * sizes, sizes - 1, np.random.default_rng(seed).integers(sizes)):
        assert np.array_equal(problem.options(problem.configuration(options)), options)


def test_the_higher_idle_goes_on_top_unless_stated():
    problem = Problem("grid:1x2@0")
    for idles, upper in (([5900, 5800], 0), ([5800, 5900], 1)):
        options = problem.options(Configuration(idles, [5700]))
        assert problem.configuration(options).upper.tolist() == [upper]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([5800, 9000], [5700]), "idle_mhz of 0_1: 9000 MHz is outside"),
        (([5800, 5900], [5.7]), "interaction_mhz of 0_0-0_1"),
        (([5801, 5900], [5700]), "2 MHz grid"),
        (([5800], [5700]), "1 idles"),
        (([5800, np.nan], [5700]), "NaN"),
        (([5800, 5900], [5700], [2]), "upper"),
    ],
)
def test_bad_configurations_are_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem("grid:1x2@0").evaluate(Configuration(*arguments))


def test_options_are_checked_before_a_kernel_sees_them():
    with pytest.raises(InputError, match="no option"):
        Problem("grid:1x2@0").cost.total(np.array([0, 0, 10**6]))


def prefer_5850_then_40_above(processor):
    yield Term(0, (0,), lambda f: 1e-2 * np.abs(f - 5850))
    yield Term(4, (1, 0), lambda f1, f0: 1e-3 * np.abs(f1 - f0 - 40))


@pytest.mark.parametrize("solver", [Snake(start="0_0"), Anneal(50)])
def test_a_users_mechanism_is_reported_and_optimized(solver):
    problem = Problem("grid:2x2@0", mechanisms={"mine": prefer_5850_then_40_above})
    options = np.random.default_rng(0).integers(problem.cost.sizes)
    assert problem.evaluate(problem.configuration(options)).budget["mine"] > 0.01
    assert problem.cost.total(options) == pytest.approx(plain_total(problem, options), rel=1e-4)
    assert solver(problem, 0).idle_mhz[:2] == pytest.approx([5850, 5890], abs=2)


def test_a_mechanism_that_returns_nan_is_refused():
    problem = Problem("grid:1x2@0", mechanisms={"bad": lambda p: [Term(0, (0,), lambda f: np.nan)]})
    with pytest.raises(InputError, match="non-finite"):
        Snake()(problem)
