"""The tracks and the board cannot be gamed by accident."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from snake_env import drift
from snake_env.agents import load_agent
from snake_env.baselines import Snake
from snake_env.benchmark import boards, load_results, run_suite, text_boards, verify
from snake_env.benchmark.entrants import entrant
from snake_env.benchmark.suite import load_suite, truth_of
from snake_env.benchmark.worker import _prepare
from snake_env.support.numerics.seeds import FRESH

from helpers import FIXTURES, write_suite

SOURCE = """
import copy, json, os, pickle
import gymnasium as gym
import numpy as np
from snake_env import drift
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

def finish(env):
    while not env.step([0.5])[2]:
        pass
    return env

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
for each in (branches, greedy, peeks, shapes, batches, whole, remakes):
    each.track = "rewards"

def says(problem, seed):
    with open("said.txt", "a") as stream:
        print(seed, problem.processor.provenance.seed, problem.processor.name, file=stream)
    return Snake(1)(problem)

def needs_weights(problem, seed):
    open("weights.bin").close()
    return Snake(1)(problem)
"""


@pytest.fixture
def entrants(cli):
    Path("fair_entrants.py").write_text(SOURCE)


def rows_of(folder, name):
    return [r for r in load_results([folder]).by_key.values() if r.entrant.name.endswith(name)]


@pytest.mark.parametrize("secret", ["", "secret = 12345"])
def test_a_refiner_gets_a_tuned_device_and_nothing_that_leads_to_the_truth(entrants, secret):
    suite = write_suite(Path(), extra=f"refinement = {{}}\n{secret}")
    run_suite(suite, ["fair_entrants:tells", "fair_entrants:copies"], "out", workers=1)
    told = [json.loads(line) for line in Path("told.jsonl").read_text().splitlines()]
    for instance, (seeds, public, bound, first) in zip(
        load_suite(suite).instances, told, strict=True
    ):
        assert (seeds[1], public, bound) == (None, ["allowed", "measure", "tune", "used"], False)
        guess = drift(instance.problem().processor, 7, seeds[0]).defects.frequency_mhz
        assert not np.allclose(guess, instance.judge().processor.defects.frequency_mhz)
        true = instance.judge().evaluate(Snake()(instance.problem())).mean_cycle_error
        assert first == pytest.approx(true, rel=0.15)
    assert all("budget" in row.failure for row in rows_of("out", "copies"))


@pytest.mark.parametrize("name", ["refine", "refine-rounds", "maintain"])
def test_no_small_seed_gives_a_shipped_suites_truth(name):
    instance = load_suite(name).instances[3]
    assert instance.hidden_seed > 2**40
    assert instance.problem().processor.provenance.seed is None


def test_the_refine_command_is_as_discreet(cli, entrants):
    cli.ok("optimize", "surface:3@0", "-o", "c.json")
    found = cli.json("refine", "surface:3@0", "c.json", "--solver=fair_entrants:tells")
    seeds, _, _, first = json.loads(Path("told.jsonl").read_text())
    assert (seeds[0] != 0, seeds[1]) == (True, None)
    assert first == pytest.approx(found["before"]["cycle_error"]["mean"], rel=0.15)


def test_every_step_on_the_rewards_track_is_counted_within_a_budget(entrants):
    names = "branches", "greedy", "peeks", "shapes"
    specs = [*(f"fair_entrants:{name}" for name in names), "agent:model-free,passes=3", "linear"]
    results = run_suite(write_suite(Path(), count=1), specs, "out", workers=1)
    counted = {row.entrant.name: row.measurements for row in results.by_key.values()}
    assert [counted[spec] for spec in (specs[0], *specs[-2:])] == [5 * 41, 3 * 41, 5 * 41]
    causes = "budget of 4100 gates", "can read the estimator", "shaping cannot be set"
    assert all(
        cause in rows_of("out", name)[0].failure
        for name, cause in zip(names[1:], causes, strict=True)
    )
    assert "| gates assigned |" in text_boards.markdown(boards(results))


def test_batches_and_wide_scopes_are_counted_by_their_gates(entrants):
    specs = [f"fair_entrants:{name}" for name in ("whole", "batches", "remakes")]
    run_suite(write_suite(Path(), count=1), specs, "out", workers=1)
    assert [rows_of("out", name)[0].measurements for name in ("whole", "batches")] == [41, 81]
    assert "rewards track refuses" in rows_of("out", "remakes")[0].failure


def test_neither_the_seed_nor_the_name_says_which_instance_it_is(entrants):
    run_suite(write_suite(Path(), count=3), ["fair_entrants:says"], "out", workers=1)
    said = Path("said.txt").read_text().splitlines()
    assert len(said) == 3 and len(set(said)) == 1


def test_a_fresh_suite_has_unseen_processors_and_truths_and_resumes(cli):
    suite = write_suite(Path(), count=2, extra="refinement = {}\nsecret = 1")
    flags = "bench", suite, "--fresh", "--solver=greedy", "--no-figures", "--workers=1", "--out"
    first, again, other = (cli.json(*flags, out) for out in ("a", "a", "b"))
    assert first == again and first["rows"][0]["cycle_error"] != other["rows"][0]["cycle_error"]
    instances = [i for x in load_results(["a", "b"]).suites.values() for i in x.instances]
    assert len({i.seed for i in instances if i.seed in FRESH}) == 4
    assert len({i.secret for i in instances} - {1}) == 2
    assert "Verified 8" in cli.ok("leaderboard", "a", "b", "--rerun=1")


def test_the_truths_are_built_before_the_clock_starts(monkeypatch):
    instance = load_suite("maintain").instances[0]
    truth_of.cache_clear()
    work, _ = _prepare(entrant("leave-alone", "maintain"), instance, 0)
    for slow in ("rounds.truth.drift", "estimator.problem.build_tables"):
        monkeypatch.setattr(f"snake_env.{slow}", None)
    assert work().finished


def test_a_solver_and_a_refiner_can_be_chained(cli):
    suite = write_suite(Path(), count=6, extra="refinement = {}")
    _, alone, chained = cli.json("bench", suite, "--solver=greedy", "--solver=propagate+greedy")[
        "rows"
    ]
    assert chained["cycle_error"] < alone["cycle_error"]
    assert "Verified" in cli.ok("leaderboard", "runs", "--verify")


def test_failed_tasks_are_run_again_and_total_failure_is_an_exit_status(cli, entrants):
    arguments = "bench", write_suite(Path()), "--solver=fair_entrants:needs_weights", "--no-figures"
    code, _, error = cli(*arguments)
    assert (code, "every task failed for fair_entrants:needs_weights" in error) == (1, True)
    Path("weights.bin").touch()
    assert [row["failed"] for row in cli.json(*arguments)["rows"]] == [0, 0]


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("honest")
    specs = ["propagate", "lookahead", "snake:scope=1", "random"]
    run_suite(write_suite(folder, count=12), specs, folder / "out", bounds=1)
    return folder / "out"


@pytest.fixture
def submit(honest, cli):
    """Writes the honest results to ./all/official, and what `how` makes of them elsewhere."""

    def write(how, folder="all/a-submission"):
        if not Path("all/official").exists():
            shutil.copytree(honest, "all/official")
        path = next(shutil.copytree(honest, Path(folder), dirs_exist_ok=True).glob("*.jsonl"))
        by_name = {}
        for row in map(json.loads, path.read_text().splitlines()):
            by_name.setdefault(row["entrant"]["name"], {})[row["instance"]] = row
        path.write_text("".join(json.dumps(row) + "\n" for row in how(by_name)))

    return write


def ranking(*folders):
    return [(s.rank, s.solver, s.cycle_error) for s in boards(load_results(folders))[0].standings]


def forged(rows, name, like):
    """`like`'s configurations and scores, back-dated, as if `name` had found them."""
    keys = "score", "configuration"
    return [
        {**row, **{k: rows[like][i][k] for k in keys}, "finished": 1.0}
        for i, row in rows[name].items()
    ]


