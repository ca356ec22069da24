"""Amazon Braket's device capabilities."""

import json

import pytest

from snake_env import import_processor

from helpers import written
from lab_files import from_texts, remarks


def braket(fidelity, error):
    pairs = {"0-1": (0.99, 0.002), "1-2": (0.99, 0.002), "2-3": (fidelity, error)}
    gates = {
        p: {"twoQubitGateFidelity": [{"fidelity": f, "standardError": e}]}
        for p, (f, e) in pairs.items()
    }
    return {
        "braketSchemaHeader": {"name": "braket.device_schema.rigetti.rigetti_device_capabilities"},
        "paradigm": {"connectivity": {"connectivityGraph": {"0": ["1"], "1": ["2"], "2": ["3"]}}},
        "standardized": {"twoQubitProperties": gates},
    }


@pytest.mark.parametrize("wrapped", [False, True])
def test_brakets_capabilities_give_the_layout_and_t1(wrapped):
    t1 = {
        "0": {"T1": {"value": 2e-5, "standardError": 1e-6, "unit": "S"}},
        "1": {"T1": {"value": 3e-5}},
    }
    device = {
        "braketSchemaHeader": {"name": "braket.device_schema.rigetti.rigetti_device_capabilities"},
        "paradigm": {"connectivity": {"connectivityGraph": {"0": ["1"], "1": ["0", "2"]}}},
        "standardized": {"oneQubitProperties": t1},
    }
    found = from_texts({"deviceCapabilities": json.dumps(device)} if wrapped else device)
    assert (found.layout.gates[3:], found.t1_us) == (("0-1", "1-2"), pytest.approx([20, 30, 25]))
    assert "max_mhz is missing; drawn" in remarks(found)


def test_json_that_was_saved_as_a_string():
    found = import_processor(*written({"b.json": json.dumps(json.dumps(braket(0.98, 0.01)))}))
    assert (len(found.layout.qubits), len(found.layout.couplers)) == (4, 3)


def test_a_coupler_whose_gate_failed_is_left_out():
    found = import_processor(*written({"b.json": braket(0.5, 1.0)}))
    assert found.layout.gates[4:] == ("0-1", "1-2")
    assert "coupler 2-3: marked as not working" in remarks(found)
