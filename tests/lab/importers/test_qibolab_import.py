"""qibolab's calibration.json, and its older runcards."""

import json

import pytest

from snake_env import Problem, import_processor
from snake_env.baselines import Random, Snake

from helpers import error_of, written
from lab_files import from_texts, remarks


@pytest.mark.parametrize(
    ("name", "qubits", "couplers", "no_maximum", "above"),
    [("qw5q_platinum", 5, 4, 0, 1), ("qw11q", 16, 22, 7, 4), ("qpu169", 4, 3, 4, 0)],
)
def test_qibolabs_files_import_with_their_gaps_and_optimize(
    samples, name, qubits, couplers, no_maximum, above
):
    processor = import_processor(samples / f"qibolab/{name}.json")
    problems = processor.provenance.problems
    assert (len(processor.layout.qubits), len(processor.layout.couplers)) == (qubits, couplers)
    assert sum("above max_mhz" in line for line in problems) == above
    assert sum("max_mhz is missing" in line for line in problems) == no_maximum + above
    problem = Problem(processor)
    assert error_of(problem, Snake()) < error_of(problem, Random())


def test_a_qibolab_file_of_our_own(tmp_path):
    def qubit(f01, f12, top, t1):
        return {
            "qubit": {"frequency_01": f01, "frequency_12": f12, "maximum_frequency": top},
            "t1": [t1, None],
        }

    qubits = {"0": qubit(4.8e9, 4.6e9, None, 30e3), "1": qubit(5.3e9, None, 5.4e9, 0.0)}
    (tmp_path / "c.json").write_text(
        json.dumps({"single_qubits": qubits, "two_qubits": {"0-1": {}, "1-0": {}}})
    )
    processor = import_processor(tmp_path / "c.json")
    assert processor.layout.gates == ("0", "1", "0-1")
    assert (processor.max_mhz.tolist(), processor.t1_us.tolist()) == ([4800, 5400], [30, 30])
    assert processor.anharmonicity_mhz.tolist() == [200, 200]


def test_an_f12_that_every_qubit_shares_is_left_out():
    qubits = {
        q: {"qubit": {"frequency_01": f, "frequency_12": 4.5e9}}
        for q, f in (("A", 5.061e9), ("B", 5.402e9))
    }
    found = import_processor(
        *written({"c.json": {"single_qubits": qubits, "two_qubits": {"A-B": {}}}})
    )
    assert "anharmonicity_mhz" not in found.provenance.measured
    assert "f12_mhz is 4500 on them all, which looks like a placeholder" in remarks(found)


def runcard(played, stated):
    return {
        "topology": [[0, 1]],
        "native_gates": {
            "single_qubit": {q: {"RX": {"frequency": f}} for q, f in enumerate(played)}
        },
        "characterization": {
            "single_qubit": {q: {"drive_frequency": f} for q, f in enumerate(stated)}
        },
    }


def test_the_pulse_that_is_played_wins_over_a_stated_frequency():
    found = import_processor(*written({"card.json": runcard([4.4123e9, 4.6881e9], [5e9, 5e9])}))
    assert found.max_mhz == pytest.approx([4412.3, 4688.1])
    assert "drive_frequency is 5000 MHz, but its RX pulse is 4412.3" in remarks(found)
    agreed = import_processor(*written({"card.json": runcard([4.4123e9, 5e7], [4.412e9, 4.7e9])}))
    assert agreed.max_mhz == pytest.approx([4412, 4700])
    assert "pulse" not in remarks(agreed)


@pytest.mark.parametrize(
    "topology", ["[[0, 1, 0], [1, 1, 1], [0, 1, 1]]", "['0-1', '2-1']", "{a: [0, 1], b: [1, 2]}"]
)
def test_runcards_topologies(topology):
    qubits = "".join(f"    {q}: {{qubit_freq: 5_{q}00_000_000, T1: 2.e+4}}\n" for q in range(3))
    found = from_texts(f"topology: {topology}\ncharacterization:\n  single_qubit:\n{qubits}")
    assert (found.layout.gates[3:], found.max_mhz.tolist()) == (("0-1", "1-2"), [5000, 5100, 5200])
