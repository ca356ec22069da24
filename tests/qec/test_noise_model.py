"""From a configuration to a noisy circuit, with a data qubit's wait."""

import numpy as np
import pytest

from snake_env import Problem, generate, qec
from snake_env.baselines import Propagate, Random, Snake
from snake_env.qec import detection_rates, noisy_circuit

stim = pytest.importorskip("stim", reason="needs the qec extra")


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


def test_the_memory_objective_adds_the_wait_and_nothing_else():
    chip = generate("standard:3", 0, family="measured")
    plain, memory = (Problem(chip, f"objective={name}") for name in ("detection", "memory"))
    chosen = Random()(plain, 0)
    report = memory.evaluate(chosen)
    assert report.mean_cycle_error == plain.evaluate(chosen).mean_cycle_error
    assert report.objective > plain.evaluate(chosen).objective
    assert memory.cost.total(memory.options(chosen)) / 24 == pytest.approx(report.objective, 1e-4)
    assert np.count_nonzero(memory.circuit.wait_weights) == 9
    rates = [
        detection_rates(noisy_circuit(memory, Propagate(workers=1)(p))).mean
        for p in (memory, plain)
    ]
    assert rates[0] < rates[1]


def test_a_wait_follows_the_idle_only_where_that_is_asked_for():
    def waits(problem, **how):
        noisy = noisy_circuit(problem, Random()(problem, 0), **how)
        return {
            x.targets_copy()[0].value: x.gate_args_copy()[0] for x in noisy if x.tag == "data idle"
        }

    plain, memory = Problem("standard:3@0"), Problem("standard:3@0", "objective=memory")
    assert set(waits(plain).values()) == set(waits(memory, wait=False).values()) == {9e-3}
    assert waits(plain, wait=True) == waits(memory)
    parts = plain.evaluate(Random()(plain, 0)).by_mechanism
    per_gate = 1.5 * (parts["relaxation"] + parts["dephasing"])
    for qubit, error in waits(memory).items():
        linear = per_gate[qubit] * 450 / plain.processor.control.sq_ns
        assert error == pytest.approx(-0.75 * np.expm1(-linear / 0.75), rel=1e-4)
