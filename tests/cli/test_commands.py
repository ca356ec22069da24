"""The commands, as a user first meets them."""

import json
from pathlib import Path

import pytest

from helpers import cirq_calibration, write_suite


@pytest.mark.slow
def test_generate_optimize_evaluate(cli):
    made = cli.json("generate", "grid:3x3@2", "-o", "p.json", "--dead", "0_0", "--dead", "1_1-1_2")
    assert made == {"qubits": 8, "couplers": 9}
    solved = cli.json(
        "optimize", "p.json", "--solver", "snake:scope=2", "-o", "c.json", "--plot", "c.png"
    )
    assert 0 < solved.pop("seconds") < 60
    assert list(solved["cycle_error"]) == ["mean", "p2.5", "p25", "p50", "p75", "p97.5"]
    assert cli.json("evaluate", "p.json", "c.json") == solved
    assert f"{1e3 * solved['cycle_error']['mean']:.2f}" in cli.ok("evaluate", "p.json", "c.json")
    assert Path("c.png").read_bytes().startswith(b"\x89PNG")


def test_import_says_what_was_measured(cli):
    calibration = cirq_calibration({"0_0": 70, "0_1": 0}, [("0_0", "0_1")])
    Path("[red]cal.json").write_text(json.dumps(calibration))
    out = cli.ok("import", "[red]cal.json", "-o", "p.json")
    assert "Measured: the layout, t1_us on 1 of 2 qubits" in out
    assert "t1_us (0_1)" in out
    assert cli.ok("optimize", "p.json").startswith("[red]cal:")
    assert "snake-env import" in cli.refused("optimize", "[red]cal.json")


def test_a_users_solver_is_called_and_checked(cli):
    Path("lowest_options.py").write_text(
        "def solve(problem, seed):\n    return problem.configuration(0 * problem.cost.sizes)\n"
        "def nonsense(problem, seed):\n    return 3\n"
    )
    assert cli.json("optimize", "grid:2x2@0", "--solver", "lowest_options:solve")["qubits"] == 4
    error = cli.refused("optimize", "grid:2x2@0", "--solver", "lowest_options:nonsense")
    assert "must return a Configuration" in error


def test_a_configuration_for_another_chip_is_refused(cli):
    cli.ok("optimize", "grid:2x2@0", "-o", "c.json")
    assert "c.json: idle_mhz: '0_2' is missing" in cli.refused("evaluate", "grid:2x3@0", "c.json")


def test_list_names_what_other_commands_take(cli):
    assert "willow-105" in cli.json("list")["layouts"]
    assert "snake_env/Assign-v0" in cli.ok("list")


@pytest.mark.slow
def test_train_then_bench(cli):
    write_suite(Path(), "suite", count=4)
    agent = cli.json("train", "demo", "--steps", 200, "--out", "run")["solver"]
    arguments = ["bench", "suite.toml", "--solver", "random", "--solver", agent, "--no-figures"]
    rows = {row["solver"]: row for row in cli.json(*arguments)["rows"]}
    assert list(rows) == ["snake:scope=2", "random", agent]
    assert rows["random"]["change_from_snake"]["low"] > 0.5
