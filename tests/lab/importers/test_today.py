"""Which qubits can move, where each gate runs today, and how well."""

import pytest

from snake_env import InputError, Problem, import_processor
from snake_env.lab.advice import working_point
from snake_env.processor.processor import MEASURED_ERROR, TODAY

from helpers import cirq_calibration, quam_state, written
from lab_files import from_texts, remarks

PAIRS = "qubit_a,qubit_b\nA,B"


def metric(processor, name):
    return {gate: value for gate, (value,) in processor.provenance.metrics.get(name, {}).items()}


def platform(*flux_lines):
    configs = {"a/drive": {"frequency": 5.12e9}, "b/drive": {"frequency": 4.83e9}}
    configs |= {line: {"kind": "dc", "offset": 0.1} for line in flux_lines}
    gates = {"single_qubit": {"a": {}, "b": {}}, "two_qubit": {"a-b": {}}}
    return {"configs": configs, "native_gates": gates}


@pytest.mark.parametrize("lines", [(), ("coupler_a/flux",)])
def test_a_platform_with_no_flux_line_on_a_qubit_is_refused(lines):
    with pytest.raises(InputError, match="fixed-frequency qubits, which have nothing to tune"):
        from_texts(platform(*lines))


@pytest.mark.parametrize(
    ("lines", "fixed"),
    [(["a/flux"], [False, True]), (["a/z", "b/z"], [False, False]), (["L4-1"], [False, False])],
)
def test_flux_lines_are_found_by_their_kind(lines, fixed):
    assert from_texts(platform(*lines)).fixed.tolist() == fixed


def test_a_quam_state_with_no_flux_line_is_refused():
    state = quam_state(5100, 4800)
    for qubit in state["qubits"].values():
        qubit |= {"z": None, "__class__": "lab.Transmon"}
    with pytest.raises(InputError, match="fixed-frequency qubits, which have nothing to tune"):
        from_texts(state)


def test_an_inactive_qubit_is_left_out_unless_asked_for(cli):
    state = quam_state(4500, 4990, 5001) | {"active_qubit_names": ["q1", "q2"]}
    state["qubits"]["q3"]["T1"] = 0.9
    found = from_texts(state)
    assert found.layout.gates == ("q1", "q2", "q1-q2")
    assert "qubits q3: not active in the state; left out" in remarks(found)
    assert "qubit q3" not in remarks(found)
    cli.ok("import", "0.txt", "--keep-inactive", "-o", "all.json")
    assert Problem("all.json").layout.qubits == ("q1", "q2", "q3")
    assert len(from_texts(state | {"active_qubit_names": []}).layout.qubits) == 3
    with pytest.raises(InputError, match="leaves no pair; pass --keep-inactive"):
        from_texts(state | {"active_qubit_names": ["q2"]})


LOG = """configuration,gate,frequency_mhz,error
monday,A,5400,0.001
monday,B,5150,0.002
monday,A-B,5210,0.01
friday,A,5330.5,0.0007
friday,B,5020,
friday,B-A,5100,0.006
sunday,A,5200,0.003
"""


def test_a_log_starts_from_its_last_complete_configuration():
    found = from_texts(LOG)
    assert metric(found, TODAY) == {"A": 5330.5, "B": 5020, "A-B": 5100}
    assert metric(found, MEASURED_ERROR) == {"A": 0.0007, "A-B": 0.006}
    assert "today's frequencies are 'friday'" in remarks(found)
    start = working_point(Problem(found))
    assert start.configuration.frequency_mhz.tolist() == [5330.5, 5020, 5100]


def test_a_stated_f01_picks_the_logged_configuration():
    found = from_texts(LOG, "qubit,f01 (MHz)\nA,5400.4\nB,5150")
    assert metric(found, TODAY) == {"A": 5400.4, "B": 5150, "A-B": 5210}
    moved = from_texts(LOG, "qubit,f01 (MHz)\nA,5380\nB,5150")
    assert metric(moved, TODAY) == {"A": 5380, "B": 5150}
    assert not metric(moved, MEASURED_ERROR)


def test_a_logged_interaction_that_is_out_of_reach_is_not_started_from():
    found = from_texts(LOG.replace("5100", "5600"), "qubit,f_max (MHz)\nA,5410\nB,5160")
    assert "cannot reach the logged 5600 MHz" in remarks(found)
    assert metric(found, TODAY) == {"A": 5330.5, "B": 5020}


