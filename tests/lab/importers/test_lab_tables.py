"""Tables of qubits and couplers, as people save them."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import snake_env
from snake_env import InputError, Problem, import_processor
from snake_env.baselines import Random

from helpers import error_of, written
from lab_files import (
    CHIP,
    COUPLERS,
    QUBITS,
    SPECTRA,
    from_fixtures,
    from_tables,
    from_texts,
    remarks,
    text,
)

PAPER = {"max_mhz": [4400, 4250, 3900], "anharmonicity_mhz": [205, 215, 220], "t1_us": [14, 19, 28]}
NAMED = {"max_mhz": [5300, 5100, 5400]}
OLD = {"max_mhz": [4100, 4550], "t1_us": [19, 9]}


def physics(processor):
    snake_env.save_processor(processor, "out.json")
    data = json.loads(Path("out.json").read_text())
    return {key: data[key] for key in ("qubits", "couplers", "stray")}


def test_clean_tables():
    processor = from_tables(strict=True)
    assert processor.layout.gates == ("B1", "B2", "B3", "B1-B2", "B2-B3")
    assert processor.max_mhz.tolist() == [5250, 5500, 4900]
    assert processor.idle_bounds_mhz[2].tolist() == [4200, 4900]  # far below the family's band
    assert processor.provenance.measured["spectrum"] == ("B1", "B2")
    assert not len(processor.defects.qubit)
    assert "max_mhz" not in processor.assumed_fields()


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
def test_a_file_as_people_save_it_gives_the_clean_files_result(files):
    assert physics(from_tables(**files)) == physics(from_tables())


def test_a_workbook_holds_all_three_tables(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this cooldown"])
    for rows in (SPECTRA, COUPLERS, QUBITS):
        page = book.create_sheet()
        page.append([])
        for row in rows:
            page.append([float(cell) if cell[0].isdigit() else cell for cell in row])
    book.save(tmp_path / "chip.xlsx")
    assert physics(import_processor(tmp_path / "chip.xlsx")) == physics(from_tables())


def test_a_column_that_is_headed_by_a_number_sign_stays():
    table = "# qubit f01_GHz\n1 A 5.3\n2 B 5.05"
    assert list(import_processor(*written(CHIP | {"qubits.csv": table})).max_mhz) == [5300, 5050]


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
    processor = from_fixtures(names)
    assert processor.layout.gates[len(processor.layout.qubits) :] == tuple(couplers.split())
    assert {name: getattr(processor, name).tolist() for name in values} == values
    assert remark in remarks(processor)


@pytest.mark.parametrize("missing", ["", "0", "NaN", "null"])
def test_gaps_and_impossible_values_are_reported_or_refused(missing):
    qubits = (
        text(QUBITS).replace(",44", f",{missing}").replace("5.41", "5.6").replace(",210", ",99999")
    )
    problems = "\n".join(from_tables(qubits).provenance.problems)
    assert "qubit B3: t1_us is missing; assumed 21.75, the chip's median" in problems
    assert "qubit B2: f01_mhz is 100 MHz above max_mhz" in problems
    assert "qubit B1: anharmonicity_mhz is 99999" in problems
    with pytest.raises(InputError, match="qubit B3: t1_us is missing"):
        from_tables(qubits, strict=True)


def test_a_value_below_its_own_uncertainty_stays_out_of_the_median():
    processor = from_texts(
        "qubit,f01 (GHz),T1 (us)\na,5,20(2)\nb,5.1,900 ± 4000\nc,5.2,30\n", "pair\na-b\nb-c"
    )
    assert processor.t1_us.tolist() == [20, 25, 30]
    assert "qubit b: t1_us is 900 ± 4000" in remarks(processor)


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
    assert report in remarks(import_processor(*written(CHIP | {"qubits.csv": table})))


@pytest.mark.parametrize(
    "rows",
    [
        "qubit,f01 (GHz),T1 (us),working\na,5,20,yes\nb,5.1,,1\nc,5.2,1,no",
        "qubit,f01 (GHz),T1 (us),Status\na,5,20,OK\nb,5.1,,\nc,5.2,1,not working",
        "qubit,f01 (GHz),T1 (us),dead\na,5,20,0\nb,5.1,,0\nc,5.2,1,TRUE",
        "qubit,f01 (GHz),T1 (us)\na,5,20\nb,5.1,\nc,dead,1",
    ],
)
def test_a_qubit_marked_as_not_working_is_left_out(rows):
    processor = from_texts(rows, "pair\na-b\nb-c")
    assert (processor.layout.gates, processor.t1_us.tolist()) == (("a", "b", "a-b"), [20, 20])
    assert "qubit c: marked as not working; left out" in remarks(processor)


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
def test_what_is_ambiguous_or_wrong_is_named(files, message):
    with pytest.raises(InputError, match=message):
        from_tables(**files)


@pytest.mark.slow
@settings(max_examples=100)
@given(
    st.integers(0, 2),
    st.integers(0, 200),
    st.integers(0, 9),
    st.text(',;\t\n"[]{}-.e09 Bq±%', max_size=6),
)
def test_a_damaged_table_imports_or_is_refused_clearly(which, at, cut, junk):
    clean = text((QUBITS, COUPLERS, SPECTRA)[which])
    damaged = clean[: at % len(clean)] + junk + clean[at % len(clean) + cut :]
    with suppress(InputError):
        processor = from_tables(**{("qubits", "couplers", "spectra")[which]: damaged})
        assert np.isfinite(error_of(Problem(processor), Random()))
