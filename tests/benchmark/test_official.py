"""No row is believed about who made it."""

import gzip
import json
import shutil
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from snake_env import InputError
from snake_env.benchmark import boards, load_results, run_suite, text_boards, verify
from snake_env.benchmark.entrants import Entrant
from snake_env.benchmark.rows import task_key
from snake_env.benchmark.summary import summary

from helpers import ROOT, write_suite

EARLIER_MODEL_FREE = "c3dd5a3975f205095418"


@pytest.fixture
def forge(cli):
    """Copies an official suite to all/official, and `linear`'s rows, changed, to all/a."""
    shutil.copytree(ROOT / "results/official/model-free", "all/official")

    def write(folder="all/a", **changes):
        Path(folder).mkdir(exist_ok=True)
        suite = load_results(["all/official"]).suites["model-free"]
        instances = {instance.name: instance for instance in suite.instances}
        rows = [
            row
            for path in Path("all/official").glob("*.jsonl.gz")
            for row in map(json.loads, gzip.decompress(path.read_bytes()).splitlines())
            if row["entrant"]["name"] == "linear"
        ]
        for row in rows:
            row["entrant"] |= changes
            row["key"] = task_key(suite, instances[row["instance"]], Entrant(**row["entrant"]))
        Path(folder, "results-0.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
        if folder != "all/official":
            shutil.copy(next(Path("all/official").glob("suite-*")), folder)

    return write


def shown(*folders):
    return {s.solver: s for s in boards(load_results(folders))[0].rows}


@pytest.mark.parametrize("folder", ["all/a", "all/official"])
def test_copied_rows_erase_nothing_and_are_unconfirmed(forge, folder):
    before = shown("all")
    forge(folder, name="mine", spec="me:solve")
    after = shown("all")
    assert (after["mine"].status, after["mine"].folder) == ("unconfirmed", folder)
    assert all(replace(after[x], rank=0) == replace(s, rank=0) for x, s in before.items())
    assert {s.status for s in before.values()} == {"official"}
    text = text_boards.markdown(boards(load_results(["all"])))
    assert f"unconfirmed, from {folder}" in text and "mine" not in text.split("\n## ")[0]


def test_a_copy_of_official_rows_is_shown_once(forge):
    forge()
    assert list(shown("all")) == list(shown("all/official"))


def test_an_earlier_identity_does_not_pass_for_the_agent(forge):
    forge(name="agent:model-free", spec="agent:model-free", identity=EARLIER_MODEL_FREE)
    rows = shown("all")
    assert rows["agent:model-free"].status == "official"
    assert rows["agent:model-free (all/a)"].status == "unconfirmed"
    assert "not an official result" in next(verify(load_results(["all/a"]), rerun=1))


@pytest.mark.parametrize("release", ["release-0.1", "release-0.2"])
def test_the_official_results_of_each_release_are_still_official(release):
    results = load_results([ROOT / "tests/fixtures" / release / "official"])
    assert {entry.status for entry in results.entries} == {"official"}
    assert len(summary(boards(results))) > 1


def test_folders_never_merge_and_a_rerun_confirms_what_it_was_told_to_run(cli):
    Path("own.py").write_text(
        "from snake_env.baselines import Snake\ndef f(p, s): return Snake(1)(p)"
    )
    for out in "ab":
        run_suite(write_suite(Path(), count=2), ["own:f"], out, workers=1)

    def statuses(*flags):
        return {r["solver"]: r["status"] for r in cli.json("leaderboard", "a", "b", *flags)["rows"]}

    names = [f"{name} ({out})" for name in ("snake:scope=2", "own:f") for out in "ab"]
    assert statuses("--verify") == dict.fromkeys(names, "unconfirmed")
    assert [statuses("--rerun=1")[name] for name in names[1:3]] == ["confirmed", "unconfirmed"]
    assert statuses("--rerun=1", "--solver=own:f") == dict.fromkeys(names, "confirmed")


def test_training_seeds_are_one_row_with_their_spread(tmp_path):
    specs = ["agent:assign", *(f"agent:{ROOT}/results/agents/assign-{n}.npz" for n in (1, 2))]
    results = run_suite(write_suite(tmp_path), [*specs, "agent:traverse"], tmp_path / "out")
    (board,) = boards(results)
    each = {s.solver: s.change_from_snake.value for s in board.standings}
    row = next(s for s in board.rows if s.seeds)
    assert (len(board.rows), row.solver) == (3, "agent:assign")
    assert row.seeds == pytest.approx([each[spec] for spec in specs])
    assert row.change_from_snake.value == pytest.approx(np.mean(row.seeds))
    assert f"| 3: {min(row.seeds):+.1%} to {max(row.seeds):+.1%} |" in text_boards.markdown([board])


def test_the_board_opens_with_each_tasks_best_and_the_room_left():
    (board,) = boards(load_results([ROOT / "results/official/refine-rounds"]))
    rows = {s.solver: s for s in board.rows}
    ((task, _, snake, rule, agent, room),) = summary([board])
    assert (task, snake) == ("refine-rounds", str(rows["heal-outliers"].change_from_snake))
    ceiling, others = rows.pop("ceiling"), sorted(rows.values(), key=lambda s: s.cycle_error)
    assert rule.endswith(next(s.solver for s in others if "agent:" not in s.solver))
    assert agent.endswith(next(s.solver for s in others if "agent:" in s.solver))
    assert room == f"{others[0].cycle_error / ceiling.cycle_error - 1:.1%}"


def future(env, steps=3):
    return [env.step(0 * env.action_space.sample())[-1]["cycle_error"] for _ in range(steps)]


def test_a_clone_with_a_seed_meets_another_future():
    env = gym.make("snake_env/Maintain-v0", processor="surface:3").unwrapped
    env.reset(seed=0)
    future(env)
    same, one, again, other = (env.clone(seed=seed) for seed in (None, 1, 1, 2))
    assert one.episode.truth[3] is env.episode.truth[3]
    same, one, again, other, own = map(future, (same, one, again, other, env))
    assert same == own and one == again and not set(one) & {*own, *other}


@pytest.mark.parametrize("name", ["Refine-v0", "Refine-v1"])
def test_a_clone_with_a_seed_meets_other_noise(name):
    env = gym.make(f"snake_env/{name}", processor="surface:3").unwrapped
    env.reset(seed=0)
    action = 2 if name == "Refine-v0" else 0 * env.action_space.sample()
    same, other, own = (x.step(action)[0] for x in (env.clone(), env.clone(seed=1), env))
    assert np.array_equal(same, own) and not np.array_equal(other, own)


def test_info_can_leave_out_the_truth():
    def info(**settings):
        env = gym.make(
            "snake_env/Maintain-v0", processor="surface:3", reward="measured", **settings
        )
        env.reset(seed=0)
        _, reward, *_, found = env.step(0 * env.action_space.sample())
        return reward, found

    (reward, true), (same, measured) = info(), info(truth_info=False)
    assert reward == same and measured["score"] == measured["cycle_error"] != true["cycle_error"]
    assert measured["cycle_error"] == pytest.approx(-reward * 5e-3)
    with pytest.raises(InputError, match="would still hold the truth"):
        gym.make("snake_env/Maintain-v0", truth_info=False)
