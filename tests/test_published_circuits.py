"""Stim circuits as papers publish them."""

from pathlib import Path

import pytest

from snake_env import Problem, named_layout
from snake_env.baselines import Snake
from snake_env.circuits.noise import count_cycles, memory_experiment
from snake_env.qec import detection_rates, noisy_circuit

stim = pytest.importorskip("stim", reason="needs the qec extra")
FILES = Path(__file__).parent / "fixtures" / "awkward" / "stim"


def run(cli, name, *arguments):
    return cli.json("qec", f"stim:{FILES / name}.stim@0", "--workers=1", *arguments)["circuits"][0]


def noisy(text, tmp_path):
    (tmp_path / "c.stim").write_text(text)
    problem = Problem(f"stim:{tmp_path}/c.stim@0")
    return problem.layout, noisy_circuit(problem, Snake()(problem))


def test_an_echo_beside_the_readout_still_idles(cli):
    beside, apart = (run(cli, name, "--shots=0") for name in ("echo_in_readout", "echo_own_tick"))
    assert beside["detection_rate"] == pytest.approx(0.044, abs=0.001)
    assert beside["exact_budget"]["data idle"] == pytest.approx(apart["exact_budget"]["data idle"])
    assert beside["rounds"] == apart["rounds"] == 4


def test_an_ancilla_that_is_used_twice_does_not_double_the_rounds(cli):
    assert run(cli, "shared_ancilla_4_rounds", "--shots=200")["rounds"] == 4
    assert run(cli, "shared_ancilla_4_rounds", "--shots=0", "--rounds=2")["rounds"] == 2
    assert "4 rounds" in cli.ok("qec", f"stim:{FILES}/shared_ancilla_4_rounds.stim@0", "--shots=0")


@pytest.mark.parametrize("code", ["standard", "hex", "walking", "iswap"])
@pytest.mark.parametrize("rounds", [1, 2, 5, 6])
def test_our_own_codes_count_the_rounds_that_they_were_built_with(code, rounds):
    assert count_cycles(memory_experiment(Problem(f"{code}:3@0").circuit, rounds)) == rounds


def test_the_sample_circuits_have_eight_rounds(samples):
    counts = {count_cycles(stim.Circuit.from_file(path)) for path in samples.glob("stim/*_d3.stim")}
    assert counts == {8}


def test_a_code_that_matching_cannot_decode_still_gives_its_detection_rates(cli):
    text = cli.ok("qec", f"stim:{FILES}/undetectable.stim@0", "--shots=100")
    assert "mean detection rate" in text
    assert text.splitlines()[-1].endswith(
        "some errors flip the observable, and no detector sees them"
    )


def test_a_closing_mpp_is_an_ideal_boundary(cli):
    found = cli.json("optimize", f"stim:{FILES}/mpp_boundary.stim@0")
    assert (found["qubits"], found["couplers"]) == (5, 4)
    assert len(named_layout(f"stim:{FILES}/mpp_decomposed.stim").couplers) == 6
    assert run(cli, "mpp_boundary", "--shots=0")["detection_rate"] > 0


def test_both_boundaries_get_no_noise_and_no_coupler(tmp_path):
    ends = "MPP Z0*Z2*Z3\nMZZ 0 2\nTICK\n"
    layout, circuit = noisy(
        f"{ends}CZ 0 1 2 3\nTICK\nCZ 1 2\nTICK\n{ends}DETECTOR rec[-1] rec[-3]", tmp_path
    )
    assert layout.gates[4:] == ("0-1", "1-2", "2-3")
    assert "readout" not in detection_rates(circuit).exact_budget


@pytest.mark.parametrize("pair", ["MZZ {} {}", "MPP Z{}*Z{}", "MXX {} {}"])
def test_pair_measurements_run_on_couplers(pair, tmp_path):
    once = f"{pair.format(0, 1)}\nTICK\n{pair.format(1, 2)}\nTICK\n"
    checks = "DETECTOR rec[-1] rec[-3]\nDETECTOR rec[-2] rec[-4]\n"
    layout, circuit = noisy(f"R 0 1 2\nTICK\n{once}REPEAT 3 {{\n{once}{checks}}}", tmp_path)
    assert layout.gates[3:] == ("0-1", "1-2")
    budget = detection_rates(circuit).exact_budget
    assert budget["readout"] == pytest.approx(2 * 8e-3, rel=0.02)
    assert budget["two-qubit"] > 0
