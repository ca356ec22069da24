"""One stored result."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env import Problem
from snake_env.baselines import Random
from snake_env.benchmark.rows import pack, unpack


@pytest.mark.slow
@given(st.integers(0, 10**6))
def test_a_packed_configuration_comes_back_whole(seed):
    configuration = Random()(Problem(f"grid:2x3@{seed}"), seed)
    assert unpack(pack(configuration), 6) == configuration
