"""What a method is given on each track, and how all that it takes is counted."""

import contextlib
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from snake_env import drift
from snake_env.agents import load_agent
from snake_env.baselines import Snake
from snake_env.benchmark import run_suite, text_boards, verify
from snake_env.benchmark.entrants import entrant
from snake_env.benchmark.leaderboard import leaderboard_of
from snake_env.benchmark.results import Results
from snake_env.benchmark.suite import load_suite, truth_of, with_instances
from snake_env.benchmark.worker import _prepare

from helpers import write_suite

pytestmark = pytest.mark.slow
GATES = 41  # of surface:3


SOURCE = """
import copy, json, os, pickle
import gymnasium as gym
import numpy as np
from snake_env.baselines import Snake

def tells(problem, start, device, measurements, seed):
    public = [name for name in dir(device) if not name.startswith("_")]
    bound = [hasattr(getattr(device, name), "__self__") for name in public]
    qubits = len(problem.layout.qubits)
    first = np.mean([device.measure(gate) for gate in range(qubits, len(problem.layout.gates))])
    seeds = [seed, problem.processor.provenance.seed]
    with open("told.jsonl", "a") as stream:
        print(json.dumps([seeds, public, any(bound), first]), file=stream)
    return start

def copies(problem, start, device, measurements, seed):
    [copy.deepcopy(device).measure(0) for _ in range(measurements + 1)]

def spendthrift(problem, start, device, measurements, seed):
    [device.measure(0) for _ in range(measurements + 1)]

def finish(env):
    while not env.step([0.5])[2]:
        pass
    return env

def blind(make_env, seed):
    env = make_env()
    env.reset(seed=seed)
    return finish(env).unwrapped.configuration()

def branches(make_env, seed):
    env = make_env()
    env.reset(seed=seed)
    for twin in (copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env.unwrapped.clone()):
        finish(twin)
    if not (child := os.fork()):
        finish(env)
        os._exit(0)
    os.waitpid(child, 0)
    return finish(env.unwrapped).configuration()

def greedy(make_env, seed):
    env = make_env("snake_env/Traverse-v1", passes=101, bins=4)
    env.reset()
    while not env.step(0)[2]:
        pass

def batches(make_env, seed):
    env = make_env("snake_env/Assign-v1")
    for mode in ("vector_entry_point", "sync"):
        batch = gym.make_vec(env.unwrapped.spec, 2, mode)
        batch.reset(seed=0)
        for _ in range(10):
            batch.step(batch.action_space.sample())
    return whole(make_env, seed)

def whole(make_env, seed):
    env = make_env(scope=8)
    env.reset()
    while not env.step(env.action_space.sample())[2]:
        pass
    return env.unwrapped.configuration()

def remakes(make_env, seed): gym.make(make_env().unwrapped.spec, features="estimator").reset()
def peeks(make_env, seed): make_env(heuristic="fail-first")
def shapes(make_env, seed): make_env("snake_env/Assign-v1", shaping=True)
for each in (blind, branches, greedy, peeks, shapes, batches, whole, remakes):
    each.track = "rewards"

def says(problem, seed):
    with open("said.txt", "a") as stream:
        print(seed, problem.processor.provenance.seed, problem.processor.name, file=stream)
    return Snake(1)(problem)

def alone(problem, seed):
    cost = problem.cost
    return problem.configuration([cost.unary(v).argmin() for v in range(len(cost))])
"""


class Finished(NamedTuple):
    folder: Path  # where the methods ran, and left what they were told
    results: Results

    def rows(self, name):
        """By the method's spec, or its name in SOURCE."""
        rows = self.results.by_key.values()
        found = [row for row in rows if row.entrant.spec in (name, f"fair_entrants:{name}")]
        assert found
        return found

    def error(self, name):
        return np.mean([row.score.value for row in self.rows(name)])


def run_in(folder, suite, own_names, specs):
    (folder / "fair_entrants.py").write_text(SOURCE)
    own_specs = [f"fair_entrants:{name}" for name in own_names]
    with contextlib.chdir(folder):
        return Finished(folder, run_suite(suite, own_specs + specs, folder / "out", workers=1))


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("solved")
    names = ["alone", "says", "blind", "branches", "whole", "batches"]
    names += ["greedy", "peeks", "shapes", "remakes"]
    return run_in(
        folder, write_suite(folder, count=2), names, ["agent:model-free,passes=3", "linear"]
    )


@pytest.fixture(scope="module")
def refined(tmp_path_factory):
    """Half of the suite's instances have a secret."""
    folder = tmp_path_factory.mktemp("refined")
    suite = load_suite(write_suite(folder, count=6, extra="refinement = {}"))
    secret = [instance.model_copy(update={"secret": 12345}) for instance in suite.instances[3:]]
    suite = with_instances(suite, suite.name, suite.instances[:3] + secret)
    specs = ["local-search", "ceiling", "greedy", "propagate+greedy"]
    return run_in(folder, suite, ["tells", "copies", "spendthrift"], specs)


