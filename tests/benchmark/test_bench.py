import json
import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from snake_env import InputError, Problem
from snake_env.baselines import Snake, Stitch
from snake_env.benchmark import load_results, pin_fingerprints, run_suite, verify
from snake_env.benchmark.scoring import checked_judge
from snake_env.benchmark.suite import fingerprint, load_suite, same_fingerprint
from snake_env.support.inputs import storage
from snake_env.support.numerics import seeds
from snake_env.support.numerics.statistics import interquartile_mean, stratified_iqm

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
    command = [*SNAKE_ENV, "bench", suite, "--no-figures", *(f"--solver={s}" for s in SOLVERS)]
    return suite, command, scores(folder / "out")


@pytest.mark.parametrize("name", storage.shipped("suites"))
def test_shipped_suites_still_generate_what_was_pinned(name):
    suite = load_suite(name)
    assert storage.find_config("suites", name).with_suffix(".fingerprints.json").exists()
    for instance in {i.group: i for i in suite.instances}.values():
        assert instance.seed in seeds.TEST
        checked_judge(instance, suite.fingerprints[instance.name])


def test_seed_ranges_do_not_overlap():
    ranges = [seeds.TEST, seeds.VALIDATION, seeds.CALIBRATION, seeds.TRAINING]
    assert all(a.stop <= b.start for a, b in pairwise(ranges))


def test_a_fingerprint_ignores_last_digits_and_catches_small_changes():
    processor = Problem("surface:5@0").processor
    original = fingerprint(Problem(processor))

    def same(name, factor, count):
        values = getattr(processor, name).copy()
        values[:count] *= factor
        return same_fingerprint(
            original, fingerprint(Problem(replace(processor, **{name: values})))
        )

    for name in ("t1_us", "stray_mhz", "distortion"):
        assert same(name, 1 + 1e-14, None)
        assert not same(name, 1.01, 1)


def test_a_changed_instance_stops_the_run(tmp_path):
    suite = write_suite(tmp_path)
    pin_fingerprints(suite)
    pins = suite.with_suffix(".fingerprints.json")
    data = json.loads(pins.read_text())
    data["surface:3@0"][0] *= 1.000001
    pins.write_text(json.dumps(data))
    with pytest.raises(InputError, match="surface:3@0 does not match its fingerprint"):
        run_suite(suite, [], tmp_path / "out")


def test_two_processes_agree_with_one_and_a_rerun_does_nothing(unbroken, tmp_path):
    suite, _, expected = unbroken
    for spelling in (SOLVERS, ["snake", *SOLVERS[::2]]):
        run_suite(suite, spelling, tmp_path, workers=2)
        assert scores(tmp_path) == expected
        assert len(lines(tmp_path)) == len(expected) == 60


def test_a_run_killed_again_and_again_resumes_to_the_same_scores(unbroken, tmp_path):
    _, command, expected = unbroken
    rng = random.Random(0)
    for _ in range(3):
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


def test_two_runs_share_one_folder(unbroken, tmp_path):
    _, command, expected = unbroken
    runs = [subprocess.Popen([*command, "--workers=1", "--out", tmp_path]) for _ in range(2)]
    assert [run.wait() for run in runs] == [0, 0]
    assert scores(tmp_path) == expected
    assert not list(verify(load_results([tmp_path])))


