"""Files that were once read wrongly with no word said, and others of their kinds."""

import json
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import snake_env
from snake_env import InputError, Problem, import_processor
from snake_env.baselines import Propagate

from helpers import cirq_calibration, quam_state, written

CHIP = {
    "qubits.csv": "qubit,f_max (GHz),anharmonicity (MHz),T1 (us)\nA,5.3,-210,30\nB,5.05,-205,25",
    "pairs.csv": "qubit_a,qubit_b\nA,B",
}
MHZ, T1 = np.array([5100.0, 5180, 5240, 5300]), np.array([24, 26, 2.5, 25])


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def scan(header, values=T1, mhz=MHZ / 1e3, between=","):
    return "\n".join([header, *(f"{f}{between}{x}" for f, x in zip(mhz, values, strict=True))])


def spectrum(path, **settings):
    found = import_processor(*written(CHIP), spectra={"A": path}, **settings).spectra[0]
    return np.array([found.frequency_mhz, found.t1_us])


def said(processor):
    return " ".join(processor.provenance.problems)


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("Gamma1 (1/us)", 1),
        ("Γ₁ [µs⁻¹]", 1),
        ("relaxation rate (1/ms)", 1e3),
        ("decay_rate_per_s", 1e6),
        ("1/T1 (kHz)", 1e3),
        ("T1 (1/us)", 1),
        (r"$\Gamma_1/2\pi$ (kHz)", 1e3 / 2 / np.pi),
        ("gamma1", 1),
        ("Gamma1/ms", 1e3),
        ("Gamma1 1/us", 1),
    ],
)
def test_a_rate_is_inverted(heading, factor):
    (path,) = written({"a.csv": scan(f"Frequency (GHz),{heading}", factor / T1)})
    assert spectrum(path) == pytest.approx(np.array([MHZ, T1]))


def test_rates_in_long_wide_and_qubit_tables():
    long = scan("qubit,frequency (MHz),Gamma1 (1/us)", 1 / T1, [f"A,{f}" for f in MHZ])
    for text in (long, scan("frequency (GHz),A (1/us)", 1 / T1), scan("f (GHz),Gamma1_A", 1 / T1)):
        processor = import_processor(*written(CHIP | {"scans.csv": text}))
        assert processor.spectra[0].t1_us == pytest.approx(T1)
    table = "qubit,f01 (GHz),Gamma1 (1/ms)\nA,5.3,50\nB,5.05,25"
    assert import_processor(*written(CHIP | {"qubits.csv": table})).t1_us == pytest.approx([20, 40])


@pytest.mark.parametrize(
    ("header", "heading", "columns"),
    [
        ("Detuning (MHz),T1 (us)", "Detuning", (T1, [0, 40, 80, 120])),
        ("Frequency (GHz),P1", "P1", ([0.8, 0.8, 0.14, 0.82],)),
        ("Frequency (GHz),T2 echo (us)", "T2 echo", ()),
        ("Flux bias (V),T1 (us)", "Flux bias", ()),
        ("Frequency (GHz),signal (a.u.)", "signal", ()),
        ("Frequency (GHz),Q factor", "Q factor", ()),
        ("Population against detuning", "Population", ()),
    ],
)
def test_a_heading_that_is_not_understood_is_named(header, heading, columns):
    with pytest.raises(InputError, match=f"'{heading}.*--column"):
        spectrum(*written({"a.csv": scan(header, *columns)}))


@pytest.mark.parametrize("header", ["x,y", "qubit tone (GHz),fitted tau (us)", "T1 scan of A"])
def test_other_headings_that_bear_out_a_spectrum_still_do(header):
    assert spectrum(*written({"a.csv": scan(header, 2 * T1)})) == pytest.approx(
        np.array([MHZ, 2 * T1])
    )


@pytest.mark.parametrize("delimiter", [" ", "\t", ","])
@pytest.mark.parametrize("title", ["", "cooldown 7, qubit A\n"])
def test_the_header_of_savetxt_shifts_nothing(delimiter, title):
    header = title + delimiter.join(["frequency_GHz", "T1_us", "T1_err"])
    np.savetxt("a.txt", np.c_[MHZ / 1e3, T1, T1 / 20], delimiter=delimiter, header=header)
    assert spectrum("a.txt", strict=True) == pytest.approx(np.array([MHZ, T1]))


def test_a_column_that_is_headed_by_a_number_sign_stays():
    table = "# qubit f01_GHz\n1 A 5.3\n2 B 5.05"
    assert list(import_processor(*written(CHIP | {"qubits.csv": table})).max_mhz) == [5300, 5050]


