"""What is worked out from other values is not called measured, and what is accepted is solvable."""

import pytest

from snake_env import InputError, Problem
from snake_env.lab.advice import working_point
from snake_env.lab.importers import summary

from helpers import quam_state, written
from lab_files import from_texts, remarks

PAIRS = "qubit_a,qubit_b\nA,B"


def derived(processor):
    return {each.field: each.names for each in summary.derivations(processor)}


def test_f12_is_held_against_the_f01_that_was_stored_with_it():
    levels = {"a": (4.87e9, 4.655e9), "b": (4.5e9, 4.3e9)}
    qubits = {q: {"qubit": {"frequency_01": f, "frequency_12": g}} for q, (f, g) in levels.items()}
    configs = {"a/drive": {"frequency": 5.1e9}, "a/flux": {}, "b/flux": {}}
    found = from_texts(
        {"single_qubits": qubits, "two_qubits": {"a-b": {}}},
        {"configs": configs, "native_gates": {"single_qubit": {"a": {}, "b": {}}}},
    )
    assert found.anharmonicity_mhz.tolist() == [215, 200]
    assert found.provenance.measured["anharmonicity_mhz"] == ("b",)
    assert derived(found) == {"anharmonicity_mhz": ["a", "b"]}
    assert "anharmonicity_mhz" not in summary.measured_fields(found)
    assert "anharmonicity_mhz" not in summary.assumed_fields(found)


def test_quams_f12_likewise():
    state = quam_state(5100, 4800)
    state["qubits"]["q1"] |= {"f_01": 4.9e9, "f_12": 4.68e9, "anharmonicity": None}
    assert from_texts(state).anharmonicity_mhz.tolist() == [220, 205]


def test_estimates_are_not_measured():
    scan = "qubit,frequency (MHz),T1 (us)\nB,4800,20\nB,4850,22\nB,4900,30"
    found = from_texts(
        "qubit,f_max (MHz),f01 (MHz),T1 (us),T2 (us)\nA,5400,5300,30,10\nB,5000,4900,,10",
        "qubit_a,qubit_b,ZZ (kHz)\nA,B,60",
        scan,
    )
    assert found.t1_us.tolist() == [30, 22]
    assert derived(found) == {"t1_us": ["B"], "flux_noise": ["A", "B"], "stray_mhz": ["A-B"]}
    measured = found.provenance.measured
    assert measured["t1_us"] == measured["flux_noise"] == ("A",)
    assert "stray_mhz" not in measured  # It rests on assumed anharmonicities.


def test_a_maximum_beyond_the_measured_part_of_a_curve_is_not_measured():
    curved = {"frequency_01": 5e9, "flux_coefficients": [-2.0, 0.4, 0.0]}
    qubits = {"a": {"qubit": curved}, "b": {"qubit": {"frequency_01": 4.6e9}}}
    found = from_texts({"single_qubits": qubits, "two_qubits": {"a-b": {}}})
    assert found.max_mhz[0] == pytest.approx(5020)
    assert "max_mhz" not in found.provenance.measured
    assert derived(found) == {"max_mhz": ["a"]}


def test_an_inferred_asymmetry_is_named_and_keeps_no_pair_apart():
    state = quam_state(6100, 5000)
    state["qubits"]["q1"] |= {"freq_vs_flux_01_quad_term": -8e9, "phi0_voltage": 0.7}
    found = from_texts(state)
    assert "give an asymmetry of 0.86" in remarks(found)
    assert "flux curve" not in found.provenance.measured
    assert found.idle_bounds_mhz[0, 0] > 5600
    assert found.plateau_bounds_mhz[0, 0] < 5205
    assert Problem(found).grid.sizes.all()


def test_a_stated_asymmetry_leaves_out_the_pair_that_it_keeps_apart():
    qubits = "qubit,f01 (MHz),asymmetry\nA,6100,0.86\nB,5000,\nC,5300,"
    found = from_texts(qubits, PAIRS + "\nB,C")
    assert found.layout.gates[3:] == ("B-C",)
    assert "by its asymmetry of 0.86, so it cannot meet B" in remarks(found)
    assert working_point(Problem(found)).configuration.idle_mhz.tolist() == [6100, 5000, 5300]
    with pytest.raises(InputError, match=r"no pair .* asymmetry of 0\.86"):
        from_texts(qubits, PAIRS)


def test_an_idle_outside_its_stated_bounds_is_named():
    found = from_texts(
        "qubit,f01 (MHz),idle_min (MHz),f_max (MHz)\nA,5100,5200,5400\nB,5000,,", PAIRS
    )
    assert "qubit A: it idles at 5100 MHz, outside its bounds of 5200 to 5400" in remarks(found)


def test_the_command_shows_each_value_with_its_origin(cli):
    qubits = "qubit,f01 (GHz),f12 (GHz),T1 (us),gate error\nA,5.3,5.088,31.5,4e-4\nB,5.0,4.8,,"
    files = written({"q.csv": qubits, "p.csv": PAIRS})
    lines = cli.ok("import", *files, "-o", "chip.json").splitlines()
    (row,) = (line.split() for line in lines if line.split()[:1] == ["A"])
    assert row[:5] + row[-1:] == ["A", "5300.0", "?5300.0", "~212.0", "31.5", "4.0e-04"]
    assert "Derived: anharmonicity_mhz from f12 (A, B)" in lines
    found = cli.json("import", *files, "-o", "chip.json", "--force")
    assert found["measured"] == {"t1_us": 1}
    assert found["values"]["B"]["t1_us"] == {"value": 31.5, "origin": "assumed"}
    assert not found["unused"]