def test_back_dated_failures_displace_nothing(submit, honest):
    def failures(rows):
        for row in [*rows["propagate"].values(), *rows["snake:scope=2"].values()]:
            del row["score"], row["configuration"]
            yield {**row, "failure": "no", "finished": 1.0}

    submit(failures)
    for folders in (["all"], ["all/a-submission", "all/official"]):
        found = [(rank, name.split()[0], x) for rank, name, x in ranking(*folders)]
        assert set(ranking(honest)) <= set(found)


def test_rival_successes_stand_apart_and_a_rerun_finds_them_out(submit, honest, cli):
    submit(
        lambda rows: forged(rows, "propagate", "random") + forged(rows, "snake:scope=2", "random")
    )
    first, *_ = standings = boards(load_results(["all"]))[0].standings
    assert (first.solver, first.cycle_error) == ("propagate (all/official)", ranking(honest)[0][2])
    assert [
        s.ratio_to_snake.value for s in standings if s.solver == "snake:scope=2 (all/official)"
    ] == [1]
    assert "but gives" in cli.refused("leaderboard", "all", "--rerun=1")
    assert "Verified" in cli.ok("leaderboard", "all/official", "--rerun=2")


def test_an_entry_that_lacks_its_worst_rows_ranks_below_the_complete_ones(submit):
    def trimmed(rows):
        ratio = {
            i: row["score"]["cycle_error"]["mean"]
            / rows["snake:scope=2"][i]["score"]["cycle_error"]["mean"]
            for i, row in rows["propagate"].items()
        }
        for worst in sorted(ratio, key=ratio.get)[-2:]:
            del rows["propagate"][worst]
        return [row for each in rows.values() for row in each.values()]

    submit(trimmed, "cut")
    tracks = boards(load_results(["cut"]))[0].tracks
    assert [(s.rank, s.solver) for s in tracks["estimator"]][::3] == [
        (1, "lookahead"),
        (4, "propagate"),
    ]
    assert (
        tracks["estimator"][-1].ratio_to_snake.value < tracks["estimator"][0].ratio_to_snake.value
    )
    assert [(s.rank, s.solver) for s in tracks["rewards"]] == [(1, "random")]


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("lookahead", {"name": "anneal"}, "built-in name 'anneal'"),
        ("lookahead", {"name": "anneal", "spec": "anneal"}, "built-in name 'anneal'"),
        (
            "lookahead",
            {"name": "agent:model-free", "spec": "me:f"},
            "built-in name 'agent:model-free'",
        ),
        ("lookahead", {"track": "rewards"}, "not that solver on its track"),
        ("lookahead", {"name": "me:f", "spec": "me:f", "track": "truth"}, "cannot be on the track"),
        ("lookahead", {"seconds": -1.0}, "seconds cannot be -1"),
        ("lookahead", {"measurements": -5}, "measurements cannot be -5"),
        ("random", {"measurements": 10**9}, "the budget is 4100"),
        ("lookahead", {"seconds": 1e6}, "the limit is"),
        ("bound", {"lower_bound": 1e-3}, "is proved"),
    ],
)
def test_verification_refuses_false_claims(submit, name, change, message):
    def changed(rows):
        for row in rows[name].values():
            (row["entrant"] if change.keys() <= row["entrant"].keys() else row).update(change)
            yield row

    submit(changed)
    faults = list(verify(load_results(["all/a-submission"])))
    assert faults
    assert all(message in fault for fault in faults)


