"""Stored results are reused only if the method that made them still gives them."""

from pathlib import Path

import pytest
from in_process import without_a_sandbox  # noqa: F401

from snake_env import InputError
from snake_env.benchmark import load_results, run_calibrate, run_suite
from snake_env.benchmark.calibrate import runner as calibrate_runner
from snake_env.benchmark.calibrate.levels import level_boards
from snake_env.benchmark.suite import load_suite, with_instances

from helpers import write_suite

pytestmark = pytest.mark.slow
SOURCE = """
from pathlib import Path

def solve(problem, seed):
    return problem.configuration([int(Path("weights").read_text())] * len(problem.cost))

def train(make_env, budget, seed):
    action = int(Path("weights").read_text())
    def play(make_env, seed):
        env = make_env()
        env.reset(seed=seed)
        while not env.step(action)[2]:
            pass
        return env.unwrapped.configuration()
    return play

train.entered_as = "rule"
"""


@pytest.fixture
def weights(cli):
    Path("weighted.py").write_text(SOURCE)
    Path("weights").write_text("3")
    return Path("weights")


def test_bench_says_what_it_reuses_and_refuses_a_changed_method(cli, weights):
    suite = write_suite(Path(), count=2)
    command = "bench", suite, "--solver=weighted:solve", "--out=out", "--no-figures"
    assert "Reusing" not in cli(*command)[2]
    code, _, error = cli(*command)
    assert code == 0
    assert "Reusing 4 of 4" in error and "same result, for weighted:solve" in error
    weights.write_text("4")
    assert "weighted:solve has changed" in cli.refused(*command)
    code, _, error = cli(*command, "--no-recheck")
    assert code == 0
    assert "Reusing 4 of 4" in error and "run again" not in error
    weights.unlink()
    with pytest.raises(InputError, match=r"now fails .*FileNotFoundError"):
        run_suite(suite, ["weighted:solve"], "out")


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_changed_learner_is_refused_too(weights, monkeypatch):
    easy = load_suite("calibrate-easy")
    one_chip = with_instances(easy, "one-chip", easy.instances[:1])
    monkeypatch.setattr(calibrate_runner, "load_suite", lambda name: one_chip)
    notes = []
    for _ in range(2):
        run_calibrate("easy", ["weighted:train"], [1], "out", seeds=1, notify=notes.append)
    (note,) = notes
    assert "same result, for weighted:train" in note
    (board,) = level_boards(load_results(["out"]))
    assert (board.rows[-1].standing.entry, board.rows[-1].entered_as) == ("weighted:train", "rule")
    weights.write_text("4")
    with pytest.raises(InputError, match="weighted:train has changed"):
        run_calibrate("easy", ["weighted:train"], [1], "out", seeds=1)
