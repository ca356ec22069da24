"""Detection rates, their budgets, and the objective that is made from them."""

import numpy as np
import pytest

from snake_env import Problem, qec
from snake_env.baselines import Snake
from snake_env.circuits.codes import CODES
from snake_env.circuits.noise import detection_sensitivity

stim = pytest.importorskip("stim", reason="needs the qec extra")


def noisy(spec, circuit=None, **settings):
    problem = Problem(spec, circuit)
    return qec.noisy_circuit(problem, Snake()(problem), **settings)


@pytest.mark.slow
@pytest.mark.parametrize("code", CODES)
def test_analytic_detection_rates_agree_with_sampling(code):
    circuit, shots = noisy(f"{code}:3@0"), 400_000
    rates = qec.detection_rates(circuit).rates
    sampled = circuit.compile_detector_sampler(seed=0).sample(shots).mean(axis=0)
    sigmas = (sampled - rates) / np.sqrt(rates * (1 - rates) / shots)
    assert np.abs(sigmas).max() < 4.5
    assert np.mean(sigmas**2) < 1.8


def test_the_budgets_add_up_and_the_linear_one_is_the_effect_of_switching_a_channel_off():
    whole = qec.detection_rates(noisy("hex:3@0"))
    assert sum(whole.linear_budget.values()) == pytest.approx(whole.mean)
    assert sum(whole.exact_budget.values()) == pytest.approx(
        -np.log(1 - 2 * whole.rates).mean() / 2
    )
    less = qec.detection_rates(noisy("hex:3@0", scale={"readout": 0}))
    assert whole.mean - less.mean == pytest.approx(whole.linear_budget["readout"])


def test_the_detection_objective_is_the_gates_part_of_the_detection_rate():
    problem = Problem("hex:3@0", "objective=detection")
    sensitivity = detection_sensitivity(problem.circuit)
    for configuration in (Snake()(problem), Snake(1)(problem)):
        budget = qec.detection_rates(qec.noisy_circuit(problem, configuration)).exact_budget
        predicted = problem.evaluate(configuration).objective * sensitivity[17:].sum()
        assert predicted == pytest.approx(budget["single-qubit"] + budget["two-qubit"], rel=0.01)


@pytest.mark.slow
def test_optimizing_for_the_hex_circuit_beats_optimizing_for_xeb():
    rates = []
    for seed in range(4):
        problem = Problem(f"hex-square:5@{seed}", "objective=detection")
        found = [Snake()(problem), Snake()(Problem(problem.processor, "xeb"))]
        rates.append(
            [qec.detection_rates(qec.noisy_circuit(problem, c, rounds=4)).mean for c in found]
        )
    ours, xeb = np.mean(rates, axis=0)
    assert ours < xeb
