"""Running a suite: who runs, on which processors, in which processes, and how a run resumes."""

import json
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from snake_env import Problem
from snake_env.baselines import Snake, Stitch
from snake_env.benchmark import load_results, run_suite, verify
from snake_env.benchmark.entrants import entrant
from snake_env.benchmark.rows import task_key
from snake_env.benchmark.runner import default_solvers, fresh_suite
from snake_env.benchmark.suite import load_suite
from snake_env.support.numerics import seeds

from helpers import write_suite

SOLVERS = ["random", "snake:scope=2", "anneal:sweeps=40"]
SNAKE_ENV = [sys.executable, "-m", "snake_env"]


def scores(folder):
    return {key: (r.score, r.configuration) for key, r in load_results([folder]).by_key.items()}


def lines(folder):
    return [x for path in Path(folder).glob("*.jsonl") for x in path.read_bytes().split(b"\n")[:-1]]


def wait_for(condition, process):
    deadline = time.monotonic() + 180
    while not condition() and process.poll() is None:
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    """A suite, the command that runs it, and the scores of one process left in peace."""
    folder = tmp_path_factory.mktemp("unbroken")
    suite = write_suite(folder, count=20)
    run_suite(suite, SOLVERS, folder / "out", workers=1)
    command = [*SNAKE_ENV, "bench", suite, "--no-figures", "--workers=1"]
    command += [f"--solver={spec}" for spec in SOLVERS]
    return suite, command, scores(folder / "out")


@pytest.mark.slow
def test_two_processes_agree_with_one_and_a_rerun_does_nothing(unbroken, tmp_path):
    suite, _, expected = unbroken
    for spelling in (SOLVERS, ["snake", *SOLVERS[::2]]):
        run_suite(suite, spelling, tmp_path, workers=2)
        assert scores(tmp_path) == expected
        assert len(lines(tmp_path)) == len(expected) == 60


@pytest.mark.slow
def test_a_run_killed_again_and_again_resumes_to_the_same_scores(unbroken, tmp_path):
    _, command, expected = unbroken
    rng = random.Random(0)
    for _ in range(2):
        target = len(lines(tmp_path)) + rng.randint(3, 12)
        with subprocess.Popen([*command, "--out", tmp_path]) as process:
            wait_for(lambda target=target: len(lines(tmp_path)) >= target, process)
            process.send_signal(signal.SIGKILL)
        newest = max(tmp_path.glob("*.jsonl"), key=os.path.getmtime)
        os.truncate(newest, newest.stat().st_size - rng.randint(2, 300))  # in the middle of a line
    assert len(scores(tmp_path)) < len(expected)
    subprocess.run([*command, "--out", tmp_path], check=True)
    assert scores(tmp_path) == expected
    assert len(lines(tmp_path)) == len(expected)


@pytest.mark.slow
def test_two_runs_share_one_folder(unbroken, tmp_path):
    _, command, expected = unbroken
    runs = [subprocess.Popen([*command, "--out", tmp_path]) for _ in range(2)]
    assert [run.wait() for run in runs] == [0, 0]
    assert scores(tmp_path) == expected
    assert not list(verify(load_results([tmp_path])))


@pytest.mark.long
def test_a_dask_cluster_agrees_and_survives_losing_a_worker(unbroken, tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    _, command, expected = unbroken
    dask = [sys.executable, "-m", "dask"]
    file = tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    cluster = [
        subprocess.Popen([*dask, "scheduler", *local, "--port", "0", "--scheduler-file", file])
    ]
    try:
        wait_for(lambda: file.exists() and file.read_text().endswith("}"), cluster[0])
        address = json.loads(file.read_text())["address"]
        assert address.startswith("tcp://127.0.0.1:")
        worker = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"]
        cluster += [subprocess.Popen(worker, cwd=tmp_path) for _ in range(2)]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        problem = Problem("surface:5@0")
        assert Snake(seeds=4, scheduler=address)(problem) == Snake(seeds=4)(problem)
        assert Stitch(scheduler=address)(problem) == Stitch()(problem)

        out = tmp_path / "out"
        with subprocess.Popen([*command, "--out", out, "--scheduler", address]) as run:
            wait_for(lambda: len(lines(out)) >= 8, run)
            cluster[1].kill()
            assert len(lines(out)) < len(expected)
            assert run.wait(timeout=180) == 0
        assert scores(out) == expected
    finally:
        for process in cluster:
            process.kill()
            process.wait()


def test_editing_a_solver_gives_it_new_tasks(cli):
    suite = load_suite(write_suite(Path(), count=1))
    keys = set()
    for scope in (1, 2, 1):
        source = f"import snake_env.baselines as b\ndef solve(p, s): return b.Snake({scope})(p)\n"
        Path("edited.py").write_text(source)
        keys.add(task_key(suite, suite.instances[0], entrant("edited:solve", "solve")))
    assert len(keys) == 2


@pytest.mark.parametrize(
    ("suite", "agent"),
    [("quick", "assign"), ("maintain", "maintain"), ("refine-rounds", "refine-rounds")],
)
def test_the_default_solvers_have_the_agent_that_was_trained_for_the_suite(suite, agent):
    specs = default_solvers(load_suite(suite))
    assert [spec for spec in specs if spec.startswith("agent:")] == [f"agent:{agent}"]


@pytest.mark.slow
def test_python_and_the_command_run_the_same_defaults_on_a_folders_fresh_draw(cli):
    path = write_suite(Path(), count=2, extra="refinement = {}\nsecret = 1")
    results = run_suite(path, None, "a", fresh=True)
    (drawn,) = results.suites.values()
    assert {entry.entrant.spec for entry in results.entries} == set(default_solvers(drawn))

    stored = lines("a")
    code, out, error = cli("bench", path, "--fresh", "--no-figures", "--out=a", "--json")
    assert (code, json.loads(out)["suite"]) == (0, drawn.name)
    assert "drawn for a" in error
    assert "Reusing 10 of 10 results from a: leave-alone (2)" in error
    assert lines("a") == stored
    assert "Verified 10" in cli.ok("leaderboard", "a", "--rerun=1")


def test_each_fresh_draw_has_unseen_processors_and_truths(tmp_path):
    suite = load_suite(write_suite(tmp_path, count=2, extra="refinement = {}\nsecret = 1"))
    first, second = fresh_suite(suite, tmp_path / "a"), fresh_suite(suite, tmp_path / "b")
    instances = first.instances + second.instances
    assert len({instance.seed for instance in instances if instance.seed in seeds.FRESH}) == 4
    assert len({instance.secret for instance in instances} - {1}) == 2
    assert len({*first.fingerprints.values(), *second.fingerprints.values()}) == 4
