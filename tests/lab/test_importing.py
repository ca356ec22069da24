import json
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import snake_env
from snake_env import Configuration, InputError, Problem, import_processor, load_processor
from snake_env.baselines import Random, Snake
from snake_env.support.tabular.quantities import parse_cell

from helpers import error_of

QUBITS = [
    ["qubit", "f_max (GHz)", "f01 (GHz)", "anharmonicity (MHz)", "T1 (us)"],
    ["B1", "5.25", "5.2", "210", "31.5"],
    ["B2", "5.5", "5.41", "205", "12"],
    ["B3", "4.9", "4.9", "220", "44"],
]
COUPLERS = [["qubit_a", "qubit_b"], ["B1", "B2"], ["B2", "B3"]]
SPECTRA = [
    ["qubit", "frequency (MHz)", "T1 (us)"],
    *(["B1", f, t] for f, t in [("5000", "30"), ("5040", "2.5"), ("5100", "33")]),
    *(["B2", f, t] for f, t in [("5000", "10"), ("5100", "14")]),
]


def text(rows, delimiter=","):
    return "".join(delimiter.join(row) + "\n" for row in rows)


def imported(folder, qubits=None, couplers=None, spectra=None, **settings):
    paths = []
    for name, given_, clean in (
        ("q", qubits, QUBITS),
        ("c", couplers, COUPLERS),
        ("s", spectra, SPECTRA),
    ):
        data = text(clean) if given_ is None else given_
        paths.append(folder / f"{name}.csv")
        paths[-1].write_bytes(data if isinstance(data, bytes) else data.encode())
    return import_processor(*paths, **settings)


def physics(processor, folder):
    snake_env.save_processor(processor, folder / "out.json")
    data = json.loads((folder / "out.json").read_text())
    return {key: data[key] for key in ("qubits", "couplers", "stray")}


def test_clean_tables(tmp_path):
    processor = imported(tmp_path, strict=True)
    assert processor.layout.gates == ("B1", "B2", "B3", "B1-B2", "B2-B3")
    assert processor.max_mhz.tolist() == [5250, 5500, 4900]
    assert processor.idle_bounds_mhz[2].tolist() == [4200, 4900]  # far below the family's band
    assert processor.provenance.measured["spectrum"] == ("B1", "B2")
    assert not len(processor.defects.qubit)
    assert "max_mhz" not in processor.assumed_fields()


def test_the_estimator_uses_a_measured_spectrum(tmp_path):
    snake_env.save_processor(imported(tmp_path), tmp_path / "p.json")
    problem = Problem(tmp_path / "p.json")
    for idle, rate in ((5040, 1 / 2.5), (5020, (1 / 30 + 1 / 2.5) / 2), (5200, 1 / 31.5)):
        configuration = Configuration([idle, 5400, 4900], [5000, 4800])
        assert problem.components(configuration)["sq_relaxation"][0] == pytest.approx(
            0.025 * rate / 3
        )
        total = problem.cost.total(problem.options(configuration)) / 2
        assert total == pytest.approx(problem.evaluate(configuration).mean_cycle_error, rel=1e-4)


def swapped(rows):
    return text(zip(*rows, strict=True))


