"""Stim circuits as papers publish them: their noise, boundaries and counts of rounds."""

from pathlib import Path

import pytest

from snake_env import Problem, named_layout
from snake_env.baselines import Snake
from snake_env.circuits.cycles import count_cycles, cycles_of
from snake_env.circuits.noise import memory_experiment
from snake_env.qec import detection_rates, noisy_circuit

from helpers import FIXTURES

stim = pytest.importorskip("stim", reason="needs the qec extra")
FILES = FIXTURES / "awkward" / "stim"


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


@pytest.mark.slow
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


def honeycomb(rounds, through_an_ancilla):
    """Pair measurements around a ring of three colours of edges, as in the honeycomb code's EM3.
    Each detector spans five layers, as those of that code do."""
    layers = [[(0, 1), (2, 3), (4, 5)], [(1, 2), (3, 4), (5, 0)], [(0, 3), (1, 4), (2, 5)]]
    lines = ["R 0 1 2 3 4 5", "TICK"]
    for k in range(3 * rounds):
        for a, b in layers[k % 3]:
            gadget = f"R 6\nCX {a} 6 {b} 6\nE(0.001) X{a} X6\nM 6"
            lines.append(gadget if through_an_ancilla else f"MPP Z{a}*Z{b}")
        lines += ["DETECTOR(0, 0, 0) rec[-1] rec[-4] rec[-10] rec[-13]"] * (k > 3)
        lines += ["SHIFT_COORDS(0, 0, 1)", "TICK"]
    return "\n".join([*lines, "M 0 1 2 3 4 5", "OBSERVABLE_INCLUDE(0) rec[-1] rec[-2]"])


def heavy_hex(rounds):
    """An ancilla that measures X and Z checks in turn, and whose paper counts each as a round."""
    lines = ["R 0 1 2"]
    for k in range(rounds):
        lines += ["H 2\nCX 2 0 2 1\nH 2" if k % 2 else "CX 0 2 1 2", "TICK", "MR 2"]
        lines += [
            "DETECTOR(0, 0, 0)" + " rec[-1] rec[-3]" * (k > 1),
            "SHIFT_COORDS(0, 0, 1)",
            "TICK",
        ]
    return "\n".join(lines)


@pytest.mark.parametrize("text", [honeycomb(12, False), honeycomb(12, True), heavy_hex(12)])
def test_a_count_of_rounds_that_is_in_doubt_asks_for_rounds(cli, text):
    Path("c.stim").write_text(text)
    code, out, err = cli("qec", "stim:c.stim@0", "--shots=0")
    assert (code, "12 rounds" in out, "in doubt" in err, "--rounds" in err) == (0, True, True, True)
    assert "doubt" not in cli("qec", "stim:c.stim@0", "--shots=0", "--rounds=12")[2]


def test_a_pair_measurement_through_a_stand_in_ancilla_is_a_pair_measurement(tmp_path):
    (layout, plain), (same, folded) = (noisy(honeycomb(2, x), tmp_path) for x in (False, True))
    assert same.gates == layout.gates
    assert detection_rates(folded).mean == pytest.approx(detection_rates(plain).mean)


def test_counts_that_are_clear_raise_no_doubt(samples):
    circuits = [stim.Circuit.from_file(path) for path in samples.glob("stim/*_d3.stim")]
    for task in (
        "surface_code:rotated_memory_x",
        "repetition_code:memory",
    ):
        circuits.append(stim.Circuit.generated(task, distance=3, rounds=8))
    assert set(map(cycles_of, circuits)) == {(8, ())}