@pytest.mark.parametrize(
    ("name", "track", "assigned"),
    [
        ("alone", "estimator", 0),
        ("blind", "rewards", GATES),
        ("branches", "rewards", 5 * GATES),
        ("whole", "rewards", GATES),
        ("batches", "rewards", GATES + 40),
        ("agent:model-free,passes=3", "rewards", 3 * GATES),
        ("linear", "rewards", 5 * GATES),
    ],
)
def test_every_gate_assigned_is_counted_in_copies_batches_and_wide_scopes(
    solved, name, track, assigned
):
    for row in solved.rows(name):
        assert row.failure is None
        assert (row.entrant.track, row.measurements) == (track, assigned)


def test_a_method_on_one_thread_is_recorded_so(solved):
    for name in ("alone", "blind", "agent:model-free,passes=3"):
        assert {row.threads for row in solved.rows(name)} == {1}


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("greedy", "budget of 4100 gates"),
        ("peeks", "can read the estimator"),
        ("shapes", "shaping cannot be set"),
        ("remakes", "rewards track refuses"),
    ],
)
def test_the_rewards_track_refuses_what_it_does_not_allow(solved, name, cause):
    assert all(cause in row.failure for row in solved.rows(name))


def test_the_board_shows_the_gates_assigned(solved):
    assert "| gates assigned |" in text_boards.markdown(leaderboard_of(solved.results))


def test_neither_the_seed_nor_the_name_says_which_instance_it_is(solved):
    first, second = (solved.folder / "said.txt").read_text().splitlines()
    assert first == second


def test_a_refiner_gets_a_tuned_device_and_nothing_that_leads_to_the_truth(refined):
    told = (refined.folder / "told.jsonl").read_text().splitlines()
    for instance, line in zip(refined.results.suites["small"].instances, told, strict=True):
        (seed, processors_seed), public, bound, first_reading = json.loads(line)
        assert processors_seed is None
        assert public == ["allowed", "measure", "tune", "used"]
        assert not bound
        guess = drift(instance.problem().processor, 7, seed).defects.frequency_mhz
        assert not np.allclose(guess, instance.true_problem().processor.defects.frequency_mhz)
        true = instance.true_problem().evaluate(Snake()(instance.problem())).mean_cycle_error
        assert first_reading == pytest.approx(true, rel=0.15)


def test_a_refiner_is_held_to_its_budget_even_through_copies(refined):
    assert {row.measurements for row in refined.rows("local-search")} == {2 * GATES}
    for name in ("spendthrift", "copies"):
        assert all("budget" in row.failure for row in refined.rows(name))


def test_a_refiner_lands_between_leaving_the_chip_alone_and_the_ceiling(refined):
    assert refined.error("ceiling") < refined.error("local-search") < refined.error("leave-alone")


def test_a_solver_and_a_refiner_can_be_chained(refined):
    assert refined.error("propagate+greedy") < refined.error("greedy")


def test_the_results_of_every_track_verify(solved, refined):
    assert not list(verify(solved.results))
    assert not list(verify(refined.results))


def test_the_refine_command_is_as_discreet(cli):
    Path("fair_entrants.py").write_text(SOURCE)
    cli.ok("optimize", "surface:3@0", "-o", "c.json")
    found = cli.json("refine", "surface:3@0", "c.json", "--solver=fair_entrants:tells")
    (seed, processors_seed), _, _, first = json.loads(Path("told.jsonl").read_text())
    assert seed != 0
    assert processors_seed is None
    assert first == pytest.approx(found["before"]["cycle_error"]["mean"], rel=0.15)


def test_the_truths_are_built_before_the_clock_starts(monkeypatch):
    instance = load_suite("maintain").instances[0]
    truth_of.cache_clear()
    work, _ = _prepare(entrant("leave-alone", "maintain"), instance, 0)
    for slow in ("rounds.truth.drift", "estimator.problem.build_tables"):
        monkeypatch.setattr(f"snake_env.{slow}", None)
    assert work().finished


TRUE_REWARDS = """
def solve(make_env, seed):
    env, ended = make_env("snake_env/Assign-v1", features="raw"), False
    env.reset(seed=seed)
    while not ended:
        _, _, ended, _, info = env.step([40])
    with open("told.txt", "w") as stream:
        stream.write(str(info["cycle_error"]))
    return env.unwrapped.configuration()

solve.track = "rewards"
"""


def test_with_unknown_mechanisms_the_truth_gives_rewards_scores_and_bounds(cli):
    Path("middle.py").write_text(TRUE_REWARDS)
    group = '{ layout = "grid:2x2", count = 1, family = "unknown" }'
    Path("hidden.toml").write_text(f"version = 1\nsecret = 1\ngroups = [{group}]")
    flags = "--solver=middle:solve", "--solver=agent:raw", "--bounds=1", "--workers=1"
    rows = cli.json("bench", "hidden.toml", *flags, "--out=out", "--no-figures")["rows"]
    rows = {row["solver"]: row for row in rows}
    told = float(Path("told.txt").read_text())
    assert rows["middle:solve"]["cycle_error"] == pytest.approx(told, rel=1e-4)
    instance = load_suite("hidden.toml").instances[0]
    assert instance.problem().processor.provenance.seed is None
    assert instance.true_problem().processor.shapes
    assert rows["agent:raw"]["track"] == "rewards"
    assert rows["agent:raw"]["training"]["rewards"] == load_agent("raw").steps
    cli.ok("leaderboard", "out", "--verify", "--html=board.html")
    assert "unshaped errors with 10% noise" in Path("board.html").read_text("utf-8")
