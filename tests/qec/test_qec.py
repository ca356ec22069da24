from pathlib import Path

import numpy as np
import pytest

from snake_env import Problem, qec
from snake_env.baselines import Random, Snake
from snake_env.circuits.codes import CODES
from snake_env.circuits.cycles import count_cycles
from snake_env.circuits.noise import detection_sensitivity
from snake_env.qec.logical import LogicalError

stim = pytest.importorskip("stim", reason="needs the qec extra")


def noisy(spec, circuit=None, **settings):
    problem = Problem(spec, circuit)
    return qec.noisy_circuit(problem, Snake()(problem), **settings)


@pytest.mark.parametrize("code", CODES)
def test_analytic_detection_rates_agree_with_sampling(code):
    circuit, shots = noisy(f"{code}:3@0"), 400_000
    rates = qec.detection_rates(circuit).rates
    sampled = circuit.compile_detector_sampler(seed=0).sample(shots).mean(axis=0)
    sigmas = (sampled - rates) / np.sqrt(rates * (1 - rates) / shots)
    assert np.abs(sigmas).max() < 4.5
    assert np.mean(sigmas**2) < 1.8


def test_the_channels_follow_table_a1():
    problem = Problem("iswap:3@0")
    configuration = Snake()(problem)
    report, found = problem.evaluate(configuration), {}
    for item in qec.noisy_circuit(problem, configuration):
        found.setdefault(item.tag, (item.gate_args_copy(), [t.value for t in item.targets_copy()]))
    (p,), (qubit, *_) = found["single-qubit"]
    assert p == pytest.approx(1.5 * report.sq_error[qubit])
    (p,), (a, b, *_) = found["two-qubit"]
    (zz,), _ = found["cphase"]
    assert p + zz == pytest.approx(1.25 * report.cz_error[problem.layout.coupler_index[a, b]])
    assert zz == pytest.approx(0.146**2 / 16, rel=0.15)  # the phase that the paper measured
    assert [found[name][0] for name in ("readout", "reset", "data idle")] == [
        [8e-3],
        [1.5e-3],
        [9e-3],
    ]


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


def test_optimizing_for_the_hex_circuit_beats_optimizing_for_xeb():
    rates = []
    for seed in range(4):
        judge = Problem(f"hex-square:5@{seed}", "objective=detection")
        found = (Snake()(problem) for problem in (judge, Problem(judge.processor, "xeb")))
        rates.append(
            [qec.detection_rates(qec.noisy_circuit(judge, c, rounds=4)).mean for c in found]
        )
    ours, xeb = np.mean(rates, axis=0)
    assert ours < xeb


def test_better_frequencies_give_fewer_logical_errors():
    problem = Problem("standard:3@1")
    circuits = [qec.noisy_circuit(problem, solver(problem)) for solver in (Snake(), Random())]
    good, bad = qec.logical_errors(circuits, shots=20_000, workers=1)
    assert good.rounds == count_cycles(circuits[0]) == 6
    assert 0 < good.per_cycle.low < good.per_cycle.high < bad.per_cycle.low


def test_lambda_is_recovered_from_known_rates():
    def run(per_cycle):
        return [LogicalError(10**6, round(10**6 * (1 - (1 - 2 * per_cycle) ** 10) / 2), 10)]

    found = qec.suppression({3: run(8e-3), 5: run(4e-3), 7: run(2e-3)})
    assert found.low < 2 < found.high < 2.03


def test_the_qec_command(cli):
    cli.ok("optimize", "hex:3@0", "-o", "c.json")
    (run,) = cli.json("qec", "hex:3@0", "c.json", "--shots", 0, "-o", "noisy.stim")["circuits"]
    saved = qec.detection_rates(stim.Circuit(Path("noisy.stim").read_text()))
    assert saved.mean == pytest.approx(run["detection_rate"], rel=1e-4)
    arguments = ["--distance=3", "--distance=5", "--rounds=2", "--shots=2000", "--workers=1"]
    out = cli.ok("qec", "surface:5@0", *arguments, "--budget")
    assert "standard:5" in out and "Λ = " in out and "Budget of 1/Λ" in out
    assert "no detectors" in cli.refused("qec", "surface:3@0", "--circuit", "xeb")


def test_a_files_circuit_is_decoded(cli, samples):
    found = cli.json(
        "qec", f"stim:{samples}/stim/walking_d3.stim@0", "--shots", 3000, "--workers", 1
    )
    (run,) = found["circuits"]
    assert run["rounds"] == 8
    assert 1e-3 < run["logical_error_per_cycle"]["value"] < 0.05
