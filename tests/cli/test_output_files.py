"""Outputs are checked before the work, and no file is replaced unasked."""

import json
from pathlib import Path

import pytest

from snake_env.cli import app

CHIP = "surface:3@0"
WRITERS = {
    "generate": [CHIP, "-o"],
    "import": ["c.csv", "-o"],
    "optimize": [CHIP, "-o"],
    "evaluate": [CHIP, "c.csv", "--plot"],
    "export": [CHIP, "-o"],
    "drift": [CHIP, "--days=1", "-o"],
    "heal": [CHIP, "c.csv", "-o"],
    "standby": [CHIP, "c.csv", "--out"],
    "refine": [CHIP, "c.csv", "--device=os:abort", "-o"],
    "maintain": [CHIP, "c.csv", "--out"],
    "measure": [CHIP, "--out"],
    "fit": [CHIP, "-o"],
    "learn": [CHIP, "c.csv", "-o"],
    "qec": [CHIP, "-o"],
    "diagnose": ["c.stim", "e.b8", "--plot"],
    "train": ["demo", "--out"],
    "bench": ["demo", "--out"],
    "leaderboard": ["nowhere", "--html"],
    "study": ["scope", "--out"],
}


def test_every_command_that_writes_is_listed():
    assert {command.name for command in app.registered_commands} - set(WRITERS) == {"bound", "list"}


@pytest.mark.parametrize("command", WRITERS)
@pytest.mark.parametrize("path", ["c.csv/under/a-file.png", "n" * 300 + ".png"])
def test_an_output_that_cannot_be_written_is_refused_before_any_work(
    cli, command, path, monkeypatch
):
    cli.ok("optimize", CHIP, "-o", "c.csv")
    monkeypatch.setattr("snake_env.estimator.problem.build_tables", None)
    monkeypatch.setattr("snake_env.benchmark.runner.run_task", None)
    assert "cannot be written" in cli.refused(command, *WRITERS[command], path)
    assert [p.name for p in Path().iterdir()] == ["c.csv"]


def test_a_file_is_replaced_only_with_force(cli):
    Path("p.json").write_text("mine")
    assert "--force" in cli.refused("generate", "grid:2x2@0", "-o", "p.json")
    assert Path("p.json").read_text() == "mine"
    cli.ok("generate", "grid:2x2@0", "-o", "p.json", "--force")
    assert json.loads(Path("p.json").read_text())["version"] == 1
