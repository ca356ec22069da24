"""The four surface codes: their programs, their specs, and their places on a chip."""

import numpy as np
import pytest

from snake_env import InputError, Problem, hexagonal_twin, load_processor, named_layout
from snake_env.circuits.catalog import load_circuit
from snake_env.circuits.codes import CODES
from snake_env.circuits.noise import add_noise, memory_experiment

stim = pytest.importorskip("stim", reason="needs the qec extra")
COUNTS = {
    "standard": [(17, 24), (49, 80)],
    "hex": [(17, 20), (49, 64)],
    "walking": [(22, 33), (58, 97)],
    "iswap": [(21, 24), (57, 72)],
}


def size(layout):
    return len(layout.qubits), len(layout.couplers)


@pytest.mark.slow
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


def test_a_quarter_of_the_hex_couplers_run_twice_as_often():
    usage = Problem("hex:5@0").circuit.usage
    assert np.unique(usage / usage.min(), return_counts=True)[1].tolist() == [48, 16]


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


def test_the_hexagonal_twin_is_the_same_chip_less_one_coupler_per_qubit():
    square = load_processor("hex-square:5@0")
    twin = hexagonal_twin(square)
    assert (size(square.layout), size(twin.layout)) == ((49, 80), (49, 64))
    assert max(map(len, twin.layout.incidence)) == 3
    assert np.array_equal(twin.defects.frequency_mhz, square.defects.frequency_mhz)
    assert np.isin(twin.cz_floor, square.cz_floor).all()
    assert sorted((twin.stray_mhz / square.stray_mhz).round(9))[15:17] == [1e-3, 1]
    assert Problem(twin).circuit.used.all()


@pytest.mark.parametrize("basis", ["XZ", ""])
def test_a_basis_is_one_letter(basis):
    with pytest.raises(InputError, match="basis"):
        memory_experiment(load_circuit(None, named_layout("standard:3")), 2, basis)