RESPELLINGS = [
    {"qubits": text([*QUBITS, ["Mean", "5.22", "5.17", "212", "29.2"]])},
    {"qubits": f"```csv\n{text(QUBITS)}\n```\n"},
    {"qubits": text([QUBITS[0], ["", "-", "-", "-", "-"], *QUBITS[1:]])},
    {"qubits": text(QUBITS).encode("utf-16")},
    {"qubits": text(QUBITS).replace("us", "µs").replace(",12", ",12 ± 2").encode("cp1252")},
    {"qubits": text(QUBITS).replace("us", "μs").replace("\n", "\r\n").encode("utf-8-sig")},
    {
        "qubits": text(QUBITS, ";").replace(".", ","),
        "spectra": text(SPECTRA, ";").replace(".", ","),
    },
    {
        "qubits": "Cooldown 12\n\n" + text(QUBITS, "\t").upper() + "\t\t\n",
        "couplers": text(COUPLERS).lower(),
    },
    {"qubits": text(QUBITS).replace(",2", ",-2")},
    {"qubits": swapped(QUBITS), "couplers": swapped(COUPLERS), "spectra": swapped(SPECTRA)},
    {
        "qubits": "name,max frequency [Hz],idle/MHz,alpha_GHz,t1_ns\nB3,4.9e9,4900,0.22,44000\n"
        'B1,"5,250,000,000","5,200",-0.21,31500\nB2,5.5e9,5.41 GHz,0.205,12000(300)\n'
    },
    {
        "qubits": text(
            [["qubit", "fmax", "f01", "eta", "T1"], ["", "GHz", "GHz", "MHz", "µs"], *QUBITS[1:]]
        )
    },
    {"qubits": text([["qubit", "fmax", "f01", "eta", "T1"], *QUBITS[1:]])},
    {"qubits": json.dumps([dict(zip(QUBITS[0], row, strict=True)) for row in QUBITS[1:]])},
    {"qubits": json.dumps({c[0]: c[1:] for c in zip(*QUBITS, strict=True)})},
    {
        "qubits": json.dumps(
            {r[0]: dict(zip(QUBITS[0][1:], r[1:], strict=True)) for r in QUBITS[1:]}
        )
    },
    {"couplers": "pair\nB2-B1\nB1-B2\nb3 - b2\n"},
    {"couplers": json.dumps({"couplers": COUPLERS[1:]})},
    {"spectra": text([SPECTRA[0], *SPECTRA[:0:-1], ["B1", "5070", ""], ["B2", "5050", "NaN"]])},
    {"spectra": "frequency (GHz),B1 (us),T1 b2 [ns]\n5.1,33,14000\n5.0,30,10000\n5.04,2.5,\n"},
    {"spectra": "frequency,5000,5040,5100\nB1,30,2.5,33\nB2,10,,14\n"},
]


@pytest.mark.parametrize("files", RESPELLINGS)
def test_a_file_as_people_save_it_gives_the_clean_files_result(tmp_path, files):
    assert physics(imported(tmp_path, **files), tmp_path) == physics(imported(tmp_path), tmp_path)


