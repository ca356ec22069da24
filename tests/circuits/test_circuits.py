import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env import InputError, Problem, hexagonal_twin, load_processor, named_layout
from snake_env.baselines import Random, Snake, heal
from snake_env.benchmark import load_solver
from snake_env.circuits.catalog import load_circuit
from snake_env.circuits.codes import CODES
from snake_env.circuits.noise import add_noise, memory_experiment
from snake_env.circuits.stim_files import read_schedule
from snake_env.envs import ENVIRONMENTS

from helpers import error_of, finish

stim = pytest.importorskip("stim", reason="needs the qec extra")

COUNTS = {
    "standard": [(17, 24), (49, 80)],
    "hex": [(17, 20), (49, 64)],
    "walking": [(22, 33), (58, 97)],
    "iswap": [(21, 24), (57, 72)],
}
VARIETY = [
    ("hex:3@0", None),
    ("walking:3@0", "objective=detection"),
    ("iswap:3@0", None),
    ("surface:3@0", "gate=fsim"),
    ("surface:5@0", "hex"),
]


def size(layout):
    return len(layout.qubits), len(layout.couplers)


def from_text(tmp_path, text):
    (tmp_path / "c.stim").write_text(str(text))
    return Problem(f"stim:{tmp_path}/c.stim@0")


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("distance", [3, 5, 7])
@pytest.mark.parametrize(("basis", "rounds"), [("Z", 4), ("X", 3)])
def test_generators_have_deterministic_detectors_and_full_distance(code, distance, basis, rounds):
    layout = named_layout(f"{code}:{distance}")
    assert distance == 7 or size(layout) == COUNTS[code][distance // 2 - 1]
    program = memory_experiment(load_circuit(None, layout), rounds, basis)
    assert program.count_determined_measurements() == program.num_detectors + 1
    noisy = add_noise(program, lambda channel, qubits: 1e-3)
    noisy.detector_error_model(decompose_errors=True)  # raises if a detector is random
    assert len(noisy.shortest_graphlike_error()) == distance


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("distance", [3, 5])
def test_the_published_generators_files_have_their_counts_and_optimize(samples, code, distance):
    path = samples / f"stim/{code}_d{distance}.stim"
    problem = Problem(f"stim:{path}@0")
    assert size(problem.layout) == COUNTS[code][distance // 2 - 1]
    assert error_of(problem, Snake()) < 0.8 * np.mean(
        [error_of(problem, Random(), s) for s in range(5)]
    )
    ours = Problem(f"{code}:{distance}@0", path).circuit  # the file runs on our layout too
    assert ours.used.all()
    assert set(ours.gate) == {"iswap" if code == "iswap" else "cz"}


def test_a_quarter_of_the_hex_couplers_run_twice_as_often():
    usage = Problem("hex:5@0").circuit.usage
    assert np.unique(usage / usage.min(), return_counts=True)[1].tolist() == [48, 16]


@pytest.mark.parametrize(
    "task",
    [
        "surface_code:rotated_memory_z",
        "surface_code:unrotated_memory_x",
        "repetition_code:memory",
        "color_code:memory_xyz",
    ],
)
def test_stims_own_circuits_optimize(tmp_path, task):
    program = stim.Circuit.generated(task, distance=5, rounds=7, after_clifford_depolarization=0.01)
    problem = from_text(tmp_path, program)
    assert error_of(problem, Snake()) < np.mean([error_of(problem, Random(), s) for s in range(5)])
    relabelled = memory_experiment(problem.circuit)
    assert relabelled.num_detectors == program.num_detectors
    assert not relabelled.compile_detector_sampler().sample(5).any()


def test_what_real_files_hold(tmp_path):
    problem = from_text(
        tmp_path,
        """
        QUBIT_COORDS(9, 9) 50   # never used
        R 0 2 7 9
        CX sweep[0] 0
        DEPOLARIZE2(0.1) 0 9 30 31
        REPEAT 1000000000 {
            REPEAT 2 {
                CZ 0 2 7 9
                TICK
            }
            CXSWAP 2 7
            M !0
            CX rec[-1] 9
            DETECTOR(1, 2) rec[-1]
        }
        """,
    )
    assert problem.layout.gates == ("0", "2", "7", "9", "0-2", "2-7", "7-9")
    assert problem.circuit.usage == pytest.approx([1.2, 0.6, 1.2])
    assert problem.circuit.gate == ("cz", "iswap", "cz")
    assert problem.circuit.layers == ((0, 2), (1,))


@given(st.lists(st.permutations(range(5)).map(lambda p: tuple(p[:2])), min_size=1, max_size=12))
def test_without_ticks_every_gate_lands_in_a_layer_that_uses_no_qubit_twice(pairs):
    schedule = read_schedule("".join(f"CX {a} {b}\n" for a, b in pairs))
    assert sum(len(layer) * count for layer, count in schedule.layers.items()) == len(pairs)
    assert all(
        len({q for pair in layer for q in pair}) == 2 * len(layer) for layer in schedule.layers
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("CZ 0 1 1 2\nCZ 0 2", "qubits 0 and 2 has no coupler"),
        ("H 0", "no two-qubit gate"),
        ("FROB 0 1", "not a Stim circuit"),
        ("CZ 0 1\nMPP X0*X1*X2\nCZ 0 1", "MPP acts on 3 qubits"),
        ("CZ 0 1 2 3", "uses 4 qubits"),
        ("REPEAT 2 {\n" * 5000, "nest"),
    ],
)
def test_bad_files_are_explained(tmp_path, text, message):
    (tmp_path / "bad.stim").write_text(text)
    with pytest.raises(InputError, match=rf"bad\.stim: .*{message}"):
        Problem("grid:1x3@0", tmp_path / "bad.stim")


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("hex:4", "odd"),
        ("hex:5", "does not fit"),
        ("gate=cnot", "cnot"),
        ("objective=detection", "no detectors"),
    ],
)
def test_bad_circuit_specs_are_explained(spec, message):
    with pytest.raises(InputError, match=message):
        Problem("surface:5@0", spec)


