"""Each tutorial's shell blocks run as they are written, in an empty folder."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from snake_env import Problem, explain, load_configuration
from snake_env.benchmark.calibrate.runs import load_runs

from helpers import ROOT

TUTORIALS = ROOT / "docs/tutorials"
pytestmark = pytest.mark.slow


def follow(name, folder):
    script = "".join(re.findall(r"```sh\n(.*?)```", (TUTORIALS / name).read_text("utf-8"), re.S))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", script],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.long
def test_from_install_to_your_own_agent(tmp_path):
    follow("agent.md", tmp_path)
    runs = {run.request.spec: run for run in load_runs(tmp_path / "runs/mine")}
    mine, random = runs["my_agent:train"], runs["random"]
    assert 5000 < mine.rewards <= 10_000
    assert sum(mine.cycle_errors) < 0.6 * sum(random.cycle_errors)
    assert len((tmp_path / "my_agent.py").read_text().splitlines()) <= 10


def test_from_a_labs_files_to_frequencies(tmp_path):
    assert "A4: t1_us is missing" in follow("lab.md", tmp_path)
    chip, later = Problem(tmp_path / "chip.json"), Problem(tmp_path / "later.json")
    today, near, healed = (
        load_configuration(tmp_path / f"{name}.csv", chip.processor)
        for name in ("today", "near", "healed")
    )
    found = explain(chip, today, "A1")
    assert (found.places[0].t1_us < 5, found.collisions[0].neighbour) == (True, "A3")
    assert chip.evaluate(near).mean_cycle_error < 0.85 * chip.evaluate(today).mean_cycle_error
    assert later.evaluate(healed).mean_cycle_error < later.evaluate(near).mean_cycle_error
    assert explain(later, healed, "A3").places[0].t1_us > 35
    # Only the two qubits that were scanned move, and each to within its scan.
    assert list(np.flatnonzero(healed.frequency_mhz != today.frequency_mhz)) == [0, 2]
    assert 5240 <= healed.idle_mhz[0] <= 5310
    assert 5100 <= healed.idle_mhz[2] <= 5150
    assert {path.name for path in tmp_path.glob("*.csv")} == {
        f"{name}.csv" for name in ("qubits", "couplers", "spectra", "a3", "today", "near", "healed")
    }
