"""`snake-env maintain`, on devices that fail and in runs that are killed."""

import json
import random
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pytest

from snake_env import load_configuration, load_processor
from snake_env.benchmark import load_results, verify
from snake_env.support.inputs import storage

from helpers import write_suite

CHIP = "grid:3x3@0"
LAB = """
import json, os, time
from pathlib import Path
import numpy as np
import snake_env
from snake_env.processor.family import load_family
from snake_env.rounds.protocol import MAINTAIN
from snake_env.rounds.simulation import SimulatedChip
from snake_env.rounds.truth import Truth

def log(*event):
    with open("calls.log", "a") as stream:
        print(*event, file=stream)
    time.sleep(float(os.environ.get("LAB_DELAY", 0)))

class Fridge(SimulatedChip):
    def __init__(self, problem):
        super().__init__(Truth(problem, 5, "dense-defects", MAINTAIN.hours), MAINTAIN.noise)
        self.processor = problem.processor

    def tune(self, configuration):
        log("tune")
        snake_env.save_configuration(configuration, self.processor, "fridge.json")
        super().tune(configuration)

    def measure_round(self, number):
        log("round", number)
        errors = super().measure_round(number)
        fault = Path("fault").read_text() if number == 2 and Path("fault").exists() else ""
        if fault == "stuck":
            self.tune = lambda configuration: 1 / 0
        if fault in ("raises", "stuck"):
            raise TimeoutError("no trigger")
        if fault == "interrupt":
            raise KeyboardInterrupt
        errors[3] = {"nan": np.nan, "failed": 1.0}.get(fault, errors[3])
        return errors[:-1] if fault == "short" else errors

    def scan(self, number, qubit, frequency_mhz):
        log("scan", number, qubit)
        return super().scan(number, qubit, frequency_mhz)

def restless(problem, plan, seed):
    from snake_env.rounds import Decision
    rng = np.random.default_rng(seed)
    return lambda reading: Decision(rng.integers(problem.cost.sizes), [reading.errors[:9].argmax()])
"""
COMMAND = ["maintain", CHIP, "start.json", "--device=lab_stack:Fridge", "--no-wait"]
RESTLESS = [*COMMAND, "--solver=lab_stack:restless", "--rounds=4", "--no-safeguards"]


@pytest.fixture
def lab(cli):
    Path("lab_stack.py").write_text(LAB)
    cli.ok("optimize", CHIP, "--solver=propagate", "-o", "start.json")
    return cli


def events(folder):
    lines = Path(folder, "journal.jsonl").read_text().split("\n")[1:-1]
    return [{k: x for k, x in json.loads(line).items() if k != "time"} for line in lines]


def calls():
    log = Path("calls.log")
    return [x for x in log.read_text().splitlines() if x != "tune"] if log.exists() else []


def configuration(path):
    return load_configuration(path, load_processor(CHIP))


@pytest.mark.slow
def test_it_simulates_and_plots(lab):
    found = lab.json("maintain", CHIP, "start.json", "--solver=belief")
    assert len(found["cycle_error"]["true"]) == 29
    assert Path("runs/maintain/errors.png").stat().st_size > 10_000
    assert (
        sum(len(e["settings"]) for e in events(found["out"])[1:] if "settings" in e)
        == found["moves"]
        > 0
    )
    assert (
        lab.json("maintain", CHIP, "start.json", "--solver=belief", "-o", found["out"], "--resume")
        == found
    )
    assert "Left alone" in lab.ok("maintain", CHIP, "start.json", "--hours=0")
    assert Path("runs/maintain-2/configuration.json").exists()


@pytest.mark.slow
def test_killed_at_random_moments_it_ends_as_an_unbroken_run_does(lab, monkeypatch):
    arguments = [*COMMAND, "--rounds=12"]
    expected, whole = lab.json(*arguments, "--out=unbroken"), calls()
    assert expected["moves"] > 0
    Path("calls.log").unlink()
    monkeypatch.setenv("LAB_DELAY", "0.01")
    rng, cut_short = random.Random(0), Counter()
    for _ in range(4):
        target = len(calls()) + rng.randint(1, 3)
        command = [sys.executable, "-m", "snake_env", *arguments, "--out=killed"]
        command += ["--resume"] * Path("killed").exists()
        with subprocess.Popen(command) as process:
            while len(calls()) < target and process.poll() is None:
                time.sleep(0.001)
            time.sleep(rng.uniform(0, 0.03))
            process.kill()
        answered = [e for e in events("killed") if e["event"] != "tune"]
        assert len(answered) < len(whole)
        # A call that the kill cut short gave no answer. No other may be made again.
        if len(set(calls())) > len(answered):
            cut_short[calls()[-1]] += 1
    with Path("killed/journal.jsonl").open("a") as journal:
        journal.write('{"event":"round","ti')
    assert lab.json(*arguments, "--out=killed", "--resume") == {**expected, "out": "killed"}
    assert events("killed") == events("unbroken")
    assert Counter(calls()) == Counter(whole) + cut_short
    assert configuration("killed/configuration.json") == configuration("fridge.json")
    assert configuration("killed/configuration.json") == configuration(
        "unbroken/configuration.json"
    )


