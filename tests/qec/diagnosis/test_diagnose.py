"""`diagnose`, as a function and as a command."""

import csv
import re
from dataclasses import replace

import numpy as np
import pytest
import stim
from planted_errors import our_code, sample, stims_code, with_planted_errors, write_events

from snake_env import Problem, save_configuration
from snake_env.baselines import Propagate
from snake_env.circuits.noise import add_noise
from snake_env.qec import diagnose, noisy_circuit
from snake_env.rounds.learning.logs import load_log


@pytest.mark.slow
@pytest.mark.parametrize("code", ["standard:5", "hex:5", "walking:5", "iswap:5", "stim"])
def test_a_million_cycles_give_each_two_qubit_error(code):
    noisy, true = with_planted_errors(stims_code(5) if code == "stim" else our_code(code))
    found = diagnose(noisy.without_noise(), sample(noisy, 100_000, bit_packed=True))
    pairs = [gate for gate in found.gates if len(gate.qubits) == 2 and gate.channel == "two-qubit"]
    assert {gate.qubits for gate in pairs} == set(true) and found.cycles == 1_000_000
    assert np.median([abs(gate.error / true[gate.qubits] - 1) for gate in pairs]) < 0.11
    assert np.mean([gate.low <= true[gate.qubits] <= gate.high for gate in pairs]) > 0.86
    assert np.median([gate.high / gate.error for gate in pairs]) < 1.4
    assert {g.qubits for g in found.gates[:2]} == {q for q, x in true.items() if x == 0.035}


def test_the_circuits_own_noise_is_not_read():
    noisy, _ = with_planted_errors(stims_code())
    events = sample(noisy, 2000)
    wrong = stims_code(after_clifford_depolarization=0.1)
    assert diagnose(wrong, events) == diagnose(stims_code(), events)


def test_identities_and_empty_moments_change_nothing():
    circuit = our_code("standard:3", rounds=4)
    events = sample(with_planted_errors(circuit)[0], 2000)
    everyone = " ".join(map(str, range(circuit.num_qubits)))
    marked = stim.Circuit(str(circuit).replace("TICK", f"I {everyone}\nTICK\nTICK"))
    assert diagnose(marked, events) == diagnose(circuit, events)


def test_errors_that_look_alike_are_named_and_may_have_it_all():
    bad = {("single-qubit", (q,)): 0.02 for q in [2]}
    noisy = add_noise(
        stims_code().flattened(), lambda c, q: bad.get((c, q), 2e-3 * (c != "cphase"))
    )
    gate = next(g for g in diagnose(stims_code(), sample(noisy, 50_000)).gates if g.qubits == (2,))
    assert ("readout", (2,)) in gate.alike and gate.low == 0 and gate.high > 0.02


@pytest.mark.slow
def test_one_long_shot_will_do():
    long = stims_code(rounds=200_000, after_clifford_depolarization=4e-3)
    found = diagnose(long, sample(long, 1))
    errors = [gate.error for gate in found.gates if len(gate.qubits) == 2]
    assert found.cycles == 200_000 and np.median(errors) == pytest.approx(4e-3, rel=0.1)


def test_noise_of_another_kind_is_fitted_with_a_warning(cli):
    text = re.sub(
        r"DEPOLARIZE2\((.*)\) (\d+) (\d+)\n",
        r"E(\1) Z\2 X\3\n",
        str(with_planted_errors(stims_code())[0]),
    )
    stims_code().to_file("c.stim")
    write_events("e.b8", stims_code(), sample(stim.Circuit(text), 50_000), "b8")
    code, _, said = cli("diagnose", "c.stim", "e.b8")
    assert code == 0 and "the fit is poor" in said and "may be biased" in said


@pytest.mark.slow
def test_the_command_lists_draws_and_logs(cli, tmp_path):
    problem = Problem("standard:3@0")
    chosen = Propagate(workers=1)(problem)
    save_configuration(chosen, problem.processor, tmp_path / "c.json")
    noisy = noisy_circuit(problem, chosen)
    noisy.to_file(tmp_path / "c.stim")
    write_events(tmp_path / "e.dets", noisy, sample(noisy, 100_000), "dets")
    files = tmp_path / "c.stim", tmp_path / "e.dets"
    logging = "--log", tmp_path / "log.csv", "--processor", "standard:3@0", "--configuration"
    gates = cli.json("diagnose", *files, *logging, "c.json")["gates"]
    assert [g["error"] for g in gates] == sorted((g["error"] for g in gates), reverse=True)
    shown = cli.ok("diagnose", *files, "--plot", tmp_path / "p.png", *logging, tmp_path / "c.json")
    assert "two-qubit {}-{}".format(*gates[0]["qubits"]) in shown and (tmp_path / "p.png").exists()
    log = load_log([tmp_path / "log.csv"], problem)
    assert log.names == ["diagnosis 1", "diagnosis 2"]
    assert np.array_equal(log.sweeps[0].frequency_mhz, chosen.frequency_mhz)
    misses = log.sweeps[0].errors[17:] / problem.evaluate(chosen).cycle_error - 1
    assert np.nanmedian(np.abs(misses)) < 0.15


@pytest.mark.slow
def test_the_log_names_the_higher_idle_as_upper_if_the_configuration_does_not_say(cli, tmp_path):
    problem = Problem("standard:3@0")
    chosen = replace(Propagate(workers=1)(problem), upper=None)
    save_configuration(chosen, problem.processor, "c.json")
    noisy = noisy_circuit(problem, chosen)
    noisy.to_file("c.stim")
    write_events("e.b8", noisy, sample(noisy, 500), "b8")
    chip = "--processor", "standard:3@0", "--configuration", "c.json"
    cli.ok("diagnose", "c.stim", "e.b8", "--log", "log.csv", *chip)

    layout = problem.layout
    rows = list(csv.DictReader((tmp_path / "log.csv").read_text("utf-8").splitlines()))
    higher = chosen.idle_mhz[layout.ends].argmax(axis=1)
    expected = [layout.qubits[pair[end]] for pair, end in zip(layout.couplers, higher, strict=True)]
    assert set(higher) == {0, 1}
    assert [row["upper"] for row in rows[len(layout.qubits) :]] == expected
