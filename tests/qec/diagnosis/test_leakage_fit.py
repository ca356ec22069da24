"""Leakage, planted in simulated events and found in Google's."""

import numpy as np
import pytest
import stim
from planted_errors import sample, stims_code, with_planted_errors, write_events

from snake_env.qec import diagnose
from snake_env.studies.detection_events import stated_cz_errors
from snake_env.studies.planted_leakage import leaky_events

DATA_QUBITS = (1, 3, 5, 8, 10, 12, 15, 17, 19)
RATES = {1: 2e-3, 3: 2e-3, 10: 10e-3, 17: 5e-3}


@pytest.mark.slow
def test_planted_leakage_is_found_and_not_blamed_on_the_gates():
    circuit = stims_code(rounds=30)
    noisy, true = with_planted_errors(circuit)
    events = leaky_events(noisy, RATES, survival=0.75, shots=15_000, seed=0)
    found = diagnose(circuit, events)
    assert found.leakage[0].qubits == (10,)
    rates = {leak.qubits[0]: leak.error for leak in found.leakage}
    planted = [RATES.get(qubit, 0) for qubit in DATA_QUBITS]
    assert [rates[qubit] for qubit in DATA_QUBITS] == pytest.approx(planted, rel=0.2, abs=1.5e-3)
    assert found.leaked_cycles == pytest.approx(4, rel=0.25)
    assert found.fitted_detection_rate == pytest.approx(events.mean(), rel=0.01)
    beside = [gate for gate in found.gates if gate.qubits in true and 10 in gate.qubits]
    assert np.mean([gate.error - true[gate.qubits] for gate in beside]) == pytest.approx(
        0, abs=2e-3
    )


@pytest.mark.parametrize("rounds, shots", [(1, 2000), (10, 3), (10, 20_000)])
def test_events_without_leakage_show_none(rounds, shots):
    circuit = stims_code(rounds=rounds)
    found = diagnose(circuit, sample(with_planted_errors(circuit)[0], shots))
    assert found.leakage == [] and found.leaked_cycles is None


@pytest.mark.slow
def test_the_command_lists_and_draws_heavy_leakage(cli, tmp_path):
    circuit = stims_code()
    events = leaky_events(with_planted_errors(circuit)[0], {10: 0.04}, 0.9, 10_000, seed=0)
    circuit.to_file("c.stim")
    write_events("e.b8", circuit, events, "b8")
    assert cli.json("diagnose", "c.stim", "e.b8")["leakage"][0]["qubits"] == [10]
    assert "leakage 10" in cli.ok("diagnose", "c.stim", "e.b8", "--plot", "p.png")
    assert (tmp_path / "p.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize("distance", [3, 5])
def test_googles_experiments_give_the_calibrated_mean_at_any_length(samples, distance):
    means = []
    for folder in sorted((samples / "sycamore-2022").glob(f"*_d{distance}_*")):
        events = folder / "detection_events.b8"
        noisy = stim.Circuit.from_file(folder / "circuit_noisy.stim")
        found = diagnose(folder / "circuit_ideal.stim", events)
        assert found == diagnose(noisy, events)
        assert found.fitted_detection_rate == pytest.approx(found.detection_rate, rel=0.03)
        means.append(np.mean([gate.error for gate in found.gates if len(gate.qubits) == 2]))
        assert means[-1] == pytest.approx(np.mean([*stated_cz_errors(noisy).values()]), rel=0.25)
    short, long = means
    assert long == pytest.approx(short, rel=0.15)
