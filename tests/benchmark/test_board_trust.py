"""What the board believes of a row, of what it is compared with, and of what is left out."""

import gzip
import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from in_process import without_a_sandbox  # noqa: F401

from snake_env import InputError
from snake_env.agents import ModelMaintainer
from snake_env.benchmark import boards, load_results, official, text_boards, verify
from snake_env.benchmark.columns import caption, coverage_note
from snake_env.benchmark.declarations import implied_by
from snake_env.benchmark.entrants import entrant
from snake_env.benchmark.leaderboard import leaderboard_of
from snake_env.benchmark.official import Listed, pin, read_list
from snake_env.benchmark.runner import default_solvers, entrants_for
from snake_env.benchmark.suite import load_suite
from snake_env.benchmark.summary import HEADINGS, summary

from helpers import FIXTURES, ROOT

STEER = ROOT / "results/official/steer"
SEEDS = [f"agent:results/agents/steer-{seed}.npz" for seed in (1, 2)]
DECLARING = """
def solve(problem, seed): pass
def ppo(problem, seed): pass
def greedy(problem, seed): pass
def odd(problem, seed): pass
ppo.entered_as = "agent"
greedy.entered_as = "rule"
odd.entered_as = "oracle"
"""


@pytest.fixture(scope="module")
def steer_rows():
    paths = STEER.glob("*.jsonl.gz")
    return [line for path in paths for line in gzip.decompress(path.read_bytes()).splitlines()]


@pytest.fixture
def steer(steer_rows, tmp_path):
    """Loads the official rows of some specs, with changes to the entrants of some."""

    def load(specs, changes=None):
        shutil.copy(next(STEER.glob("suite-*")), tmp_path)
        rows = [row for row in map(json.loads, steer_rows) if row["entrant"]["spec"] in specs]
        for row in rows:
            row["entrant"] |= (changes or {}).get(row["entrant"]["spec"], {})
        (tmp_path / "results-0.jsonl").write_text("".join(json.dumps(row) + "\n" for row in rows))
        return load_results([tmp_path])

    return load


def opening(results):
    (line,) = summary(leaderboard_of(results))
    return dict(zip(HEADINGS, line, strict=True))


def test_deleted_entries_seeds_and_suites_are_named(steer):
    specs = {entry.spec for entry in official.official_entries().values()} - {"learn", *SEEDS}
    results = steer(specs)
    whole = leaderboard_of(results)
    (board,) = whole.suites
    assert {row.status for row in board.rows} == {"official"}
    assert board.missing == [*SEEDS, "learn"]
    assert "All rows" not in caption(board)
    assert "learn on steer; all of" in coverage_note(whole.coverage)
    assert {"maintain", "standard"} <= set(whole.coverage.absent)
    assert "learn on steer" in text_boards.markdown(whole).split("\n## ")[0]
    assert "learn" in text_boards.records([board])[0]["missing"]


def test_results_that_are_all_a_users_own_lack_nothing():
    whole = leaderboard_of(load_results([FIXTURES / "v1/results"]))
    assert (coverage_note(whole.coverage), whole.suites[0].missing) == ("", [])


def test_a_figure_is_only_as_confirmed_as_its_reference(steer):
    results = steer(["leave-alone", "belief"], {"leave-alone": {"name": "me:f", "spec": "me:f"}})
    assert [entry.status for entry in results.entries] == ["official", "unconfirmed"]
    whole = leaderboard_of(results)
    assert {row.status for row in whole.suites[0].rows} == {"unconfirmed"}
    assert "against an unconfirmed reference" in text_boards.markdown(whole)
    assert opening(results)["best rule"].endswith("belief (unconfirmed)")
    results.entries[1].status = "confirmed"
    assert {row.status for row in boards(results)[0].rows} == {"confirmed"}


@pytest.mark.slow
def test_a_rerun_finds_out_a_reference_that_was_worsened_and_renamed(tmp_path):
    path = next(shutil.copytree(FIXTURES / "v1/results", tmp_path / "out").glob("*.jsonl"))
    rows = [json.loads(line) for line in path.read_text().splitlines()]
    poor = {row["instance"]: row for row in rows if row["entrant"]["spec"] == "random"}
    forged = [row for row in rows if row["entrant"]["spec"] == "snake:scope=2"]
    for row in forged:
        row["entrant"] |= {"name": "me:f", "spec": "me:f"}
        row |= {name: poor[row["instance"]][name] for name in ("score", "configuration")}
    path.write_text("".join(json.dumps(row) + "\n" for row in forged))
    (fault,) = verify(load_results([path.parent]), rerun=1)
    assert fault.startswith("me:f") and "but gives" in fault


def test_the_room_is_only_as_confirmed_as_its_ceiling(steer):
    results = steer(["leave-alone", "belief", "ceiling"])
    for entry in results.entries:
        entry.status = "unconfirmed" if entry.entrant.track == "truth" else "confirmed"
    line = opening(results)
    assert line["room left"].endswith("(unconfirmed)") and line["best rule"].endswith("belief")