def test_a_dask_cluster_agrees_and_survives_losing_a_worker(unbroken, tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    _, command, expected = unbroken
    dask, file = [sys.executable, "-m", "dask"], tmp_path / "scheduler.json"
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
def flaky(problem, seed):
    print("chatter")
    open("tried", "x").close()
    return Snake()(problem)
"""


def test_a_misbehaving_solver_gets_failed_rows_and_the_rest_go_on(cli, tmp_path):
    Path("misbehaving.py").write_text(MISBEHAVING)
    causes = {
        "raises": "no luck",
        "hangs": "past the limit",
        "dies": "code -9",
        "exits": "SystemExit",
        "nonsense": "not a Configuration",
        "strays": "outside its bounds",
        "flaky": "FileExistsError",
    }
    suite = write_suite(tmp_path, count=2, extra="time_limit_s = 2")
    solvers = [f"--solver=misbehaving:{name}" for name in causes]
    code, out, _ = cli("bench", suite, *solvers, "--solver=random", "--out=out", "--json")
    assert code == 1
    rows = {row["solver"]: row for row in json.loads(out)["rows"]}
    failures = {
        r.entrant.name: r.failure for r in load_results(["out"]).by_key.values() if r.failure
    }
    assert all(cause in failures[f"misbehaving:{name}"] for name, cause in causes.items())
    assert Counter(row["failed"] for row in rows.values()) == {2: 6, 1: 1, 0: 2}
    assert rows["misbehaving:hangs"]["cycle_error"] == rows["random"]["cycle_error"]
    assert rows["misbehaving:flaky"]["cycle_error"] > rows["snake:scope=2"]["cycle_error"]


def test_users_solvers_get_rows_on_each_track(cli, tmp_path):
    Path("tracks.py").write_text(
        "def alone(problem, seed):\n"
        "    cost = problem.cost\n"
        "    return problem.configuration([cost.unary(v).argmin() for v in range(len(cost))])\n"
        "def blind(make_env, seed):\n"
        "    env, done = make_env(), False\n"
        "    env.reset(seed=seed)\n"
        "    while not done:\n"
        "        done = env.step([0.5])[2]\n"
        "    return env.unwrapped.configuration()\n"
        "blind.track = 'rewards'\n"
        "def spendthrift(problem, start, device, measurements, seed):\n"
        "    [device.measure(0) for _ in range(measurements + 1)]\n"
    )
    solvers = ["--solver=tracks:alone", "--solver=tracks:blind", "--solver=agent:model-free"]
    rows = cli.json("bench", write_suite(tmp_path), *solvers, "--out=a")["rows"]
    assert [(r["track"], r["failed"], r["threads"]) for r in rows] == [("estimator", 0, 1)] * 2 + [
        ("rewards", 0, 1)
    ] * 2
    assert rows[2]["measurements"] == 41

    suite = write_suite(tmp_path, name="refining", extra="refinement = {}")
    solvers = ["--solver=local-search", "--solver=ceiling", "--solver=tracks:spendthrift"]
    alone, local, ceiling, spendthrift = json.loads(
        cli("bench", suite, *solvers, "--out=a", "--json")[1]
    )["rows"]
    assert ceiling["cycle_error"] < local["cycle_error"] < alone["cycle_error"]
    assert (local["measurements"], spendthrift["failed"]) == (82, 3)
    assert "Verified" in cli.ok("leaderboard", "a", "--verify")


def test_editing_a_solver_makes_it_a_new_entrant(tmp_path):
    suite, out = write_suite(tmp_path, count=1), tmp_path / "out"
    for scope in ("1", "2 "):
        source = f"import snake_env.baselines as b\ndef solve(p, s): return b.Snake({scope})(p)\n"
        (tmp_path / "edited.py").write_text(source)
        command = [
            *SNAKE_ENV,
            "bench",
            suite,
            "--solver=edited:solve",
            "--no-figures",
            "--out",
            out,
        ]
        subprocess.run(command, cwd=tmp_path, check=True)
    assert len({r.entrant.identity for r in load_results([out]).by_key.values()}) == 3


def test_the_interquartile_mean_and_its_stratified_interval():
    assert interquartile_mean(np.array([100.0, 2, 3, -50, 4, 5, 1, 6])) == 3.5
    values = np.repeat([1.0, 3.0], 10)
    assert stratified_iqm(values, ["a"] * 10 + ["b"] * 10) == (2, 2, 2)
    pooled = stratified_iqm(values, ["a"] * 20)
    assert pooled.low < 1.7 and pooled.high > 2.3