@pytest.mark.parametrize(
    ("fault", "message"),
    [("nan", "measured nan on 1_0"), ("raises", "TimeoutError: no trigger"), ("short", "shape")],
)
@pytest.mark.slow
def test_a_fault_leaves_the_last_measured_configuration_and_the_run_resumes(lab, fault, message):
    expected = lab.json(*RESTLESS, "--out=unbroken")
    lab.ok(*RESTLESS, "--rounds=1", "--out=first")
    Path("fault").write_text(fault)
    error = lab.refused(*RESTLESS, "--out=run")
    assert message in error
    assert "The chip is tuned to run/configuration.json" in error
    assert configuration("fridge.json") == configuration("run/configuration.json")
    assert configuration("fridge.json") == configuration("first/configuration.json")
    assert events("run")[-1]["event"] == "stop"
    Path("fault").unlink()
    assert lab.json(*RESTLESS, "--out=run", "--resume") == {**expected, "out": "run"}


def test_an_interrupt_falls_back_too_and_a_device_that_cannot_be_tuned_is_owned_up_to(lab):
    Path("fault").write_text("interrupt")
    assert lab(*RESTLESS, "--out=a")[0] == 130
    assert configuration("fridge.json") == configuration("a/configuration.json")
    Path("fault").write_text("stuck")
    assert "the chip's state is unknown" in lab.refused(*RESTLESS, "--out=b")


def test_without_safeguards_a_gate_reported_as_failed_is_moved_at_once(lab):
    Path("fault").write_text("failed")
    lab.ok(*COMMAND, "--no-safeguards", "--rounds=4", "--out=run")
    after = next(
        i for i, e in enumerate(events("run")) if e["event"] == "round" and e["number"] == 2
    )
    assert "1_0" in next(e for e in events("run")[after:] if e["event"] == "tune")["settings"]


def test_nothing_is_measured_unless_it_can_be_kept(lab):
    lab.ok(*RESTLESS, "--out=run")
    before, journal = Path("calls.log").read_text(), Path("run/journal.jsonl").read_bytes()
    assert "--out" in lab.refused(*RESTLESS)
    assert "cannot be written" in lab.refused(*RESTLESS, "--out=start.json/run")
    assert "already holds a run" in lab.refused(*RESTLESS, "--out=run")
    assert "another seed" in lab.refused(*RESTLESS, "--out=run", "--resume", "--seed=1")
    assert "no longer decides" in lab.refused(*RESTLESS, "--out=run", "--resume", "--solver=rescan")
    with storage.open_alone(Path("run/journal.jsonl")):
        assert "another run" in lab.refused(*RESTLESS, "--out=run", "--resume")
    assert (Path("calls.log").read_text(), Path("run/journal.jsonl").read_bytes()) == (
        before,
        journal,
    )


def test_it_waits_between_rounds(lab, monkeypatch):
    naps = []
    monkeypatch.setattr(time, "sleep", naps.append)
    lab.ok(*RESTLESS, "--wait", "--hours=2", "--out=run")
    assert [round(seconds / 600) for seconds in naps if seconds > 1] == [12] * 4


@pytest.mark.slow
def test_a_suite_in_rounds_is_scored_from_its_stored_moves(lab):
    suite = write_suite(Path(), extra="secret = 9\nplan = { rounds = 5 }")
    solvers = [f"--solver={x}" for x in ("belief", "ceiling", "lab_stack:restless")]
    alone, belief, ceiling, restless = lab.json("bench", suite, *solvers, "--out=out")["rows"]
    assert (
        ceiling["cycle_error"]
        < belief["cycle_error"]
        < alone["cycle_error"]
        < restless["cycle_error"]
    )
    assert not list(verify(load_results(["out"])))
    path = next(Path("out").glob("*.jsonl"))
    path.write_text(path.read_text().replace('"scans":4', '"scans":0'))
    assert "scans and its stored rounds disagree" in lab.refused("leaderboard", "out", "--verify")
