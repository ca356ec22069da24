"""The other commands, run on a chip that was imported."""

import json
from pathlib import Path

import pytest

import snake_env

from helpers import cirq_calibration, written
from lab_files import from_tables


def test_a_lab_scores_and_heals_the_frequencies_it_runs_today(cli):
    snake_env.save_processor(from_tables(), "p.json")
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


@pytest.mark.slow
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
