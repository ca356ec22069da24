"""Outputs are checked before the work, and every setting has a limit."""

import signal
import subprocess
import sys
import time
import tomllib
from dataclasses import fields
from pathlib import Path

import gymnasium as gym
import pytest

from snake_env import InputError, Problem
from snake_env.baselines import Anneal, Snake
from snake_env.benchmark import load_solver
from snake_env.cli import app
from snake_env.methods.specs import BUILT_IN, load_method

from helpers import ROOT, write_suite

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


def test_bench_replaces_only_its_own_figures(cli):
    Path("chip.png").write_bytes(b"my chip")
    for _ in range(2):
        assert "chip-2.png, errors.png" in cli.ok(
            "bench", write_suite(Path(), count=1), "--solver=random", "--out=."
        )
    assert Path("chip.png").read_bytes() == b"my chip"
    assert sorted(p.name for p in Path().glob("*.png")) == ["chip-2.png", "chip.png", "errors.png"]


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("value", [10**12, 10**20, 10**400, "1e300", "inf", "nan", -1])
def test_every_setting_of_every_method_has_a_limit(name, value):
    for field in fields(BUILT_IN[name]):
        if field.name not in ("start", "scheduler"):
            with pytest.raises(InputError, match=field.name):
                load_method(f"{name}:{field.name}={value}")


def test_every_numeric_flag_is_bounded_here_or_by_the_library(cli):
    cli.ok("optimize", CHIP, "-o", "c.csv")
    for arguments in [
        ["bound", CHIP, "--sweeps"],
        ["drift", CHIP, "-o", "x", "--days"],
        ["maintain", CHIP, "c.csv", "--rounds"],
        ["maintain", CHIP, "c.csv", "--hours"],
        ["maintain", CHIP, "c.csv", "--cycles"],
        ["refine", CHIP, "c.csv", "--budget"],
        ["standby", CHIP, "c.csv", "--out=x", "--count"],
        ["measure", CHIP, "--out=x", "--configurations"],
        ["qec", CHIP, "--shots"],
        ["qec", CHIP, "--distance"],
        ["bench", "demo", "--workers"],
        ["bench", "calibrate", "--budget"],
        ["bench", "calibrate", "--seeds"],
        ["train", "demo", "--out=x", "--steps"],
        ["optimize", CHIP, "--seed"],
    ]:
        assert cli.refused(*arguments, 10**40)


def test_1e6_is_a_whole_number(cli):
    assert load_solver("anneal:sweeps=1e6") == Anneal(1e6) == Anneal(1_000_000)
    assert type(Anneal(1e6).sweeps) is int
    problem = Problem(CHIP)
    assert load_solver("snake:scope=2e0,passes=2e0")(problem) == Snake(2, passes=2)(problem)
    assert gym.make("snake_env/Assign-v1", bins=1e1, passes=2.0).reset()[0].shape == (465,)
    drawn = [cli.json("optimize", CHIP, "--solver=random", "--seed", x) for x in ("1e3", 1000)]
    assert drawn[0]["cycle_error"] == drawn[1]["cycle_error"]
    assert cli.refused("optimize", CHIP, "--seed", "1.5e0")


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_a_bound_that_cannot_fit_in_memory_is_refused():
    limited = 'ulimit -v 3000000; exec "$0" -m snake_env bound surface:23@0 --bins 128'
    done = subprocess.run(["sh", "-c", limited, sys.executable], capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "bins: 128 would need" in done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="watches /proc")
@pytest.mark.parametrize(
    "program", [[sys.executable, "-m", "snake_env"], [Path(sys.executable).with_name("snake-env")]]
)
@pytest.mark.parametrize("library", ["_multiarray_umath", "llvmlite"])
def test_ctrl_c_during_start_up_prints_no_traceback(program, library):
    def restore():  # a shell starts background jobs with Ctrl-C ignored
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = [*program, "bound", "surface:9@0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, preexec_fn=restore) as process:
        while library not in Path(f"/proc/{process.pid}/maps").read_text():
            time.sleep(0.002)
        process.send_signal(signal.SIGINT)
        assert (b"Traceback" in process.stderr.read(), process.wait()) == (False, 130)


def test_importing_the_package_leaves_ctrl_c_alone():
    script = (
        "import signal; a = signal.getsignal(2); import snake_env; assert signal.getsignal(2) is a"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_qec_extra_asks_for_a_pymatching_that_decodes_correlations():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    least = next(x for x in project["optional-dependencies"]["qec"] if x.startswith("pymatching"))
    assert tuple(map(int, least.partition(">=")[2].split("."))) >= (2, 3, 1)
