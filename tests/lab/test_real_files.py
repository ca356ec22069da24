"""Files as labs and papers publish them. Those in fixtures/awkward have invented values."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from snake_env import InputError, Layout, Problem, explain, import_processor
from snake_env.baselines import Propagate, Snake
from snake_env.lab.importers.columns import LabTables
from snake_env.support.tabular.headings import Heading
from snake_env.support.tabular.quantities import relative_uncertainty

from helpers import FIXTURES, ROOT

FILES = FIXTURES / "awkward"
LAB = sorted((ROOT / "examples/lab").glob("[cqs]*.csv"))
PAPER = {"max_mhz": [4400, 4250, 3900], "anharmonicity_mhz": [205, 215, 220], "t1_us": [14, 19, 28]}
NAMED = {"max_mhz": [5300, 5100, 5400]}
OLD = {"max_mhz": [4100, 4550], "t1_us": [19, 9]}


def read(names, **settings):
    return import_processor(*(FILES / name for name in names.split()), **settings)


@pytest.fixture
def typed(tmp_path):
    def write(*texts, **settings):
        paths = [tmp_path / f"{i}.txt" for i in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text if isinstance(text, str) else json.dumps(text), "utf-8")
        return import_processor(*paths, **settings)

    return write


def said(processor):
    return "\n".join([*processor.provenance.problems, *processor.provenance.ignored])


@pytest.mark.parametrize(
    ("names", "couplers", "values", "remark"),
    [
        ("paper/plain.csv paper/pairs.csv", "0-1 1-2", PAPER, ""),
        ("paper/omega.csv paper/pairs.csv", "0-1 1-2", PAPER, ""),
        ("paper/blank_corner.csv paper/pairs.csv", "0-1 1-2", PAPER, ""),
        ("paper/plain.csv paper/pairs_units.csv", "0-1 1-2", PAPER, "column 'flux'"),
        ("paper/chi.csv paper/pairs.csv", "0-1 1-2", {"t1_us": [14, 19, 28]}, "column 'chi (MHz)'"),
        (
            "paper/readout_fidelity.csv paper/pairs.csv",
            "0-1 1-2",
            {"max_mhz": PAPER["max_mhz"]},
            "column 'F_RO'",
        ),
        ("names/qubits.csv names/couplers.csv", "Q1-Q2 Q2-Q3", NAMED, ""),
        ("names/qubits0.csv names/pairs0.csv", "q0-q1 q1-q2", {**NAMED, "t1_us": [20, 30, 25]}, ""),
        ("names/two_columns.csv names/pairs.csv", "Q1-Q2 Q2-Q3", NAMED, ""),
        (
            "qibolab/stale_f12.json",
            "0-1 1-2",
            {"anharmonicity_mhz": [120] * 3},
            "qubit 2: anharmonicity_mhz is 1550",
        ),
        ("qibolab/leftover_pair.json", "0-1", {"max_mhz": [4900, 4800]}, "coupler 1-2: not a pair"),
        (
            "formats/qibolab_old_parameters.json",
            "0-1",
            {**OLD, "anharmonicity_mhz": [215, 210]},
            "",
        ),
        ("formats/runcard.yml", "0-1", OLD, ""),
    ],
)
def test_each_file_gives_its_right_values(names, couplers, values, remark):
    processor = read(names)
    assert processor.layout.gates[len(processor.layout.qubits) :] == tuple(couplers.split())
    assert {name: getattr(processor, name).tolist() for name in values} == values
    assert remark in said(processor)


def test_long_spectra_of_a_qubit_named_q1():
    (found,) = read("names/qubits.csv names/pairs.csv names/long_spectra.csv").spectra
    assert (found.qubit, found.frequency_mhz.tolist()) == (0, [5000, 5100, 5200, 5250])
    assert found.t1_us == pytest.approx([20, 2, 21, 22])


def test_a_failed_fit_is_reported_and_left_out():
    processor = import_processor(*LAB, spectra={"A2": FILES / "spectrum/failed_fit.csv"})
    assert processor.spectra[1].t1_us == pytest.approx([25, 24, 4.2, 31])
    assert "t1_us is 8000 ± 90000" in said(processor)
    assert "T1err" not in said(processor)


def test_a_value_below_its_own_uncertainty_stays_out_of_the_median(typed):
    processor = typed(
        "qubit,f01 (GHz),T1 (us)\na,5,20(2)\nb,5.1,900 ± 4000\nc,5.2,30\n", "pair\na-b\nb-c"
    )
    assert processor.t1_us.tolist() == [20, 25, 30]
    assert "qubit b: t1_us is 900 ± 4000" in said(processor)


@pytest.mark.parametrize(
    ("cell", "share"),
    [
        ("14 ± 7", 0.5),
        ("14.0(14)", 0.1),
        ("14(1.4)", 0.1),
        ("5 GHz ± 50 MHz", 0.01),
        ("(4+/-1) us", 0.25),
        ("3", 0),
    ],
)
def test_uncertainties_are_read(cell, share):
    assert relative_uncertainty(cell) == pytest.approx(share)


@pytest.mark.parametrize(
    ("field", "headings"),
    [
        (
            "f01_mhz",
            r"ω01/2π;f10;f_ge;ν01;ν_q;ω₀₁/(2π);$\omega_{01}/2\pi$;omega_q/2pi;"
            "E01/h;Qubit frequency, ω_q/2π",
        ),
        (
            "max_mhz",
            r"ω_max/2π;$f_{01}^{\mathrm{max}}$;f_ss;Qubit maximum frequency;"
            "Sweet spot frequency, f01",
        ),
        ("f12_mhz", "f_ef;ω21/2π;ν12"),
        ("anharmonicity_mhz", r"α/2π;$\eta/2\pi$;Qubit anharmonicity, α"),
        ("readout_mhz", "ω_r/2π;f_RO;Readout resonator frequency"),
        ("t1_us", r"T₁;$T_1$ ($\mu$s);Relaxation time T1;Mean T1"),
        ("frequency", "ν;ω/2π (GHz);ω (2π×GHz)"),
        (None, "T2;T2*;g/2π;κ/2π;Coupler frequency;CZ frequency;T1 err;LO frequency;ω02/2π"),
    ],
)
def test_papers_headings_are_known(field, headings):
    found = {text: LabTables().field_of(Heading.of(text)) for text in headings.split(";")}
    assert found == dict.fromkeys(found, field)


def test_frequencies_are_never_drawn_over_a_column_that_may_hold_them(cli):
    Path("q.csv").write_text("qubit,Tone (GHz),T1 (us)\n0,4.4,14\n1,4.25,19\n2,3.9,28\n")
    arguments = "import", "q.csv", FILES / "paper/pairs.csv", "-o", "p.json", "--force"
    assert "--column f01='Tone (GHz)'" in cli.refused(*arguments)
    cli.ok(*arguments, "--column", "f01=Tone (GHz)")
    assert Problem("p.json").processor.max_mhz.tolist() == PAPER["max_mhz"]
    assert "drawn" in cli.ok(*arguments, "--column", "ignore=tone")
    assert "no table has the heading" in cli.refused(*arguments, "--column", "f01=Tune")
    assert "unknown column 'f02'" in cli.refused(*arguments, "--column", "f02=Tone")


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["qubit,f01 (MHz)\na,5.1\nb,5.2", "pair\na-b"], "no usable f01 .*5.1, outside"),
        (["qubit,tone\na,5100\nb,5200", "pair\na-b"], "'tone' may hold"),
        (["Chip,Tone,Life\n1,5.1,20\n2,5.2,30"], "--column FIELD=HEADING"),
        (["qubit,f01\nQ1,5\nQ2,5.2\nQ3,5.1", "Q1,Q2\nQ2,Q3"], "could be a header or a coupler"),
        (
            [{"device": {"lines": [{"name": "a", "freq": {"x": [{"y": 1}]}}]}}],
            "no format that we know",
        ),
        ([{"configs": {}, "native_gates": {}}], "calibration.json"),
        ([{"braketSchemaHeader": {"name": "braket.device_schema.ionq.x"}}], "nothing to tune"),
        (["characterization: [1"], "not valid YAML"),
    ],
)
def test_refusals_name_the_cause(typed, texts, message):
    with pytest.raises(InputError, match=message):
        typed(*texts)


def test_ibms_properties_are_recognized():
    with pytest.raises(InputError, match=r"IBM's backend properties.*nothing to tune"):
        read("formats/ibm_props.json")


@pytest.mark.parametrize(
    "rows",
    [
        "qubit,f01 (GHz),T1 (us),working\na,5,20,yes\nb,5.1,,1\nc,5.2,1,no",
        "qubit,f01 (GHz),T1 (us),Status\na,5,20,OK\nb,5.1,,\nc,5.2,1,not working",
        "qubit,f01 (GHz),T1 (us),dead\na,5,20,0\nb,5.1,,0\nc,5.2,1,TRUE",
        "qubit,f01 (GHz),T1 (us)\na,5,20\nb,5.1,\nc,dead,1",
    ],
)
def test_a_qubit_marked_as_not_working_is_left_out(typed, rows):
    processor = typed(rows, "pair\na-b\nb-c")
    assert (processor.layout.gates, processor.t1_us.tolist()) == (("a", "b", "a-b"), [20, 20])
    assert "qubit c: marked as not working; left out" in said(processor)


def test_a_quam_state(typed):
    state = {
        "qubits": {
            "q1": {"f_01": 5.1e9, "anharmonicity": 2.1e8, "T1": 2e-5, "T2echo": 1e-5, "z": {}},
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
    found = typed(state)
    assert found.layout.gates[3:] == ("q1-q2", "q2-q3")
    assert (found.max_mhz.tolist(), found.anharmonicity_mhz.tolist()) == (
        [5100, 5300, 4900],
        [210, 200, 210],
    )
    assert (found.t1_us, found.readout_mhz[2]) == (pytest.approx([20, 30, 25]), 7000)
    assert "qubits q3: not active" in said(found)
    assert found.provenance.measured["t2_us"] == ("q1",)


@pytest.mark.parametrize("wrapped", [False, True])
def test_brakets_capabilities_give_the_layout_and_t1(typed, wrapped):
    t1 = {
        "0": {"T1": {"value": 2e-5, "standardError": 1e-6, "unit": "S"}},
        "1": {"T1": {"value": 3e-5}},
    }
    device = {
        "braketSchemaHeader": {"name": "braket.device_schema.rigetti.rigetti_device_capabilities"},
        "paradigm": {"connectivity": {"connectivityGraph": {"0": ["1"], "1": ["0", "2"]}}},
        "standardized": {"oneQubitProperties": t1},
    }
    found = typed({"deviceCapabilities": json.dumps(device)} if wrapped else device)
    assert (found.layout.gates[3:], found.t1_us) == (("0-1", "1-2"), pytest.approx([20, 30, 25]))
    assert "max_mhz is missing; drawn" in said(found)


@pytest.mark.parametrize(
    "topology", ["[[0, 1, 0], [1, 1, 1], [0, 1, 1]]", "['0-1', '2-1']", "{a: [0, 1], b: [1, 2]}"]
)
def test_runcards_topologies(typed, topology):
    qubits = "".join(f"    {q}: {{qubit_freq: 5_{q}00_000_000, T1: 2.e+4}}\n" for q in range(3))
    found = typed(f"topology: {topology}\ncharacterization:\n  single_qubit:\n{qubits}")
    assert (found.layout.gates[3:], found.max_mhz.tolist()) == (("0-1", "1-2"), [5000, 5100, 5200])


@pytest.mark.parametrize(
    ("graph", "pairs"),
    [(nx.star_graph(4), 6), (nx.cycle_graph(6), 6), (nx.path_graph(3), 1), (nx.ladder_graph(3), 4)],
)
def test_off_a_square_lattice_qubits_with_a_common_neighbour_couple(graph, pairs):
    assert len(Layout.from_graph(graph).diagonal) == pairs


def test_the_star_chips_outer_qubits_keep_apart(samples):
    problem = Problem(import_processor(samples / "qibolab/qw5q_platinum.json"))
    for solver in (Snake(), Propagate()):
        assert np.diff(np.sort(solver(problem).idle_mhz)).min() > 15


@pytest.mark.parametrize("circuit", ["xeb", "xeb,gate=fsim", "arbitrary"])
@pytest.mark.parametrize("gate", [8, 25])
def test_an_explanation_adds_up(circuit, gate):
    problem = Problem("surface:3@0", circuit)
    configuration = Snake()(problem)
    found = explain(problem, configuration, problem.layout.gates[gate])
    assert sum(c.error for c in found.collisions) == pytest.approx(found.by_mechanism["stray"])
    assert sum(found.by_mechanism.values()) == pytest.approx(
        problem.evaluate(configuration).gate_error[gate]
    )
    assert len(found.places) == (1 if gate == 8 else 4 if "fsim" in circuit else 2)
    options = problem.options(configuration)
    moved = np.where(np.arange(41) == gate, 0, options)
    assert found.added_cost[0] == pytest.approx(
        problem.cost.total(moved) - problem.cost.total(options), rel=1e-3
    )
    if gate == 8:
        same = next(c for c in found.collisions if c.transitions == "01-01")
        assert same.resonance_mhz == configuration.idle_mhz[problem.layout.index[same.neighbour]]


def test_both_commands_explain_as_text_and_as_a_plot(cli):
    text = cli.ok(
        "optimize", "grid:2x3@0", "-o", "c.csv", "--explain", "0_1-1_1", "--plot", "g.png"
    )
    assert all(part in text for part in ("0_1 sits at", "collisions", "relaxation"))
    assert Path("g.png").stat().st_size > 10_000
    assert (
        cli.json("evaluate", "grid:2x3@0", "c.csv", "--explain", "Q0_1")["explanation"]["gate"]
        == "0_1"
    )
    assert "9_9" in cli.refused("optimize", "grid:2x3@0", "-o", "d.csv", "--explain", "9_9")
    assert not Path("d.csv").exists()
