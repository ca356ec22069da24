"""What all commands share: exit codes, whole numbers and Ctrl-C."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import gymnasium as gym
import pytest

from snake_env import Problem
from snake_env.baselines import Anneal, Snake
from snake_env.benchmark import load_solver

CHIP = "surface:3@0"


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


def test_1e6_is_a_whole_number(cli):
    assert load_solver("anneal:sweeps=1e6") == Anneal(1e6) == Anneal(1_000_000)
    assert type(Anneal(1e6).sweeps) is int
    problem = Problem(CHIP)
    assert load_solver("snake:scope=2e0,passes=2e0")(problem) == Snake(2, passes=2)(problem)
    assert gym.make("snake_env/Assign-v1", bins=1e1, passes=2.0).reset()[0].shape == (465,)
    drawn = [cli.json("optimize", CHIP, "--solver=random", "--seed", x) for x in ("1e3", 1000)]
    assert drawn[0]["cycle_error"] == drawn[1]["cycle_error"]
    assert cli.refused("optimize", CHIP, "--seed", "1.5e0")


@pytest.mark.slow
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


@pytest.mark.slow
def test_importing_the_package_leaves_ctrl_c_alone():
    script = (
        "import signal; a = signal.getsignal(2); import snake_env; assert signal.getsignal(2) is a"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
