"""Lower bounds on the board. The chip is tiny, since verifying proves its bound again."""

import json
import shutil

import pytest

from snake_env.benchmark import boards, load_results, run_suite, text_boards, verify
from snake_env.benchmark.leaderboard import leaderboard_of

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def bounded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bounded")
    suite = folder / "tiny.toml"
    suite.write_text('version = 1\ngroups = [{ layout = "grid:2x2", count = 2 }]')
    run_suite(suite, ["random"], folder, bounds=1)
    return folder


def test_the_gap_to_the_bound_is_on_the_processors_that_have_one(bounded):
    results = load_results([bounded])
    rows = {row.entrant.name: row for row in results.of("tiny") if row.instance == "grid:2x2@0"}
    (board,) = boards(results)
    assert (board.bounded, len(board.standings)) == (1, 2)
    for standing in board.standings:
        gap = rows[standing.solver].score.value / rows["bound"].lower_bound - 1
        assert standing.gap_to_bound == pytest.approx(gap)
        assert gap > 0


def test_a_bound_is_called_certified_only_once_it_is_checked(bounded):
    results = load_results([bounded])
    assert "above unchecked bound" in text_boards.markdown(leaderboard_of(results))
    assert not list(verify(results, rerun=1))
    assert "with a certified bound" in text_boards.markdown(leaderboard_of(results))


@pytest.mark.parametrize(("claim", "message"), [(1e-3, "is proved"), (1.0, "above a stored score")])
def test_a_false_bound_is_refused(bounded, tmp_path, claim, message):
    (path,) = shutil.copytree(bounded, tmp_path / "out").glob("*.jsonl")
    rows = [json.loads(line) for line in path.read_text().splitlines()]
    (bound,) = (row for row in rows if "lower_bound" in row)
    bound["lower_bound"] = claim
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    (fault,) = verify(load_results([path.parent]))
    assert message in fault
