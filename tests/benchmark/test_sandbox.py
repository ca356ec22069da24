"""A solver that fails takes only its own tasks down."""

import json
from collections import Counter
from pathlib import Path

import pytest

from snake_env.benchmark import load_results

from helpers import write_suite

pytestmark = pytest.mark.slow


MISBEHAVING = """
import os, time
from snake_env import Configuration
from snake_env.baselines import Snake

def raises(problem, seed): raise RuntimeError("no luck")
def hangs(problem, seed): time.sleep(600)
def dies(problem, seed): os.kill(os.getpid(), 9)
def exits(problem, seed): raise SystemExit(0)
def nonsense(problem, seed): return {"cycle_error": 0}
def strays(problem, seed): return Configuration([9000] * 17, [5700] * 24)
def needs_weights(problem, seed):
    open("weights.bin").close()
    return Snake(1)(problem)
def flaky(problem, seed):
    print("chatter")
    open("tried", "x").close()
    return Snake()(problem)
"""


def test_a_misbehaving_solver_gets_failed_rows_that_a_rerun_tries_again(cli, tmp_path):
    Path("misbehaving.py").write_text(MISBEHAVING)
    causes = {
        "raises": "no luck",
        "hangs": "past the limit",
        "dies": "code -9",
        "exits": "SystemExit",
        "nonsense": "not a Configuration",
        "strays": "outside its bounds",
        "needs_weights": "FileNotFoundError",
        "flaky": "FileExistsError",
    }
    suite = write_suite(tmp_path, count=2, extra="time_limit_s = 2")
    solvers = [f"--solver=misbehaving:{name}" for name in causes]
    command = "bench", suite, "--out=out", "--json"
    code, out, error = cli(*command, *solvers, "--solver=random")
    assert code == 1
    always_failed = ", ".join(f"misbehaving:{name}" for name in causes if name != "flaky")
    assert f"every task failed for {always_failed}\n" in error
    rows = {row["solver"]: row for row in json.loads(out)["rows"]}
    failures = {
        r.entrant.name: r.failure for r in load_results(["out"]).by_key.values() if r.failure
    }
    assert all(cause in failures[f"misbehaving:{name}"] for name, cause in causes.items())
    assert Counter(row["failed"] for row in rows.values()) == {2: 7, 1: 1, 0: 2}
    assert rows["misbehaving:hangs"]["cycle_error"] == rows["random"]["cycle_error"]
    assert rows["misbehaving:flaky"]["cycle_error"] > rows["snake:scope=2"]["cycle_error"]

    Path("weights.bin").touch()
    code, out, _ = cli(*command, "--solver=misbehaving:needs_weights", "--no-figures")
    assert code == 0
    assert [row["failed"] for row in json.loads(out)["rows"]] == [0, 0]