def test_training_is_claimed_even_in_an_official_row(steer):
    whole = leaderboard_of(steer(["leave-alone", "agent:steer"]))
    agent, rule = text_boards.records(whole.suites)
    assert (agent["status"], agent["claimed"]) == ("official", "sees rewarded_with rewards")
    assert rule["claimed"] == ""
    assert "| rewards claimed |" in text_boards.markdown(whole)


@pytest.mark.parametrize(
    "change",
    [
        {"training": {"sees": "", "rewarded_with": "", "rewards": 500}},
        {"entered_as": "rule"},
        {"recipe": "another"},
    ],
)
def test_a_rerun_refuses_what_the_method_does_not_declare(steer, change):
    results = steer([SEEDS[0]], {SEEDS[0]: change})
    results.by_key = {}  # Scoring the rows again is tested elsewhere.
    (fault,) = verify(results, rerun=1, solvers=[SEEDS[0].replace(":", f":{ROOT}/")])
    assert "its stored training or kind" in fault
    assert results.entries[0].status == "unconfirmed"


def test_an_entry_declares_its_kind(cli):
    Path("reagent.py").write_text(DECLARING)
    declared = {
        "reagent:solve": None,
        "reagent:ppo": "agent",
        "reagent:greedy": "rule",
        "agent:assign": "agent",
        "anneal": "rule",
    }
    assert {spec: entrant(spec, "solve").entered_as for spec in declared} == declared
    chains = {"reagent:solve+greedy": None, "reagent:ppo+greedy": "agent", "anneal+greedy": "rule"}
    assert {spec: entrant(spec, "refine").entered_as for spec in chains} == chains
    assert ModelMaintainer.entered_as == "agent"
    with pytest.raises(InputError, match="entered_as of reagent:odd"):
        entrant("reagent:odd", "solve")


def test_results_that_store_no_kind_have_the_one_that_their_spec_implies():
    implied = {"reagent:solve": None, "agent:a.npz": "agent", "propagate+agent:refine": "agent"}
    assert {spec: implied_by(spec) for spec in implied} == implied


@pytest.mark.parametrize("declared", [None, "rule", "agent"])
def test_the_best_rule_and_agent_are_those_that_say_so(steer, declared):
    renamed = {"name": "reagent:solve", "spec": "reagent:solve", "entered_as": declared}
    results = steer(["leave-alone", "belief"], {"belief": renamed})
    results.entries[1].status = "confirmed"
    line = opening(results)
    for kind in ("rule", "agent"):
        assert ("reagent:solve" in line[f"best {kind}"]) == (kind == declared)


def test_under_drift_the_room_is_measured_against_the_oracle(steer):
    results = steer(["leave-alone", "belief", "agent:steer", "ceiling"])
    entries = {entry.entrant.spec: entry for entry in results.entries}
    assert opening(results)["room left"].endswith("(ceiling, reading the future)")
    results.entries.remove(entries["agent:steer"])
    results.entries.append(replace(entries["agent:steer"], entrant=entrant("oracle", "steer")))
    errors = {row.solver: row.cycle_error for row in boards(results)[0].rows}
    room = errors["belief"] / errors["oracle"] - 1
    assert opening(results)["room left"] == f"{room:.1%} (oracle)"


def test_the_oracle_enters_only_where_chips_drift():
    assert "oracle" in default_solvers(load_suite("maintain"))
    for name in ("quick", "refine-rounds"):
        suite = load_suite(name)
        assert "oracle" not in default_solvers(suite)
        with pytest.raises(InputError, match="drift"):
            entrants_for(suite, ["oracle"])


def test_snake_is_only_ever_the_reference_in_the_opening_table(steer):
    line = opening(steer(["leave-alone", "heal-outliers"]))
    assert line["best rule"] == f"{line['healing']}, heal-outliers"
    assert not any("Snake" in text for text in [*line, *line.values()])


def test_results_that_declare_their_kinds_open_and_verify():
    results = load_results([FIXTURES / "v5/results"])
    assert list(verify(results)) == []
    rows = {row.solver: row for row in boards(results)[0].rows}
    declared = {name: row.entered_as for name, row in rows.items()}
    assert declared == {
        "leave-alone": "rule",
        "mine:still": "agent",
        "oracle": None,
        "ceiling": None,
    }
    assert rows["oracle"].track == "truth"
    assert (
        rows["ceiling"].cycle_error < rows["oracle"].cycle_error < rows["leave-alone"].cycle_error
    )


def test_both_versions_of_the_official_list_open_and_pinning_loses_nothing(tmp_path):
    path = Path(shutil.copy(FIXTURES / "v4/official.json", tmp_path))
    first, second = read_list(path)
    pin({first: Listed("random", "e9aa907c7fd4a976560c", "circuits")}, "0.1", path)
    assert read_list(path) == read_list(FIXTURES / "v5/official.json")
    pin({"new": Listed("anneal", "", "circuits")}, "0.1", path)
    releases = {digest: list(entry.releases) for digest, entry in read_list(path).items()}
    assert releases == {first: [], second: [], "new": ["0.1"]}
