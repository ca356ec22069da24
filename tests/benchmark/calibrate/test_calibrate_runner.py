"""`bench calibrate`: its budgets, what it keeps apart, and its files."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from snake_env import InputError
from snake_env.benchmark import run_calibrate
from snake_env.benchmark.calibrate import runner
from snake_env.benchmark.calibrate.learners import load_learner
from snake_env.benchmark.calibrate.runs import load_runs
from snake_env.benchmark.suite import load_suite, with_instances
from snake_env.support.numerics import seeds

ENTRIES = """
import gymnasium as gym
from snake_env import Configuration, InputError
from snake_env.baselines.calibrate_rules import CheapestBin

def idle(make_env, seed):
    return CheapestBin()(make_env, seed)

def spend(env, count):
    env.reset(seed=0)
    for _ in range(count):
        if env.step(0)[2]:
            env.reset()

def everywhere(make_env, budget, seed):
    env = make_env()
    spend(env, 50)
    for _ in range(5):
        env.step(32)  # passing is free
    env.unwrapped.clone().step(0)
    spend(gym.make("snake_env/Assign-v1", actions="scalar"), 7)
    for mode in ("vector_entry_point", "sync", "async"):
        batch = gym.make_vec(env.unwrapped.spec, 2, mode)
        batch.reset(seed=0)
        for _ in range(5):
            batch.step([0, 0])
        batch.close()
    assert make_env.rewards_left() == budget - 88
    return idle

def exactly(make_env, budget, seed):
    spend(make_env(), budget)
    return idle

def hides_it(make_env, budget, seed):
    try:
        spend(make_env(), budget + 1)
    except InputError:
        return idle

def batch_overspends(make_env, budget, seed):
    batch = gym.make_vec(make_env().unwrapped.spec, 8)
    batch.reset(seed=0)
    while True:
        batch.step(8 * [0])

def looks_ahead(make_env, budget, seed):
    def solve(make_env, seed):
        spend(make_env(), 2)
        return idle(make_env, seed)
    return solve

SEEN = []

def remembers(make_env, budget, seed):
    assert not SEEN
    SEEN.append("training")
    def solve(make_env, seed):
        SEEN.append("a chip")
        assert SEEN == ["training", "a chip"]
        return idle(make_env, seed)
    return solve

def other_chips(make_env, budget, seed): make_env(family="varied-held-out")
def returns_nothing(make_env, budget, seed): pass
def off_the_grid(make_env, budget, seed): return lambda *_: Configuration([1.0], [1.0])
def crashes(make_env, budget, seed): __import__("os")._exit(7)
"""


@cache
def few_chips(name):
    suite = load_suite(name)
    instances = [i for i in suite.instances if i.seed < 2 and i.layout != "surface:11"]
    return with_instances(suite, name, instances)


@pytest.fixture
def entries(cli, monkeypatch):
    Path("calibrate_entries.py").write_text(ENTRIES)
    monkeypatch.setattr(runner, "load_suite", few_chips)


@pytest.mark.slow
def test_every_reward_is_counted_and_nothing_carries_over(entries):
    expected = {
        "everywhere": 88,
        "exactly": 100,
        "remembers": 0,
        "hides_it": "budget of 100 rewards is spent",
        "batch_overspends": "budget of 100 rewards is spent",
        "looks_ahead": "budget of 42 rewards is spent",
        "other_chips": "the level fixes family",
        "returns_nothing": "train returned NoneType",
        "off_the_grid": "invalid configuration",
        "crashes": "ended with code 7",
    }
    specs = [f"calibrate_entries:{name}" for name in expected]
    standings = run_calibrate("easy", specs, [100], "out", seeds=2, workers=1)
    for standing, outcome in zip(standings, expected.values(), strict=False):
        if isinstance(outcome, str):
            assert outcome in standing.failure
            assert standing.score is None
        else:
            assert standing.failure is None
            assert [run.rewards for run in standing.runs] == [outcome] * 2
            assert -0.05 < standing.change.value < 0.15
    spent, errors, snakes = np.transpose(standings[1].runs[0].curve)
    assert spent.tolist() == [41, 82]
    assert (errors > 2 * snakes).all()


@pytest.mark.long
def test_the_command_trains_a_config_draws_it_and_resumes(entries, cli):
    command = ["bench", "calibrate", "--learner=conv-myopic", "--budget=1e3", "--seeds=1"]
    command += ["--out", "out", "--validation"]
    rows = {row["entry"]: row for row in cli.json(*command)["rows"]}
    assert (rows["snake:scope=2"]["score"]["value"], rows["ceiling"]["score"]["value"]) == (0, 100)
    changes = {name: row["change_from_snake"]["value"] for name, row in rows.items()}
    assert changes["conv-myopic"] < 0.2 < 1 < min(changes["random"], changes["constant"])
    assert 990 < rows["conv-myopic"]["rewards"][0] <= 1000
    assert Path("out/curves.png").stat().st_size > 10_000
    stored = {path: path.stat().st_mtime_ns for path in Path("out").glob("run-*")}
    code, out, error = cli(*command, "--no-figures")
    assert code == 0 and "conv-myopic" in out
    assert "Reusing 7 of 7 results" in error
    settings = {"seeds": 1, "chips": "validation", "with_rules": True}
    standings = run_calibrate("easy", ["conv-myopic"], [1000], "out", **settings)
    assert [standing.entry for standing in standings] == list(rows)
    assert {path: path.stat().st_mtime_ns for path in Path("out").glob("run-*")} == stored


@pytest.mark.slow
def test_validation_chips_are_no_test_chips_and_lack_the_held_out_mechanisms(entries):
    test, validation = (runner._chips_for("hard", x, Path("out")) for x in ("test", "validation"))
    assert "varied-held-out" in {instance.family.name for instance in test.instances}
    assert "varied-held-out" not in {instance.family.name for instance in validation.instances}
    assert all(instance.seed in seeds.VALIDATION for instance in validation.instances)
    assert len({instance.problem().weights for instance in test.instances[:2]}) == 2


@pytest.mark.long
def test_runs_go_to_dask(entries):
    distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **local
    ) as cluster:
        address = cluster.scheduler_address
        rule, *_ = run_calibrate("easy", ["rule"], [1], "out", seeds=1, scheduler=address)
    assert -0.05 < rule.change.value < 0.15


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["calibrate", "--level=insane"], "unknown level"),
        (["calibrate", "--learner=nobody"], "choose from random"),
        (["calibrate", "--learner=assign"], "clones a rule"),
        (["calibrate", "--learner=agent:raw"], "plays snake_env/Assign-v1"),
        (["calibrate", "--solver=agent:planner"], "enter it as a learner"),
        (["calibrate", "--budget=0"], "budget must be"),
        (["calibrate", "--bounds=1"], "does not apply"),
        (["quick", "--level=easy"], "applies only"),
    ],
)
def test_bad_requests_are_named_before_anything_runs(entries, cli, arguments, cause):
    assert cause in cli.refused("bench", *arguments)
    assert not Path("runs").exists()


def test_a_damaged_run_is_named(tmp_path):
    (tmp_path / "run-0.json").write_text(json.dumps({"format": "snake-env/calibrate-run"}))
    with pytest.raises(InputError, match=r"run-0\.json: version"):
        load_runs(tmp_path)


@pytest.mark.slow
def test_a_budget_takes_the_settings_that_were_tuned_nearest_below_it():
    identities = [load_learner("ppo", "easy", n).identity for n in (10, 1000, 10_000, 100_000)]
    assert identities[0] == identities[1] != identities[2] == identities[3]
