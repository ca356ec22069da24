"""Files that a release wrote open whole in every later one.

Never regenerate what is in fixtures/. A new version of a format gets a new folder beside it.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import snake_env
from snake_env import InputError, Problem
from snake_env.agents import load_agent, train
from snake_env.baselines import Snake
from snake_env.benchmark import boards, load_results, verify
from snake_env.benchmark.calibrate.runs import load_runs
from snake_env.benchmark.suite import load_suite
from snake_env.processor.family import load_family
from snake_env.processor.files import AXES_SINCE_VERSION_4
from snake_env.processor.shapes import AXES
from snake_env.rounds import Plan, maintain

from helpers import FIXTURES

V1 = FIXTURES / "v1"
V2 = V1.with_name("v2")  # processors, agents, runs, results and suites; and the first journal
V3 = V1.with_name("v3")  # the same formats; and version 2 of the checkpoint
V4 = V1.with_name("v4")  # processors, agents, runs and suites; checkpoint and journal 3; Calibrate


@pytest.fixture(scope="module")
def problem():
    return Problem(V1 / "processor.json", weights=V1 / "weights.toml")


def test_a_processor_loses_nothing(problem, tmp_path):
    snake_env.save_processor(problem.processor, tmp_path / "again.json")
    old, new = (json.loads(p.read_text()) for p in (V1 / "processor.json", tmp_path / "again.json"))
    assert new == old
    assert len(problem.processor.spectra) == 1
    assert len(problem.processor.defects.qubit) > 0


@pytest.mark.parametrize("name", ["configuration.json", "configuration.csv"])
def test_a_configuration_keeps_its_score(problem, name):
    configuration = snake_env.load_configuration(V1 / name, problem.processor)
    assert problem.evaluate(configuration).mean_cycle_error == pytest.approx(4.472648e-3, rel=1e-6)


def test_benchmarks(problem):
    benchmarks = snake_env.load_benchmarks(V1 / "benchmarks/benchmarks.csv", problem)
    assert (len(benchmarks), len(benchmarks.configurations)) == (16, 1)


def test_a_family():
    processor = snake_env.generate("grid:2x2", 0, family=V1 / "family.toml")
    assert processor.t1_us == pytest.approx(50)


def test_an_agent_keeps_its_skill(problem):
    configuration = load_agent(V1 / "run")(problem)
    assert problem.evaluate(configuration).mean_cycle_error == pytest.approx(4.702e-3, rel=1e-2)


def test_a_run_resumes(tmp_path):
    shutil.copytree(V1 / "run", tmp_path / "run")
    agent, stored = train(V1 / "train.toml", tmp_path / "run", resume=True), load_agent(V1 / "run")
    assert all(np.array_equal(x, stored.parameters[name]) for name, x in agent.parameters.items())


def test_results_verify_and_their_suite_still_matches():
    results = load_results([V1 / "results"])
    assert list(verify(results)) == []
    assert [s.solver for s in boards(results)[0].standings] == ["snake:scope=2", "random"]
    assert load_suite(V1 / "tiny.toml").matches(results.suites["tiny"])


def test_a_table_from_a_later_release_is_refused_by_name(problem, tmp_path):
    shutil.copytree(V1 / "benchmarks", tmp_path, dirs_exist_ok=True)
    table = tmp_path / "benchmarks.csv"
    table.write_text(table.read_text().replace(",1\n", ",2\n"))
    with pytest.raises(InputError, match="version: a newer table"):
        snake_env.load_benchmarks(table, problem)


def test_a_processor_with_its_own_weights(tmp_path):
    problem = Problem(V2 / "processor.json")
    snake_env.save_processor(problem.processor, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (V2 / "processor.json").read_text()
    assert problem.weights == load_family("willow").weights
    configuration = snake_env.load_configuration(V2 / "configuration.json", problem.processor)
    assert problem.evaluate(configuration).mean_cycle_error == pytest.approx(1.815727e-3, rel=1e-6)


def test_a_run_with_a_policy_class_plays_and_resumes(tmp_path):
    problem, stored = Problem(V2 / "processor.json"), load_agent(V2 / "run")
    assert problem.evaluate(stored(problem)).mean_cycle_error == pytest.approx(3.153e-3, rel=1e-2)
    shutil.copytree(V2 / "run", tmp_path / "run")
    agent = train(V2 / "train.toml", tmp_path / "run", resume=True)
    assert all(np.array_equal(x, stored.parameters[name]) for name, x in agent.parameters.items())


def test_results_in_rounds_verify():
    results = load_results([V2 / "results"])
    assert (len(results.by_key), list(verify(results))) == (4, [])
    assert load_suite(V2 / "tiny.toml").matches(results.suites["tiny"])


@pytest.mark.parametrize(
    "week", [V2 / "week", V3 / "week", V4 / "week"], ids=["version 1", "version 2", "version 3"]
)
def test_a_journal_resumes_with_nothing_left_to_measure(cli, week):
    shutil.copytree(week, "week")
    files = V2 / "processor.json", V2 / "configuration.json"
    cli.ok("maintain", *files, "--solver=leave-alone", "--rounds=2", "--out=week", "--resume")
    stored, now = (Path(folder, "journal.jsonl").read_text() for folder in (week, "week"))
    assert now.startswith(stored)
    assert now.count('"round"') == stored.count('"round"') > 0


def test_the_released_maintainer_sees_the_latest_scan_as_it_did():
    agent = load_agent(V1.with_name("release-0.2") / "agents" / "maintain.npz")
    problem = Problem("surface:3@0")
    run = maintain(problem, Snake()(problem), agent, Plan(rounds=10))
    assert (run.moved.sum(), run.scanned.sum()) == (35, 4)
    assert run.score == pytest.approx(7.739966e-03, rel=1e-4)


def test_a_processor_with_shapes(tmp_path):
    problem = Problem(V3 / "processor.json")
    snake_env.save_processor(problem.processor, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (V3 / "processor.json").read_text()
    assert {shape.axis for shape in problem.processor.shapes} == set(AXES) - set(
        AXES_SINCE_VERSION_4
    )
    configuration = snake_env.load_configuration(V3 / "configuration.json", problem.processor)
    assert problem.evaluate(configuration).mean_cycle_error == pytest.approx(9.995131e-3, rel=1e-6)


def test_a_raw_run_on_a_mix_plays_and_resumes(tmp_path):
    problem, stored = Problem(V2 / "processor.json"), load_agent(V3 / "run")
    assert problem.evaluate(stored(problem)).mean_cycle_error == pytest.approx(4.203e-3, rel=1e-2)
    shutil.copytree(V3 / "run", tmp_path / "run")
    agent = train(V3 / "train.toml", tmp_path / "run", resume=True)
    assert all(np.array_equal(x, stored.parameters[name]) for name, x in agent.parameters.items())


def test_results_on_unknown_mechanisms_verify_and_say_how_their_agent_was_trained():
    results = load_results([V3 / "results"])
    assert list(verify(results)) == []
    assert load_suite(V3 / "tiny.toml").matches(results.suites["tiny"])
    trained = {s.training.rewarded_with for s in boards(results)[0].standings if s.training}
    assert trained == {"unshaped errors with 10% noise"}


def test_a_processor_with_a_history_and_a_fixed_qubit(tmp_path):
    processor = snake_env.load_processor(V3 / "lab.json")
    snake_env.save_processor(processor, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (V3 / "lab.json").read_text()
    assert processor.fixed.tolist() == [False, True, False]
    assert snake_env.load_processor(V3 / "one-sided.json").held.sum() == 2
    assert processor.spectra[0].history.t1_us.shape == (3, 11)


def test_a_processor_with_shapes_over_sums_and_interactions(tmp_path):
    problem = Problem(V4 / "processor.json")
    snake_env.save_processor(problem.processor, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (V4 / "processor.json").read_text()
    assert {shape.axis for shape in problem.processor.shapes} == set(AXES_SINCE_VERSION_4)
    configuration = snake_env.load_configuration(V4 / "configuration.json", problem.processor)
    assert problem.evaluate(configuration).mean_cycle_error == pytest.approx(2.558451e-3, rel=1e-6)


def test_a_planners_run_plays_and_resumes(tmp_path):
    problem, stored = Problem(V2 / "processor.json"), load_agent(V4 / "run")
    assert problem.evaluate(stored(problem)).mean_cycle_error == pytest.approx(1.785e-3, rel=1e-2)
    shutil.copytree(V4 / "run", tmp_path / "run")
    agent = train(V4 / "train.toml", tmp_path / "run", resume=True)
    assert np.array_equal(agent.parameters["payoffs"], stored.parameters["payoffs"])


def test_results_on_chips_with_physics_of_their_own_verify():
    results = load_results([V4 / "results"])
    assert (len(results.by_key), list(verify(results))) == (4, [])
    assert load_suite(V4 / "tiny.toml").matches(results.suites["tiny"])


def test_a_run_of_bench_calibrate():
    (run,) = load_runs(V4 / "calibrate")
    assert run.request.path_in(V4 / "calibrate").exists()
    assert (run.request.spec, run.request.budget, run.rewards) == ("conv-myopic", 500_000, 499_968)
    assert run.curve[0] == (8256, 0.0149152, 0.0064012)
    assert (len(run.cycle_errors), run.cycle_errors[0]) == (70, 0.00653575)
