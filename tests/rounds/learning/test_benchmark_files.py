"""The one reader of benchmarks, and that `fit` and `learn` take the same tables."""

import json
import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import snake_env
from snake_env import InputError, Problem, simulate_benchmarks
from snake_env.baselines import Random
from snake_env.support.tabular.sheets import as_csv, read_sheets

CHIP = "grid:2x3@0"


@cache
def simulated():
    problem = Problem(CHIP)
    return simulate_benchmarks(problem, [Random()(problem, seed) for seed in range(4)])


@pytest.fixture
def table(tmp_path):
    return snake_env.save_benchmarks(simulated(), Problem(CHIP), tmp_path / "data")


def write_log(path, columns, shift_mhz=0.0):
    """The benchmarks of `table`, with their frequencies in a column. With no `mode`, it has only
    the parallel ones."""
    benchmarks = simulated()
    layout = Problem(CHIP).layout
    rows = []
    for i, gate in enumerate(benchmarks.gate):
        configuration = benchmarks.configurations[benchmarks.configuration[i]]
        coupler = gate - len(layout.qubits)
        upper = layout.couplers[coupler][configuration.upper[coupler]] if coupler >= 0 else None
        cells = {
            "configuration": f"c{benchmarks.configuration[i]}",
            "gate": layout.gates[gate],
            "frequency_mhz": configuration.frequency_mhz[gate] + shift_mhz,
            "error": benchmarks.error[i],
            "uncertainty": benchmarks.uncertainty[i],
            "mode": "parallel" if benchmarks.parallel[i] else "isolated",
            "upper": "" if upper is None else layout.qubits[upper],
        }
        if "mode" in columns or benchmarks.parallel[i]:
            rows.append([cells[column] for column in columns])
    Path(path).write_text(as_csv([columns, *rows]))
    return path


def counted_by_fit(result):
    return sum(stage["trained_on"] + stage["held_out"] for stage in result["accuracy"].values())


LOG = ["configuration", "gate", "frequency_mhz", "error"]


@pytest.mark.parametrize("command", ["fit", "learn"])
def test_a_log_and_a_table_of_files_give_the_same_result(cli, table, command):
    log = write_log("log.csv", [*LOG, "mode", "upper", "uncertainty"])
    # Only the names of the configurations differ.
    by_log, by_table = (cli.ok(command, CHIP, each, "--json") for each in (log, table))
    names = re.compile(r'"configuration": "[^"]*"')
    assert json.loads(names.sub('"": 0', by_log)) == json.loads(names.sub('"": 0', by_table))


def test_both_commands_take_the_barest_log_off_the_grid(cli):
    log = write_log("log.csv", LOG, shift_mhz=0.3)
    assert counted_by_fit(cli.json("fit", CHIP, log)) == 4 * 13
    assert cli.json("learn", CHIP, log)["benchmarks"] == 4 * 13


def test_both_commands_take_fidelities_in_percent(cli, table):
    rows = [line.split(",") for line in table.read_text().splitlines()[1:]]
    percent = [[*row[:3], 100 * (1 - float(row[3]))] for row in rows]
    table.write_text(as_csv([["configuration", "gate", "mode", "fidelity (%)"], *percent]))
    assert snake_env.load_benchmarks(table, Problem(CHIP)).error == pytest.approx(simulated().error)
    assert counted_by_fit(cli.json("fit", CHIP, table)) == 8 * 13
    assert cli.json("learn", CHIP, table)["benchmarks"] == 8 * 13


@pytest.mark.slow
def test_both_commands_take_a_run_of_maintain(cli):
    cli.ok("optimize", CHIP, "-o", "c.json")
    probing = "--solver", "learn", "--hours", 0, "--move-price", 0, "--rounds", 5
    cli.ok("maintain", CHIP, "c.json", *probing, "--out", "run")
    assert counted_by_fit(cli.json("fit", CHIP, "run")) == 6 * 13
    assert cli.json("learn", CHIP, "run/journal.jsonl")["benchmarks"] == 6 * 13


def test_the_weights_are_not_fitted_to_a_journal_that_counts_waits(tmp_path):
    with pytest.raises(InputError, match="count each qubit's wait"):
        snake_env.load_benchmarks(tmp_path, Problem("standard:3@0", "objective=memory"))


def test_a_gate_that_is_measured_again_goes_into_a_further_sweep(table):
    rows = [f"configuration-0.json,0_1,parallel,{error}" for error in (0.001, 0.002)]
    table.write_text("\n".join(["configuration,gate,mode,error", *rows]))
    benchmarks = snake_env.load_benchmarks(table, Problem(CHIP))
    assert [sweep.errors[1] for sweep in benchmarks.sweeps] == [0.001, 0.002]
    assert len(benchmarks.names) == 1


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        lambda text: text.replace(",", "\t").replace("error", " Error ").encode(),
        lambda text: (
            "Run 4\n\n" + text.replace(",", ";").replace(".", ",").replace(",json", ".json")
        ).encode(),
    ],
)
def test_a_table_as_people_save_it_reads_the_same(table, respell):
    problem = Problem(CHIP)
    clean = snake_env.load_benchmarks(table, problem)
    table.write_bytes(respell(table.read_text()))
    again = snake_env.load_benchmarks(table, problem)
    for field in ("configuration", "gate", "parallel", "error", "uncertainty"):
        assert np.array_equal(getattr(again, field), getattr(clean, field))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("configuration-0.json,9_9,parallel,0.01", "line 2: .*'9_9'"),
        ("configuration-0.json,1_1,both,0.01", "line 2: unknown mode"),
        ("configuration-0.json,1_1,parallel,7.2", "above 1; if it is in percent"),
        ("configuration-0.json,1_1,parallel,0", "line 2: error must be a probability"),
        ("configuration-0.json,1_1,parallel,low", "line 2: error: 'low'"),
        ("configuration-0.json,1_1,parallel,0,01", "decimal comma"),
        ("configuration-0.json,1_1,,0.01", "line 2: unknown mode"),
        ("gone.json,1_1,parallel,0.01", "gone.json"),
        ("", "no rows"),
    ],
)
def test_bad_rows_are_named(table, row, message):
    table.write_text(f"configuration,gate,mode,error\n{row}\n")
    with pytest.raises(InputError, match=message):
        snake_env.load_benchmarks(table, Problem(CHIP))


@given(
    st.text(st.characters(codec="ascii", min_codepoint=33), min_size=1).filter(
        lambda s: s != "name"
    )
)
def test_text_survives_a_table_and_is_never_a_formula(tmp_path, text):
    written = as_csv([["name", "x"], [text, 1], ["a", 2], ["b", 3]])
    assert written.splitlines()[1].lstrip('"')[0] not in "=+-@" or text.startswith('"')
    (tmp_path / "t.csv").write_text(written)
    assert read_sheets(tmp_path / "t.csv")[0].rows[1][1][0] == text