def test_numpy_files_are_read_and_never_unpickled():
    np.savez("named.npz", frequency=1e6 * MHZ, t1=T1 / 1e6, temperature=0.012)
    np.savez_compressed("bare.npz", MHZ, 2 * T1)
    np.save("table.npy", np.c_[MHZ, 2 * T1])
    assert spectrum("named.npz") == pytest.approx(np.array([MHZ, T1]))
    assert spectrum("bare.npz") == pytest.approx(np.array([MHZ, 2 * T1]))
    assert spectrum("table.npy") == pytest.approx(np.array([MHZ, 2 * T1]))
    np.savez("history.npz", time_h=[0, 1], frequency_mhz=MHZ, t1_us=[T1 / 2, T1])
    assert spectrum("history.npz", forecast=False) == pytest.approx(np.array([MHZ, T1]))
    np.savez("objects.npz", frequency=MHZ, t1=np.array([{"a": 1}], object))
    with pytest.raises(InputError, match="pickled objects, which we never load"):
        spectrum("objects.npz")


@given(st.integers(0, 500), st.integers(0, 255))
def test_a_damaged_numpy_file_is_read_or_refused(place, byte):
    np.savez("a.npz", frequency=MHZ, t1=T1)
    data = bytearray(Path("a.npz").read_bytes())
    data[place] = byte
    Path("a.npz").write_bytes(data)
    try:
        assert spectrum("a.npz") == pytest.approx(np.array([MHZ, T1]))
    except InputError as error:
        assert "a.npz" in str(error)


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
    assert "drive_frequency is 5000 MHz, but its RX pulse is 4412.3" in said(found)
    agreed = import_processor(*written({"card.json": runcard([4.4123e9, 5e7], [4.412e9, 4.7e9])}))
    assert agreed.max_mhz == pytest.approx([4412, 4700])
    assert "pulse" not in said(agreed)


def test_quams_played_frequency_wins_over_f_01():
    state = quam_state(4810, 5430)
    state["qubits"]["q2"]["f_01"] = 4.81e9
    found = import_processor(*written({"state.json": state}))
    assert list(found.max_mhz) == [4810, 5430]
    assert "q2: f_01 is 4810 MHz, but RF_frequency is 5430" in said(found)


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


def test_an_f12_that_every_qubit_shares_is_left_out():
    qubits = {
        q: {"qubit": {"frequency_01": f, "frequency_12": 4.5e9}}
        for q, f in (("A", 5.061e9), ("B", 5.402e9))
    }
    found = import_processor(
        *written({"c.json": {"single_qubits": qubits, "two_qubits": {"A-B": {}}}})
    )
    assert "anharmonicity_mhz" not in found.provenance.measured
    assert "f12_mhz is 4500 on them all, which looks like a placeholder" in said(found)


@pytest.mark.parametrize(
    ("more", "cells", "report"),
    [
        ("f12 (GHz)", "4.9", "anharmonicity_mhz is 210, but f12 gives 400"),
        ("Gamma1 (1/us)", "0.5", "'T1 (us)' and 'Gamma1 (1/us)' disagree"),
        ("ω01/2π (GHz)", "5.1", "disagree, in 1 of 2 rows"),
    ],
)
def test_a_quantity_that_is_given_twice_is_compared(more, cells, report):
    table = f"qubit,f01 (GHz),anharmonicity (MHz),T1 (us),{more}\nA,5.3,210,30,{cells}\nB,5,210,30,"
    assert report in said(import_processor(*written(CHIP | {"qubits.csv": table})))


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


def test_json_that_was_saved_as_a_string():
    found = import_processor(*written({"b.json": json.dumps(json.dumps(braket(0.98, 0.01)))}))
    assert (len(found.layout.qubits), len(found.layout.couplers)) == (4, 3)


def test_a_coupler_whose_gate_failed_is_left_out():
    found = import_processor(*written({"b.json": braket(0.5, 1.0)}))
    assert found.layout.gates[4:] == ("0-1", "1-2")
    assert "coupler 2-3: marked as not working" in said(found)


@pytest.mark.parametrize(
    ("name", "content", "kind"),
    [
        ("m.json", {"metrics": {"QB1.t1_time": {"value": "3e-05", "unit": "s"}}}, "IQM"),
        ("device.toml", "[device.qubit]\nq01 = { f01 = 4.61e9, f12 = 4.39e9 }", "TOML"),
        ("device.cfg", "[device]\nname = 'x'", "TOML"),
        ("chip.xml", "<?xml version='1.0'?><chip/>", "XML"),
    ],
)
def test_a_format_that_we_do_not_read_is_named_with_the_tables_to_write(name, content, kind):
    with pytest.raises(InputError, match=f"{kind}.*write a table of qubits.*qubit_a and qubit_b"):
        import_processor(*written({name: content}))


