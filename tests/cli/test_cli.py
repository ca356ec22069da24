import json
from pathlib import Path

import numpy as np
import pytest

from snake_env.support.numerics.statistics import paired_change

from helpers import cirq_calibration, write_suite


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


def test_a_file_is_replaced_only_with_force(cli):
    Path("p.json").write_text("mine")
    assert "--force" in cli.refused("generate", "grid:2x2@0", "-o", "p.json")
    assert Path("p.json").read_text() == "mine"
    cli.ok("generate", "grid:2x2@0", "-o", "p.json", "--force")
    assert json.loads(Path("p.json").read_text())["version"] == 1


def test_a_users_solver_is_called_and_checked(cli):
    Path("lowest_options.py").write_text(
        "def solve(problem, seed):\n    return problem.configuration(0 * problem.cost.sizes)\n"
        "def nonsense(problem, seed):\n    return 3\n"
    )
    assert cli.json("optimize", "grid:2x2@0", "--solver", "lowest_options:solve")["qubits"] == 4
    error = cli.refused("optimize", "grid:2x2@0", "--solver", "lowest_options:nonsense")
    assert "must return a Configuration" in error


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("optimize hexagon:3@0", "unknown layout 'hexagon:3'"),
        ("optimize surface:3", "surface:3@0"),
        ("optimize gone.json", "gone.json: no such file"),
        ("optimize surface:3@0 --solver snek", "choose from random"),
        ("optimize surface:3@0 --solver snake:scope=0", "scope must be"),
        ("optimize surface:3@0 --solver snake:scoop=2", "unknown setting 'scoop'"),
        ("optimize surface:3@0 --solver snake:start=9_9", "'9_9'"),
        ("optimize surface:3@0 --solver agent:gone", "gone"),
        ("optimize surface:3@0 --solver gone:solve", "cannot import gone"),
        ("optimize surface:3@0 --circuit ghz", "ghz"),
        ("optimize surface:3@0 --plot chip.doc", "chip.doc"),
        ("evaluate surface:3@0 gone.json", "gone.json"),
        ("import gone.json -o p.json", "gone.json"),
        ("train gone --out run", "gone"),
        ("bench gone", "gone"),
        ("study gone", "unknown study"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, arguments, message):
    error = cli.refused(*arguments.split())
    assert message in error
    assert error.count("\n") == 1


def test_a_configuration_for_another_chip_is_refused(cli):
    cli.ok("optimize", "grid:2x2@0", "-o", "c.json")
    assert "c.json: idle_mhz: '0_2' is missing" in cli.refused("evaluate", "grid:2x3@0", "c.json")


def test_list_names_what_other_commands_take(cli):
    assert "willow-105" in cli.json("list")["layouts"]
    assert "snake_env/Assign-v0" in cli.ok("list")


def test_train_then_bench(cli):
    write_suite(Path(), "suite", count=4)
    agent = cli.json("train", "demo", "--steps", 200, "--out", "run")["solver"]
    arguments = ["bench", "suite.toml", "--solver", "random", "--solver", agent, "--out", "out"]
    rows = {row["solver"]: row for row in cli.json(*arguments)["rows"]}
    assert list(rows) == ["snake:scope=2", "random", agent]
    assert rows["random"]["change_from_snake"]["low"] > 0.5
    assert {"chip.png", "errors.png"} <= {path.name for path in Path("out").iterdir()}


@pytest.mark.parametrize(("count", "note"), [(2, ""), (3, "\nthe first 2 of 3 processors")])
def test_a_plot_of_some_of_the_processors_says_so(cli, monkeypatch, count, note):
    titles = []
    monkeypatch.setattr("snake_env.benchmark.figures.MOST_PROCESSORS", 2)
    monkeypatch.setattr(
        "snake_env.benchmark.figures.save_figure",
        lambda figure, _: titles.append(figure.axes[0].get_title()),
    )
    cli.ok("bench", write_suite(Path(), count=count), "--solver", "random", "--out", "out")
    assert titles[-1] == "surface:3" + note


def test_the_paired_interval_covers_the_truth_about_95_times_in_100():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(200):
        reference = rng.lognormal(0, 0.3, 30)
        change = paired_change(reference * rng.normal(0.95, 0.02, 30), reference)
        covered += change.low < -0.05 < change.high
        assert change.high - change.low < 0.03  # unpaired, it would be ten times as wide
    assert 176 <= covered <= 198