def test_a_code_takes_the_largest_patch_that_fits_and_names_a_missing_coupler():
    assert Problem("willow-105@0", "standard").circuit.name == "standard:7"
    with pytest.raises(InputError, match=r"needs a coupler between 2_[23] and 2_[23]"):
        Problem(load_processor("surface:3@0").without(["2_2-2_3"]), "standard")


def test_a_saved_processor_remembers_its_circuit(cli):
    Path("mine.stim").write_text("CZ 0 1\nTICK\nISWAP 1 2\nISWAP 1 2")
    direct = cli.json("optimize", "stim:mine.stim@3")
    cli.ok("generate", "stim:mine.stim@3", "-o", "p.json")
    Path("mine.stim").unlink()
    assert cli.json("optimize", "p.json")["cycle_error"] == direct["cycle_error"]
    assert direct["budget"]["cphase"] > 0


def test_the_hexagonal_twin_is_the_same_chip_less_one_coupler_per_qubit():
    square = load_processor("hex-square:5@0")
    twin = hexagonal_twin(square)
    assert (size(square.layout), size(twin.layout)) == ((49, 80), (49, 64))
    assert max(map(len, twin.layout.incidence)) == 3
    assert np.array_equal(twin.defects.frequency_mhz, square.defects.frequency_mhz)
    assert np.isin(twin.cz_floor, square.cz_floor).all()
    assert sorted((twin.stray_mhz / square.stray_mhz).round(9))[15:17] == [1e-3, 1]
    assert Problem(twin).circuit.used.all()


@pytest.mark.parametrize(("processor", "circuit"), VARIETY)
def test_kernels_solvers_and_agents_work_on_every_kind_of_circuit(processor, circuit):
    problem = Problem(processor, circuit)
    random = np.mean([problem.evaluate(Random()(problem, s)).objective for s in range(10)])
    specs = "snake snake:scope=3 lookahead anneal:sweeps=70 stitch partition least-regret"
    for spec in [*specs.split(), "agent:assign", "agent:traverse", "agent:model-free"]:
        configuration = load_solver(spec)(problem, 0)
        report = problem.evaluate(configuration)
        total = problem.cost.total(problem.options(configuration)) / len(problem.layout.couplers)
        assert total == pytest.approx(report.objective, rel=2e-4)
        assert report.objective < 0.85 * random, spec
        json.dumps(report.summary(), allow_nan=False)
    start = Random()(problem)
    assert (
        problem.evaluate(heal(problem, start).configuration).objective
        <= problem.evaluate(start).objective
    )


@pytest.mark.parametrize("name", ENVIRONMENTS)
@pytest.mark.parametrize(("processor", "circuit"), VARIETY)
def test_every_environment_runs_every_kind_of_circuit(name, processor, circuit):
    env = gym.make(name, processor=processor.partition("@")[0], circuit=circuit)
    env.reset(seed=0)
    assert 1e-3 < finish(env)[-1][4]["cycle_error"] < 0.5
