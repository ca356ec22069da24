"""The physical families' extra terms and weights, and their stray term against QuTiP."""

from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import snake_env
from snake_env import InputError, Problem, generate, load_weights
from snake_env.baselines import Linear, Snake
from snake_env.benchmark.suite import load_suite
from snake_env.processor.family import load_family
from snake_env.processor.processor import Defects, ExtraTerms
from snake_env.studies import spectator

PHYSICAL = "sycamore-physical"


def with_defect(processor, qubit=0, frequency_mhz=0.0):
    """With a flat T1, and one defect or none."""
    n = int(frequency_mhz > 0)
    defects = Defects([qubit] * n, [frequency_mhz] * n, [0.5] * n, [2.0] * n)
    return replace(processor, defects=defects, ripple=0 * processor.ripple)


@given(
    st.integers(0, 99),
    st.sampled_from(["xeb", "arbitrary", "arbitrary,gate=fsim", "xeb,gate=iswap"]),
)
def test_the_kernels_agree_with_the_plain_estimator(seed, circuit):
    problem = Problem(generate("grid:2x3", seed, family=PHYSICAL), circuit)
    options = np.random.default_rng(seed).integers(problem.cost.sizes)
    plain = problem.evaluate(problem.configuration(options)).objective
    assert problem.cost.total(options) / 7 == pytest.approx(plain, rel=2e-4)


def test_the_upper_qubit_relaxes_at_its_second_transition():
    drawn = generate("grid:1x2", 0, family=PHYSICAL)
    clean = with_defect(replace(drawn, t1_us=np.full(2, 20.0)))
    configuration = snake_env.Configuration([5900, 5800], [5700], [0])
    there = 5700 - clean.anharmonicity_mhz[0] / 2

    def relaxation(processor, on):
        problem = Problem(replace(processor, extra_terms=ExtraTerms(second_level=on)))
        return problem.components(configuration)["cz_relaxation"][2]

    assert relaxation(clean, True) == pytest.approx(relaxation(clean, False))
    flawed = with_defect(clean, 0, 2 * round(there / 2))
    # An eighth of the plateau in |2>, at twice the rate, against a half in |1> for the usual 2/5.
    added = 2 / 5 * 0.0255 * (2 / 8) / (1 / 2) * (4 * np.pi * 0.5**2 / 2)
    assert relaxation(flawed, True) - relaxation(flawed, False) == pytest.approx(added, rel=0.01)


@pytest.mark.parametrize(
    ("family", "circuit", "meets"),
    [(PHYSICAL, "arbitrary", True), (PHYSICAL, "xeb", False), ("sycamore", "arbitrary", False)],
)
def test_where_an_sq_gate_meets_its_neighbours_czs(family, circuit, meets):
    met = Problem(generate("grid:1x3", 0, family=family), circuit).circuit.encounters
    assert met["other"][met["gate"] == 0].tolist() == [1] + [4] * meets


def test_a_processor_keeps_its_familys_weights_and_terms(tmp_path):
    family, drawn = load_family("willow"), generate("grid:2x2", 0, family="willow")
    snake_env.save_processor(snake_env.drift(drawn, 1, 0).without(["0_0"]), tmp_path / "chip.json")
    env = gym.make("snake_env/Assign-v1", processor="grid:2x2", family="willow")
    env.reset(seed=0)
    ranked = next(i for i in load_suite("transfer").instances if i.family.name == "willow")
    for problem in (Problem(tmp_path / "chip.json"), env.unwrapped.problem, ranked.problem()):
        assert problem.weights == family.weights != load_weights()
        assert problem.processor.extra_terms.second_level
    assert Problem(drawn, weights="default").weights == load_weights()


def test_a_family_names_a_shipped_base(tmp_path):
    (path := tmp_path / "mine.toml").write_text('base = "willow"\nweights.cz_floor = 2\n')
    assert load_family(path).weights == load_family("willow").weights.model_copy(
        update={"cz_floor": 2}
    )
    path.write_text('base = "mine.toml"\n')
    with pytest.raises(InputError, match="base"):
        load_family(path)


def test_an_imported_chip_has_the_measured_physics_unless_it_asks_for_another(tmp_path):
    (tmp_path / "q.csv").write_text("qubit,f01\na,5.0\nb,5.2\n")
    (tmp_path / "c.csv").write_text("pair\na-b\n")
    usual, measured = snake_env.import_processor(*tmp_path.glob("*.csv")), load_family("measured")
    assert (usual.control, usual.weights) == (measured.control, measured.weights)
    chip = snake_env.import_processor(*tmp_path.glob("*.csv"), family=PHYSICAL)
    assert chip.control.cz_linewidth_mhz == pytest.approx(
        1e3 / np.pi / chip.control.plateau_ns, rel=0.01
    )
    assert Problem(chip).weights == load_family(PHYSICAL).weights


@pytest.mark.long
@pytest.mark.parametrize("name", spectator.CASES)
def test_the_stray_term_is_within_a_factor_of_two_of_qutip(name):
    pytest.importorskip("qutip")
    case, detunings = spectator.CASES[name], spectator.sweep(19)
    truth = np.array([spectator.simulated(load_family(PHYSICAL), case, x) for x in detunings])
    for family, holds in ((PHYSICAL, True), ("willow", True), ("sycamore", False)):
        estimate = spectator.estimated(load_family(family), case, detunings)
        assert all(0.5 < x < 2 for x in spectator.ratios(detunings, estimate, truth)) == holds


def test_the_estimator_free_features_show_the_second_transition():
    problem = Problem(generate("surface:5", 10**6, family=PHYSICAL))
    blind, snake = (
        problem.evaluate(solve(problem, 0)).mean_cycle_error for solve in (Linear(), Snake())
    )
    assert blind < snake
