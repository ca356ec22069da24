"""The runs of `bench calibrate` on the leaderboard."""

import csv
import shutil
from pathlib import Path

import pytest

from snake_env.benchmark import load_results
from snake_env.benchmark.calibrate.learners import load_learner
from snake_env.benchmark.calibrate.levels import level_boards
from snake_env.benchmark.calibrate.runner import OFFICIAL_SEEDS
from snake_env.benchmark.calibrate.runs import load_runs
from snake_env.benchmark.calibrate.scores import score_text, standings_of
from snake_env.benchmark.calibrate.tables import level_table
from snake_env.benchmark.columns import level_caption
from snake_env.benchmark.entrants import digest

from helpers import FIXTURES, ROOT

OFFICIAL = ROOT / "results/calibrate"
EASY_SUITE = f"suite-{digest(['calibrate-easy', 1])[:8]}.json.gz"


@pytest.fixture(scope="module")
def stored():
    return load_results([OFFICIAL])


@pytest.fixture
def runs(stored, cli):
    """Copies a few official entries on `easy` to ./out. Gives their runs, by spec."""
    Path("out").mkdir()
    shutil.copy(OFFICIAL / EASY_SUITE, "out")
    wanted = {("snake:scope=2", 0), ("ceiling", 0), ("rule", 0), ("dqn", 1000)}
    by_spec = {}
    for entry in stored.run_entries:
        request = entry.request
        if request.level == "easy" and (request.spec, request.budget) in wanted:
            by_spec[request.spec] = entry.runs
            for run in entry.runs:
                run.save(Path("out"))
    return by_spec


def board_and_statuses():
    (board,) = level_boards(load_results(["out"]))
    return board, {row.standing.entry: row.status for row in board.rows}


@pytest.mark.slow
def test_every_format_has_the_score_that_bench_gives(runs, stored, cli):
    every_run = [run for seeds in runs.values() for run in seeds]
    standings = standings_of(stored.suites["calibrate-easy"], every_run)
    dqn = next(standing for standing in standings if standing.entry == "dqn")
    cell = f"{score_text(dqn.score)}, {dqn.change.value:+.1%}"
    text = cli.ok("leaderboard", "out", "--markdown=b.md", "--html=b.html", "--csv=b.csv")
    for shown in (text, Path("b.md").read_text("utf-8"), Path("b.html").read_text("utf-8")):
        assert cell in shown
        assert f"{dqn.change}, dqn at 1,000" in shown
        assert "official entries are missing: " in shown
    found = cli.json("leaderboard", "out")
    in_csv = csv.DictReader(Path("b.csv").read_text().splitlines())
    for records in (found["calibrate"], in_csv):
        (record,) = (record for record in records if record["solver"] == "dqn")
        assert (float(record["score"]), record["status"]) == (dqn.score.value, "official")
    assert "ppo at 1,000" in found["missing"]["calibrate-easy"]


def test_an_entry_without_one_of_its_seeds_is_unconfirmed_and_missing(runs):
    runs["dqn"][1].request.path_in(Path("out")).unlink()
    board, statuses = board_and_statuses()
    assert (statuses["dqn"], statuses["rule"]) == ("unconfirmed", "official")
    assert "dqn at 1,000" in level_caption(board)
    assert "cannot be verified" in level_table(board)[1][-1][0]


@pytest.mark.parametrize("reference", ["snake:scope=2", "ceiling"])
def test_a_score_is_only_as_confirmed_as_snake_and_the_ceiling(runs, reference):
    (run,) = runs[reference]
    worse = [1.01 * error for error in run.cycle_errors]
    run.model_copy(update={"cycle_errors": worse}).save(Path("out"))
    assert set(board_and_statuses()[1].values()) == {"unconfirmed"}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rewards": 1001}, "the budget is 1000"),
        ({"rewards": 5}, "its curve has more rewards"),
        ({"cycle_errors": [1.0]}, "an error for each test chip"),
    ],
)
def test_an_edited_run_is_refused_by_name(runs, cli, change, cause):
    runs["dqn"][0].model_copy(update=change).save(Path("out"))
    assert cause in cli.refused("leaderboard", "out", "--verify")


def test_verifying_says_that_runs_cannot_be_and_a_missing_reference_is_named(runs, cli):
    assert "8 runs of Calibrate-v0" in cli.ok("leaderboard", "out", "--verify")
    runs["ceiling"][0].request.path_in(Path("out")).unlink()
    assert "ceiling has no run" in cli.refused("leaderboard", "out")


def test_an_agent_that_was_trained_beforehand_only_claims_its_rewards(runs):
    identity = load_learner("agent:planner", "easy", 0).identity
    run = runs["rule"][0]
    changes = {"spec": "agent:planner", "kind": "agent", "identity": identity}
    run.model_copy(update={"request": run.request.model_copy(update=changes)}).save(Path("out"))
    board, _ = board_and_statuses()
    assert any(line[0].startswith("agent:planner (claims ") for line in level_table(board)[1])


@pytest.mark.slow
def test_the_official_learners_still_have_the_settings_that_ran(stored):
    for entry in stored.run_entries:
        request = entry.request
        assert not list(entry.faults())
        if request.kind == "learner":
            assert (
                request.identity
                == load_learner(request.spec, request.level, request.budget).identity
            )
            assert len(entry.runs) == OFFICIAL_SEEDS


def test_a_run_that_declares_its_kind_opens():
    (run,) = load_runs(FIXTURES / "v5/calibrate")
    assert run.request.path_in(FIXTURES / "v5/calibrate").exists()
    assert (run.request.spec, run.entered_as, len(run.cycle_errors)) == ("mine:train", "rule", 70)