@pytest.mark.parametrize("sites", [("0,0", "0,1", "0,2"), ("0,0", "0,1", "1,1"), (",", ",", ",")])
def test_qubits_with_a_common_neighbour_are_kept_apart(sites):
    rows = "\n".join(
        f"{q},{at},{f}" for q, at, f in zip("LMR", sites, (5300, 4900, 5300), strict=True)
    )
    files = {"q.csv": "qubit,row,column,f_max (MHz)\n" + rows, "p.csv": "qubit_a,qubit_b\nL,M\nM,R"}
    problem = Problem(import_processor(*written(files)))
    idles = dict(zip(problem.layout.qubits, Propagate()(problem).idle_mhz, strict=True))
    assert abs(idles["L"] - idles["R"]) > 30


def test_a_resonators_maximum_is_not_the_qubits():
    top = r":math:`\omega^{\textrm{max}}_{%s}/2\pi`"
    table = (
        f",{top % 'r'},{top % '01'},:math:`T_1`\n,MHz,MHz,us\nA,6911,4820,21.5\nB,7035,4395,27.0"
    )
    found = import_processor(*written(CHIP | {"qubits.csv": table}))
    assert [list(x) for x in (found.max_mhz, found.readout_mhz, found.t1_us)] == [
        [4820, 4395],
        [6911, 7035],
        [21.5, 27],
    ]
    with pytest.raises(InputError, match="looks like the resonators'"):
        import_processor(*written(CHIP | {"qubits.csv": "qubit,res dip (GHz)\nA,6.9\nB,7.1"}))


def test_every_command_that_advises_says_that_frequencies_were_drawn(cli):
    calibration = cirq_calibration({"0_0": 20, "0_1": 30}, [("0_0", "0_1")])
    cli.ok("import", *written({"cirq.json": calibration}), "-o", "chip.json")
    assert "drawn at random" in cli.json("optimize", "chip.json", "-o", "c.json")["warnings"][0]
    for command, *rest in (
        ["optimize"],
        ["evaluate", "c.json"],
        ["heal", "c.json"],
        ["refine", "c.json"],
        ["standby", "c.json", "-o", "s"],
        ["maintain", "c.json", "--rounds=1"],
        ["bound"],
    ):
        code, _, err = cli(command, "chip.json", *rest)
        assert (code, "drawn at random" in err) == (0, True), command


@pytest.fixture
def measured(cli):
    table = "qubit,f_max (MHz),T1 (us)\nP1,5410,28\nP2,5190,33\nP3,5370,25\nP4,5220,30"
    files = {"q.csv": table, "p.csv": "qubit_a,qubit_b\nP1,P2\nP2,P3\nP3,P4\nP4,P1"}
    cli.ok("import", *written(files), "-o", "chip.json")
    cli.ok("measure", "chip.json", "--seed=1", "--out=m")
    return [line.split(",")[:4] for line in Path("m/benchmarks.csv").read_text().splitlines()]


def fitted(cli, rows):
    return cli.json("fit", "chip.json", *written({"m/t.csv": "\n".join(map(",".join, rows))}))


def test_a_weight_that_the_data_cannot_determine_stays_and_is_marked(cli, measured):
    found, before = fitted(cli, measured), snake_env.load_processor("chip.json").weights
    assert "cz_relaxation" in found["untrained"]
    assert found["weights"]["cz_relaxation"] == before.cz_relaxation
    assert "cz_distortion" not in found["untrained"]
    assert "not determined" in cli.ok("fit", "chip.json", "m/t.csv")


@pytest.mark.parametrize("cell", ["nan", "", "0", "-0.002", "1.0"])
def test_a_failed_benchmark_is_skipped_and_reported(cli, measured, cell):
    without = fitted(cli, measured[:5] + measured[6:])
    measured[5][3] = cell
    found = fitted(cli, measured)
    assert found["weights"] == without["weights"]
    assert "Skipped 1 of the rows" in found["notes"][0]
    assert "line 6" in found["notes"][0]


def test_fidelities_and_later_sheets_give_the_same_weights(cli, measured):
    clean, (header, *rows) = fitted(cli, measured)["weights"], measured
    turned = [[*row[:3], repr(1 - float(row[3]))] for row in rows]
    assert fitted(cli, [[*header[:3], "fidelity"], *turned])["weights"] == pytest.approx(clean)
    book = openpyxl.Workbook()
    book.active.append(["Benchmarks of cooldown 7"])
    data = book.create_sheet("Data")
    for row in measured:
        data.append(row)
    book.save("m/book.xlsx")
    assert cli.json("fit", "chip.json", "m/book.xlsx")["weights"] == clean
    written({"m/t.csv": "\n".join(map(",".join, [header, *turned]))})
    assert "these are fidelities" in cli.refused("fit", "chip.json", "m/t.csv")
