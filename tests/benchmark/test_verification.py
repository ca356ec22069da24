"""Edited results gain nothing on the board, and verification names them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from in_process import without_a_sandbox  # noqa: F401

from snake_env import InputError
from snake_env.benchmark import boards, load_results, run_suite, verify
from snake_env.benchmark.runner import entrants_for
from snake_env.benchmark.standings import standings_by_group

from helpers import write_suite

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("honest")
    specs = ["propagate", "lookahead", "snake:scope=1", "random"]
    run_suite(write_suite(folder, count=12), specs, folder / "out")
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


def test_rival_successes_stand_apart_and_a_rerun_finds_them_out(submit, honest):
    submit(
        lambda rows: forged(rows, "propagate", "random") + forged(rows, "snake:scope=2", "random")
    )
    first, *_ = standings = boards(load_results(["all"]))[0].standings
    assert (first.solver, first.cycle_error) == ("propagate (all/official)", ranking(honest)[0][2])
    assert [
        s.ratio_to_snake.value for s in standings if s.solver == "snake:scope=2 (all/official)"
    ] == [1]

    results = load_results(["all"])
    faults = list(verify(results, rerun=2))
    assert len(faults) == 4
    assert all("but gives" in fault for fault in faults)
    statuses = {(entry.folder.name, entry.status) for entry in results.entries}
    assert statuses == {("official", "confirmed"), ("a-submission", "unconfirmed")}


def test_solvers_to_run_again_are_refused_without_a_rerun(honest, cli):
    with pytest.raises(InputError, match="'random' needs rerun"):
        list(verify(load_results([honest]), solvers=["random"]))
    assert "'random' needs rerun" in cli.refused("leaderboard", honest, "--solver=random")


def test_an_entry_that_lacks_its_worst_rows_ranks_below_the_complete_ones(submit, honest):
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
    last = tracks["estimator"][-1]
    (complete,) = (error for _, name, error in ranking(honest) if name == "propagate")
    assert last.failed == 2
    assert last.cycle_error > complete
    assert [(s.rank, s.solver) for s in tracks["rewards"]] == [(1, "random")]


@pytest.mark.parametrize(
    ("how", "message"),
    [
        (lambda r: r["score"]["cycle_error"].update(mean=0.0055), "mean is stored as 0.0055"),
        (lambda r: r["score"].update(outlier_fraction=0.5), "outlier_fraction"),
        (lambda r: r.update(configuration=r["configuration"][8:]), "idles"),
        (lambda r: r.update(key="0" * 20), "key"),
        (lambda r: r.update(suite_version=2), "suite version 2"),
    ],
)
def test_an_edit_is_caught_by_name(cli, submit, how, message):
    def edited(rows):
        how(rows["propagate"]["surface:3@0"])
        return rows["propagate"].values()

    submit(edited, "out")
    error = cli.refused("leaderboard", "out", "--verify")
    assert "propagate on surface:3@0 (small)" in error
    assert message in error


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
    ],
)
def test_verification_refuses_false_claims(submit, name, change, message):
    def changed(rows):
        for row in rows[name].values():
            is_of_the_entrant = change.keys() <= row["entrant"].keys()
            target = row["entrant"] if is_of_the_entrant else row
            target.update(change)
            yield row

    submit(changed)
    faults = list(verify(load_results(["all/a-submission"])))
    assert faults
    assert all(message in fault for fault in faults)


def test_the_gap_to_the_best_is_to_the_best_on_each_processor(honest):
    results = load_results([honest])
    errors = {}
    for row in filter(lambda row: row.score, results.by_key.values()):
        errors.setdefault(row.entrant.name, {})[row.instance] = row.score.cycle_error["mean"]
    table = {name: np.array([rows[i] for i in sorted(rows)]) for name, rows in errors.items()}
    best = np.min(list(table.values()), axis=0)
    for s in boards(results)[0].standings:
        assert s.gap_to_best == pytest.approx(np.mean(table[s.solver] / best) - 1)


def test_a_comparison_has_only_the_entrants_asked_for_in_their_order(honest):
    results = load_results([honest])
    suite = results.suites["small"]
    entrants = entrants_for(suite, ["random", "propagate"])
    (standings,) = standings_by_group(results, suite, entrants, against="propagate").values()
    assert [standing.solver for standing in standings] == ["snake:scope=2", "random", "propagate"]
    assert standings[-1].change_from_snake == (0, 0, 0)
