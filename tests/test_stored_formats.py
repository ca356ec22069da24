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
from snake_env.benchmark import boards, load_results, verify
from snake_env.benchmark.suite import load_suite

V1 = Path(__file__).parent / "fixtures" / "v1"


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
