"""Logical errors per cycle, and Λ."""

import pytest

from snake_env import Problem, qec
from snake_env.baselines import Random, Snake
from snake_env.circuits.cycles import count_cycles
from snake_env.qec.logical import LogicalError

stim = pytest.importorskip("stim", reason="needs the qec extra")


@pytest.mark.slow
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
