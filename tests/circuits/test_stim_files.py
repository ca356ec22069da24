"""Reading a Stim file as a circuit, and as a layout."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env import InputError, Problem
from snake_env.baselines import Random, Snake
from snake_env.circuits.codes import CODES
from snake_env.circuits.noise import memory_experiment
from snake_env.circuits.stim_files import read_schedule

from helpers import error_of

stim = pytest.importorskip("stim", reason="needs the qec extra")
COUNTS = {
    "standard": [(17, 24), (49, 80)],
    "hex": [(17, 20), (49, 64)],
    "walking": [(22, 33), (58, 97)],
    "iswap": [(21, 24), (57, 72)],
}


def size(layout):
    return len(layout.qubits), len(layout.couplers)


def from_text(tmp_path, text):
    (tmp_path / "c.stim").write_text(str(text))
    return Problem(f"stim:{tmp_path}/c.stim@0")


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


def test_a_saved_processor_remembers_its_circuit(cli):
    Path("mine.stim").write_text("CZ 0 1\nTICK\nISWAP 1 2\nISWAP 1 2")
    direct = cli.json("optimize", "stim:mine.stim@3")
    cli.ok("generate", "stim:mine.stim@3", "-o", "p.json")
    Path("mine.stim").unlink()
    assert cli.json("optimize", "p.json")["cycle_error"] == direct["cycle_error"]
    assert direct["budget"]["cphase"] > 0
