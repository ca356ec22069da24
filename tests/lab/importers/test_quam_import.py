"""QUAM's state, with its references and its wiring."""

import pytest

from snake_env import InputError, import_processor

from helpers import quam_state, written
from lab_files import remarks


def test_a_quam_state():
    state = {
        "qubits": {
            "q1": {"f_01": 5.1e9, "anharmonicity": 2.1e8, "T1": 2e-5, "T2echo": 1e-5},
            "q2": {"f_01": None, "f_12": 5.1e9, "T1": 30000, "xy": {"RF_frequency": 5.3e9}},
            "q3": {
                "f_01": "#./xy/RF_frequency",
                "anharmonicity": "#/qubits/q1/anharmonicity",
                "T1": None,
            }
            | {
                "xy": {"RF_frequency": 4.9e9},
                "resonator": {"f_01": "#./inferred", "RF_frequency": 7e9},
            },
        },
        "qubit_pairs": {
            "c12": {"qubit_control": "#/qubits/q1", "qubit_target": "#/qubits/q2"},
            "q2-3": {"qubit_control": "#/wiring/elsewhere"},
        },
        "active_qubit_names": ["q1", "q2"],
    }
    for qubit in state["qubits"].values():
        qubit["z"] = {"joint_offset": 0.0}
    found = import_processor(*written({"state.json": state}), keep_inactive=True)
    assert found.layout.gates[3:] == ("q1-q2", "q2-q3")
    assert (found.max_mhz.tolist(), found.anharmonicity_mhz.tolist()) == (
        [5100, 5300, 4900],
        [210, 200, 210],
    )
    assert (found.t1_us, found.readout_mhz[2]) == (pytest.approx([20, 30, 25]), 7000)
    assert found.provenance.measured["t2_us"] == ("q1",)


def test_quams_played_frequency_wins_over_f_01():
    state = quam_state(4810, 5430)
    state["qubits"]["q2"]["f_01"] = 4.81e9
    found = import_processor(*written({"state.json": state}))
    assert list(found.max_mhz) == [4810, 5430]
    assert "q2: f_01 is 4810 MHz, but RF_frequency is 5430" in remarks(found)


@pytest.mark.parametrize(
    ("key", "source"),
    [
        ("opx_output", {"upconverter_frequency": 4.6e9}),
        ("opx_output", {"upconverters": {"1": {"frequency": 4.6e9}}}),
        ("frequency_converter_up", {"LO_frequency": 4.6e9}),
        ("frequency_converter_up", {"local_oscillator": {"frequency": 4.6e9}}),
    ],
)
def test_an_oscillator_is_found_through_the_wiring(key, source):
    state = quam_state(1, 1) | {"ports": {"one": source}}
    for name, mixed in (("q1", 121e6), ("q2", -83e6)):
        del state["qubits"][name]["f_01"]
        state["qubits"][name]["xy"] = {"intermediate_frequency": mixed, key: "#/wiring/xy"}
    wiring = {"wiring": {"xy": "#/ports/one"}, "network": {}}
    both = written({"lab/state.json": state, "lab/wiring.json": wiring})
    for files in (both, both[::-1], ["lab"], written({"whole.json": state | wiring})):
        assert list(import_processor(*files).max_mhz) == [4721, 4517]
    with pytest.raises(InputError, match=r"give wiring\.json too"):
        import_processor(both[0])
