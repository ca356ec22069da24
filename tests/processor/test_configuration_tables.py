"""Configurations as CSV."""

from hypothesis import given
from hypothesis import strategies as st

import snake_env
from snake_env import Problem
from snake_env.baselines import Random


@given(seed=st.integers(0, 10**6))
def test_a_configuration_comes_back_whole_from_csv(tmp_path, seed):
    problem = Problem(f"grid:2x3@{seed}")
    configuration = Random()(problem, seed)
    snake_env.save_configuration(configuration, problem.processor, tmp_path / "c.csv")
    assert snake_env.load_configuration(tmp_path / "c.csv", problem.processor) == configuration