def test_qibolabs_fidelities():
    fidelities = {"a": [0.9991, 1e-4], "b": [0.0, None], "c": [1.0, 0.0], "d": [0.98, 0.4]}
    qubits = {
        name: {"qubit": {"frequency_01": 5e9 + 1e8 * i}, "rb_fidelity": fidelity}
        for i, (name, fidelity) in enumerate(fidelities.items())
    }
    pairs = {"b-a": {"cz_fidelity": [0.992, None]}, "b-c": {"rb_fidelity": [0.97, 0.01]}}
    found = from_texts({"single_qubits": qubits, "two_qubits": pairs})
    assert metric(found, MEASURED_ERROR) == {"a": 0.0009, "a-b": 0.008}

    old = {"0": {"drive_frequency": 5e9, "gate_fidelity": 0.998}, "1": {"drive_frequency": 5.3e9}}
    measured = {"single_qubit": old, "two_qubit": {"0-1": {"cz_fidelity": 0.97}}}
    found = from_texts({"characterization": measured, "topology": [[0, 1]]})
    assert metric(found, MEASURED_ERROR) == {"0": 0.002, "0-1": 0.03}


def test_quams_fidelities():
    state = quam_state(5100, 4800, 5200)
    state["qubits"]["q1"]["gate_fidelity"] = {"averaged": 0.9993, "x180": 0.99}
    state["qubits"]["q2"]["gate_fidelity"] = {"x180": 0.99}
    macros = {
        "cz_flattop": {"fidelity": {"InterleavedRB": 0.991, "StandardRB": 0.96}},
        "cz_unipolar": {"fidelity": {"InterleavedRB": 0.95}},
    }
    state["qubit_pairs"]["q1-q2"]["macros"] = macros | {"cz": "#./cz_flattop"}
    state["qubit_pairs"]["q2-q3"]["macros"] = macros
    assert metric(from_texts(state), MEASURED_ERROR) == {"q1": 0.0007, "q1-q2": 0.009}


def test_cirqs_pauli_errors_become_average_ones():
    calibration = cirq_calibration({"0_0": 20, "0_1": 30}, [("0_0", "0_1")])
    for name, targets in (
        ("single_qubit_rb_pauli_error_per_gate", ["0_0"]),
        ("two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle", ["0_1", "0_0"]),
    ):
        entry = {"name": name, "targets": targets, "values": [{"doubleVal": 0.003}]}
        calibration["metrics"]["metrics"].append(entry)
    errors = metric(from_texts(calibration), MEASURED_ERROR)
    assert errors == pytest.approx({"0_0": 0.002, "0_0-0_1": 0.0024})


def test_brakets_benchmarks_and_not_its_readout():
    def fidelity(value, method, **more):
        return {"fidelity": value, "fidelityType": {"name": method}, **more}

    of_qubit = [
        fidelity(0.95, "READOUT"),
        fidelity(0.999, "RANDOMIZED_BENCHMARKING"),
        fidelity(0.998, "SIMULTANEOUS_RANDOMIZED_BENCHMARKING"),
    ]
    method = "INTERLEAVED_RANDOMIZED_BENCHMARKING"
    of_pair = [fidelity(0.97, method, gateName="ISWAP"), fidelity(0.99, method, gateName="CZ")]
    device = {
        "braketSchemaHeader": {"name": "braket.device_schema.rigetti.capabilities"},
        "paradigm": {"connectivity": {"connectivityGraph": {"0": ["1"]}}},
        "standardized": {
            "oneQubitProperties": {"0": {"oneQubitFidelity": of_qubit}},
            "twoQubitProperties": {"0-1": {"twoQubitGateFidelity": of_pair}},
        },
    }
    assert metric(from_texts(device), MEASURED_ERROR) == {"0": 0.002, "0-1": 0.01}


@pytest.mark.parametrize(
    ("heading", "cell", "error"),
    [
        ("RB fidelity (%)", "99.92", 0.0008),
        ("1Q gate error", "8e-4", 0.0008),
        ("fidelity", "0.9992", 0.0008),
        ("gate fidelity", "0.96", 0.04),
        ("fidelity", "0.96", None),  # as likely the readout's
        ("readout fidelity", "0.999", None),
        ("CZ fidelity", "0.99", None),
        ("gate error", "0.2", None),  # perhaps in percent
        ("gate fidelity", "1", None),
        ("error", "0.002", None),  # the uncertainty of the T1 beside it
    ],
)
def test_a_qubits_error_in_a_table(heading, cell, error):
    found = from_texts(f"qubit,f01 (GHz),T1 (us),{heading}\nA,5.3,30,{cell}\nB,5.0,25,", PAIRS)
    assert metric(found, MEASURED_ERROR).get("A") == error


def test_a_pairs_fidelity_and_a_column_that_the_user_names():
    files = {
        "q.csv": "qubit,f01 (GHz),quality\nA,5.3,0.97\nB,5.0,",
        "p.csv": "qubit_a,qubit_b,fidelity\nB,A,0.985",
    }
    found = import_processor(*written(files), columns={"fidelity": "quality"})
    assert metric(found, MEASURED_ERROR) == {"A": 0.03, "A-B": 0.015}
    assert not found.provenance.ignored
