"""The official results, and rows that only claim to be among them."""

import gzip
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from in_process import without_a_sandbox  # noqa: F401

from snake_env.benchmark import boards, load_results, run_suite, text_boards, verify
from snake_env.benchmark.entrants import Entrant
from snake_env.benchmark.leaderboard import leaderboard_of
from snake_env.benchmark.official import Coverage, coverage_of, official_entries
from snake_env.benchmark.rows import task_key
from snake_env.benchmark.suite import load_suite
from snake_env.benchmark.summary import summary

from helpers import FIXTURES, ROOT, write_suite

pytestmark = pytest.mark.slow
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


@pytest.fixture(scope="module")
def official_rows():
    return shown(ROOT / "results/official/model-free")


@pytest.mark.parametrize("folder", ["all/a", "all/official"])
def test_copied_rows_erase_nothing_and_are_unconfirmed(forge, official_rows, folder):
    forge(folder, name="mine", spec="me:solve")
    whole = leaderboard_of(load_results(["all"]))
    after = {s.solver: s for s in whole.suites[0].rows}
    assert (after["mine"].status, after["mine"].folder) == ("unconfirmed", folder)
    for name, row in official_rows.items():
        assert row.status == "official"
        assert replace(after[name], rank=0) == replace(row, rank=0)
    text = text_boards.markdown(whole)
    assert f"unconfirmed, from {folder}" in text and "mine" not in text.split("\n## ")[0]


def test_a_copy_of_official_rows_is_shown_once(forge, official_rows):
    forge()
    assert list(shown("all")) == list(official_rows)


def test_an_earlier_identity_does_not_pass_for_the_agent(forge):
    forge(name="agent:model-free", spec="agent:model-free", identity=EARLIER_MODEL_FREE)
    rows = shown("all")
    assert rows["agent:model-free"].status == "official"
    assert rows["agent:model-free (all/a)"].status == "unconfirmed"
    assert "not an official result" in next(verify(load_results(["all/a"]), rerun=1))


def test_the_official_results_verify_and_the_docs_show_them():
    results = load_results([ROOT / "results/official", ROOT / "results/calibrate"])
    assert {entry.status for entry in results.entries + results.run_entries} == {"official"}
    assert results.coverage.is_latest and not results.coverage.missing
    third = {digest for digest, entry in official_entries().items() if "0.3" in entry.releases}
    assert coverage_of(third) == Coverage("0.3", is_latest=False)
    text = text_boards.markdown(leaderboard_of(results))
    assert (ROOT / "docs/leaderboard.md").read_text() == text
    order = [text.index(f"\n## {name}\n") for name in ("Calibrate-v0", "transfer", "discover")]
    assert order == sorted(order)
    # The digests hold every row. Scoring them all again takes minutes; `leaderboard --verify` does.
    kept = results.by_key.items()
    results.by_key = {key: r for key, r in kept if r.instance.endswith("@0")}
    assert not list(verify(results))


def test_the_official_results_of_the_first_release_open_under_their_own_suites():
    results = load_results([FIXTURES / "release-0.1/official"])
    assert len(results.by_key) == 6526
    assert {entry.status for entry in results.entries} == {"official"}
    assert results.coverage == Coverage("0.1", is_latest=False)
    whole = leaderboard_of(results)
    found = {board.suite.name: board for board in whole.suites}
    assert (found["refine"].suite.version, load_suite("refine").version) == (1, 2)
    assert (found["standard"].standings[0].solver, found["standard"].certified) == ("anneal", True)
    assert len(summary(whole)) > 1
    results.by_key = {key: r for key, r in results.by_key.items() if r.instance.endswith("@0")}
    assert not list(verify(results))


def test_the_official_results_of_the_second_release_are_still_official():
    results = load_results([FIXTURES / "release-0.2/official"])
    assert {entry.status for entry in results.entries} == {"official"}
    assert results.coverage == Coverage("0.2", is_latest=False)
    assert len(summary(leaderboard_of(results))) > 1


def test_an_earlier_version_of_a_suite_is_still_checked_against_what_was_shipped():
    results = load_results([FIXTURES / "release-0.1/official/refine"])
    suite = results.suites["refine"]
    results.suites["refine"] = suite.model_copy(update={"time_limit_s": 9.0})
    results.by_key = {}
    assert list(verify(results)) == ["suite 'refine' is not the shipped one of that name"]


def test_folders_never_merge_and_a_rerun_confirms_what_it_was_told_to_run(cli):
    Path("own.py").write_text(
        "from snake_env.baselines import Snake\ndef f(p, s): return Snake(1)(p)"
    )
    run_suite(write_suite(Path(), count=2), ["own:f"], "a", workers=1)
    shutil.copytree("a", "b")

    def statuses(*flags):
        return {r["solver"]: r["status"] for r in cli.json("leaderboard", "a", "b", *flags)["rows"]}

    names = [f"{name} ({out})" for name in ("snake:scope=2", "own:f") for out in "ab"]
    assert statuses("--verify") == dict.fromkeys(names, "unconfirmed")
    after_rerun = statuses("--rerun=1")
    assert [after_rerun[name] for name in names] == 2 * ["confirmed"] + 2 * ["unconfirmed"]
    assert statuses("--rerun=1", "--solver=own:f") == dict.fromkeys(names, "confirmed")


def test_training_seeds_are_one_row_with_their_spread(tmp_path):
    specs = ["agent:assign", *(f"agent:{ROOT}/results/agents/assign-{n}.npz" for n in (1, 2))]
    results = run_suite(write_suite(tmp_path), [*specs, "agent:traverse"], tmp_path / "out")
    whole = leaderboard_of(results)
    (board,) = whole.suites
    each = {s.solver: s.change_from_snake.value for s in board.standings}
    row = next(s for s in board.rows if s.seeds)
    assert (len(board.rows), row.solver) == (3, "agent:assign")
    assert row.seeds == pytest.approx([each[spec] for spec in specs])
    assert row.change_from_snake.value == pytest.approx(np.mean(row.seeds))
    assert f"| 3: {min(row.seeds):+.1%} to {max(row.seeds):+.1%} |" in text_boards.markdown(whole)


def test_the_board_opens_with_each_tasks_best_and_the_room_left():
    whole = leaderboard_of(load_results([ROOT / "results/official/refine-rounds"]))
    rows = {s.solver: s for s in whole.suites[0].rows}
    ((task, _, healing, rule, agent, room),) = summary(whole)
    assert (task, healing) == ("refine-rounds", str(rows["heal-outliers"].change_from_snake))
    ceiling = rows.pop("ceiling")
    others = sorted(rows.values(), key=lambda s: s.cycle_error)
    assert rule.endswith(next(s.solver for s in others if "agent:" not in s.solver))
    assert agent.endswith(next(s.solver for s in others if "agent:" in s.solver))
    assert room == f"{others[0].cycle_error / ceiling.cycle_error - 1:.1%} (ceiling)"