def test_a_workbook_holds_all_three_tables(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this cooldown"])
    for rows in (SPECTRA, COUPLERS, QUBITS):
        page = book.create_sheet()
        page.append([])
        for row in rows:
            page.append([float(cell) if cell[0].isdigit() else cell for cell in row])
    book.save(tmp_path / "chip.xlsx")
    assert physics(import_processor(tmp_path / "chip.xlsx"), tmp_path) == physics(
        imported(tmp_path), tmp_path
    )


def test_a_bare_grid(tmp_path):
    grid = {"qubits": [[0, 0], [0, 1], [1, 1]], "couplers": [[[0, 0], [0, 1]], [[1, 1], [0, 1]]]}
    (tmp_path / "grid.json").write_text(json.dumps(grid))
    layout = import_processor(tmp_path / "grid.json").layout
    assert (layout.gates[3:], len(layout.diagonal)) == (("0_0-0_1", "0_1-1_1"), 1)
    (tmp_path / "grid.json").write_text(json.dumps({**grid, "qubits": grid["qubits"][:2]}))
    with pytest.raises(InputError, match=r"grid\.json: '1_1'"):
        import_processor(tmp_path / "grid.json")


def test_the_72_qubit_grid_imports(samples):
    layout = import_processor(samples / "google/bristlecone72_layout.json").layout
    assert (len(layout.qubits), len(layout.couplers)) == (72, 121)


def test_broken_json_is_called_that(tmp_path):
    (tmp_path / "chip.json").write_text('// today\n{"single_qubits": {}}')
    with pytest.raises(InputError, match="not valid JSON"):
        import_processor(tmp_path / "chip.json")


def test_grid_names_give_a_lattice(tmp_path):
    qubits = "qubit,f01 (GHz)\nq3_4,5\nq3_5,5.2\nq4_4,5.3\n"
    processor = imported(tmp_path, qubits, "pair\nq3_4-q3_5\nQ4_4_Q3_4\n", "qubit,t1\n3_4,20\n")
    assert (processor.layout.diagonal, processor.t1_us.tolist()) == (((1, 2),), [20, 20, 20])


@pytest.mark.parametrize("missing", ["", "0", "NaN", "null"])
def test_gaps_and_impossible_values_are_reported_or_refused(tmp_path, missing):
    qubits = (
        text(QUBITS).replace(",44", f",{missing}").replace("5.41", "5.6").replace(",210", ",99999")
    )
    problems = "\n".join(imported(tmp_path, qubits).provenance.problems)
    assert "qubit B3: t1_us is missing; assumed 21.75, the chip's median" in problems
    assert "qubit B2: f01_mhz is 100 MHz above max_mhz" in problems
    assert "qubit B1: anharmonicity_mhz is 99999" in problems
    with pytest.raises(InputError, match="qubit B3: t1_us is missing"):
        imported(tmp_path, qubits, strict=True)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"qubits": text(QUBITS).replace("31.5", '"1,250"')},
            "line 2: T1 .*decimal or thousands",
        ),
        ({"qubits": text(QUBITS).replace("31.5", "31,5")}, "line 2: more cells"),
        ({"qubits": text(QUBITS).replace("31.5", "good")}, "line 2: T1 .*'good'"),
        (
            {"qubits": text(QUBITS).replace("f01 (GHz)", "maximum frequency")},
            "both look like max_mhz",
        ),
        ({"qubits": text(QUBITS).replace("(us)", "(MHz)")}, "not a unit for that"),
        ({"qubits": text([*QUBITS, ["b1", "5.3"]])}, "B1: max_mhz is given as both"),
        ({"qubits": "qubit,f_max\nB1,55\nB2,56\n"}, "fit no unit"),
        ({"couplers": "qubit_a,qubit_b\nB1,B9\n"}, "c.csv: line 2: 'B9'"),
        ({"couplers": "B1,B2\nB2,B3\n"}, "no header"),
        ({"spectra": "frequency,t1\n5000,3\n5100,4\n"}, "--spectrum"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        imported(tmp_path, **files)


@settings(max_examples=200)
@given(
    st.integers(0, 2),
    st.integers(0, 200),
    st.integers(0, 9),
    st.text(',;\t\n"[]{}-.e09 Bq±%', max_size=6),
)
def test_a_damaged_table_imports_or_is_refused_clearly(tmp_path, which, at, cut, junk):
    clean = text((QUBITS, COUPLERS, SPECTRA)[which])
    damaged = clean[: at % len(clean)] + junk + clean[at % len(clean) + cut :]
    with suppress(InputError):
        processor = imported(tmp_path, **{("qubits", "couplers", "spectra")[which]: damaged})
        assert np.isfinite(error_of(Problem(processor), Random()))


@given(st.floats(-1e12, 1e12), st.sampled_from(["{!r}", "{:.17e}", "{:,.9f}", "{!r} ± 3"]))
def test_numbers_come_back_from_text(value, style):
    readings, unit = parse_cell(style.format(value))
    assert (float(readings[0]), unit) == (pytest.approx(value, abs=1e-9), "")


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


def test_the_labs_spectrum_attaches_to_a_qubit(samples, cli):
    spectrum = f"B3={samples}/lab/coherence_table.json"
    cli.ok("import", samples / "qibolab/qw11q.json", "--spectrum", spectrum, "-o", "p.json")
    (found,) = load_processor("p.json").spectra
    assert len(found.t1_us) == 20
    assert found.frequency_mhz[[0, -1]] == pytest.approx([5392, 5651], abs=0.5)
    assert [found.t1_us.min(), found.t1_us.max()] == pytest.approx([9.4, 16.3], abs=0.05)
    spectra = Problem("p.json").spectra
    rate = spectra.relaxation_per_us[found.qubit, spectra.cell(np.array(5408.0))]
    assert 1 / rate == pytest.approx(13.1, abs=0.05)


@pytest.mark.parametrize(
    "content",
    [
        "5.9e9 2e-5\n6.0e9 1e-5\n6.1e9 3e-5\n",
        json.dumps(
            [
                [0] * 7,
                [5.9e9, 6e9, 6.1e9, *[6.2e9] * 4],
                [2e-5, 1e-5, 3e-5, *[1] * 4],
                [0] * 7,
                [0] * 7,
                [False] * 3 + [True] * 4,
            ]
        ),
    ],
)
def test_a_spectrum_with_no_header_attaches_to_a_finished_processor(cli, content):
    Path("t1.dat").write_text(content)
    cli.ok("generate", "grid:1x2@0", "-o", "p.json")
    cli.ok("import", "p.json", "--spectrum", "0_1=t1.dat", "-o", "q.json")
    (found,) = load_processor("q.json").spectra
    assert (found.qubit, found.frequency_mhz.tolist()) == (1, [5900, 6000, 6100])
    assert found.t1_us == pytest.approx([20, 10, 30])


def test_a_lab_scores_and_heals_the_frequencies_it_runs_today(cli, tmp_path):
    snake_env.save_processor(imported(tmp_path), "p.json")
    Path("today.csv").write_text(
        "Gate;Frequency (GHz)\nb1;5,0403\nB2;5,4107\nB3;4,8991\nB2-B1;5,2\nB2-B3;4,9\n"
    )
    code, out, err = cli("heal", "p.json", "today.csv", "-o", "healed.csv", "--json")
    assert code == 0 and "nearest 2 MHz" in err
    found = json.loads(out)
    assert found["before"].items() <= cli.json("evaluate", "p.json", "today.csv").items()
    assert "B1" in found["changed"] and "B3" not in found["changed"]
    assert "B3,,4899.1," in Path("healed.csv").read_text()
    assert cli.json("evaluate", "p.json", "healed.csv")["cycle_error"] == found["cycle_error"]


@given(seed=st.integers(0, 10**6))
def test_a_configuration_comes_back_whole_from_csv(tmp_path, seed):
    problem = Problem(f"grid:2x3@{seed}")
    configuration = Random()(problem, seed)
    snake_env.save_configuration(configuration, problem.processor, tmp_path / "c.csv")
    assert snake_env.load_configuration(tmp_path / "c.csv", problem.processor) == configuration


def test_past_the_limits_the_refusal_is_clear_under_a_memory_cap(tmp_path):
    pytest.importorskip("resource")
    snake_env.save_processor(load_processor("grid:1x2@0"), tmp_path / "wide.json")
    wide = json.loads((tmp_path / "wide.json").read_text())
    for qubit in wide["qubits"]:
        qubit["plateau_bounds_mhz"][0] = 200
    files = {
        "wide.json": (json.dumps(wide), "options, past the limit"),
        "deep.json": ("[" * 100_000, "nested more than"),
        "many.json": ("[" + "[]," * 10_000_000 + "[]]", "values"),
        "cells.csv": ("1," * 20_000_000, "cells"),
        "rows.csv": ("a\n" * 20_000_000, "cells"),
        "qubits.csv": (
            "qubit,f01\n" + "".join(f"n{i},5\n" for i in range(30_000)),
            "20,000 qubits",
        ),
    }
    for name, (content, _) in files.items():
        (tmp_path / name).write_text(content)
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(5_000_000_000)
    with zipfile.ZipFile(tmp_path / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(70_000_000))
    files |= {"huge.csv": ("", "larger than the limit"), "bomb.xlsx": ("", "unpacks to more")}
    script = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))\n"
        "import snake_env as s\n"
        "for name in sys.argv[1:]:\n"
        "    try: s.Problem(s.import_processor(name)).cost\n"
        "    except s.InputError as error: print(error)\n"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *files], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    for line, (_, message) in zip(done.stdout.splitlines(), files.values(), strict=True):
        assert message in line
