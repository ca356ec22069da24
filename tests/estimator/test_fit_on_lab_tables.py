"""`fit` on an imported chip, with benchmarks as a lab would save them."""

from pathlib import Path

import openpyxl
import pytest

import snake_env

from helpers import written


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


@pytest.mark.slow
@pytest.mark.parametrize("cell", ["nan", "", "0", "-0.002", "1.0"])
def test_a_failed_benchmark_is_skipped_and_reported(cli, measured, cell):
    without = fitted(cli, measured[:5] + measured[6:])
    measured[5][3] = cell
    found = fitted(cli, measured)
    assert found["weights"] == without["weights"]
    assert "Skipped 1 of the rows" in found["notes"][0]
    assert "line 6" in found["notes"][0]


@pytest.mark.slow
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
