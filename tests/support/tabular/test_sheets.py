"""From a file to a grid of text."""

import json

import pytest

from snake_env.support.tabular.sheets import as_csv, read_sheets

ROWS = [["qubit", "T1"], ["A", "30"], ["B", "25"]]


def cells_of(path, text):
    path.write_text(text, "utf-8")
    (sheet,) = read_sheets(path)
    return [cells for _, cells in sheet.rows]


@pytest.mark.parametrize(
    "text",
    [
        "qubit,T1\nA,30\n\nB,25\n",
        "qubit; T1\nA ;30\nB;25",
        "sep=:\nqubit:T1\nA:30\nB:25",
        "# qubit T1\nA   30\nB   25",
        json.dumps(ROWS),
        json.dumps([{"qubit": "A", "T1": 30}, {"qubit": "B", "T1": 25}]),
        json.dumps({"qubit": ["A", "B"], "T1": [30, 25]}),
    ],
)
def test_each_form_of_a_table_gives_the_same_cells(tmp_path, text):
    assert cells_of(tmp_path / "table.txt", text) == ROWS


def test_text_that_a_spreadsheet_would_run_is_escaped_and_comes_back(tmp_path):
    rows = [["gate", "note"], ["=A1", "@B"]]
    text = as_csv(rows)
    assert text == "gate,note\n'=A1,'@B\n"
    assert cells_of(tmp_path / "table.csv", text) == rows