def test_a_bound_is_called_certified_only_once_it_is_checked(honest):
    results = load_results([honest])
    assert "above unchecked bound" in text_boards.markdown(boards(results))
    assert not list(verify(results))
    assert "with a certified bound" in text_boards.markdown(boards(results))


def test_the_gap_to_the_best_is_to_the_best_on_each_processor(honest):
    results = load_results([honest])
    errors = {}
    for row in filter(lambda row: row.score, results.by_key.values()):
        errors.setdefault(row.entrant.name, {})[row.instance] = row.score.cycle_error["mean"]
    table = {name: np.array([rows[i] for i in sorted(rows)]) for name, rows in errors.items()}
    best = np.min(list(table.values()), axis=0)
    for s in boards(results)[0].standings:
        assert s.gap_to_best == pytest.approx(np.mean(table[s.solver] / best) - 1)


def test_the_official_results_of_the_first_release_open_under_their_own_suites():
    results = load_results([FIXTURES / "release-0.1/official"])
    assert len(results.by_key) == 6526
    found = {board.suite.name: board for board in boards(results)}
    assert (found["refine"].suite.version, load_suite("refine").version) == (1, 2)
    assert (found["standard"].standings[0].solver, found["standard"].certified) == ("anneal", True)
    results.by_key = {key: r for key, r in results.by_key.items() if r.instance.endswith("@0")}
    assert not list(verify(results))


def test_an_earlier_version_of_a_suite_is_still_checked_against_what_was_shipped():
    results = load_results([FIXTURES / "release-0.1/official/refine"])
    suite = results.suites["refine"]
    results.suites["refine"], results.by_key = suite.model_copy(update={"time_limit_s": 9.0}), {}
    assert list(verify(results)) == ["suite 'refine' is not the shipped one of that name"]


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
    assert instance.judge().processor.shapes
    assert rows["agent:raw"]["track"] == "rewards"
    assert rows["agent:raw"]["training"]["rewards"] == load_agent("raw").steps
    cli.ok("leaderboard", "out", "--verify", "--html=board.html")
    assert "unshaped errors with 10% noise" in Path("board.html").read_text("utf-8")
