import json
import os
import sys
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from gymnasium.utils import seeding
from hypothesis import HealthCheck, settings

from snake_env.cli import main

os.environ.setdefault("OMP_NUM_THREADS", "1")
settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")

SAMPLES = Path(__file__).parents[2] / "shared" / "samples"


@pytest.fixture(scope="session", autouse=True)
def one_worker_unless_asked():
    """Each of a benchmark's workers takes seconds to start, and the tests already fill the
    cores."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("snake_env.benchmark.runner.available_cores", lambda: 1)
        yield


@pytest.fixture(autouse=True)
def the_same_luck_in_every_run(monkeypatch):
    """Environments and spaces that get no seed take the next of a fixed series. Other libraries
    draw from the global generators."""
    np.random.seed(0)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(0)
    seeded, series = seeding.np_random, count(10**9)
    monkeypatch.setattr(
        seeding, "np_random", lambda seed=None: seeded(next(series) if seed is None else seed)
    )


@pytest.fixture
def samples():
    if not SAMPLES.is_dir():
        pytest.skip("other people's sample files are not in ../shared/samples")
    return SAMPLES


class Command:
    """Runs `snake-env` in this process."""

    def __init__(self, capsys):
        self.capsys = capsys

    def __call__(self, *arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *self.capsys.readouterr()

    def ok(self, *arguments):
        code, out, err = self(*arguments)
        assert code == 0, err
        return out

    def json(self, *arguments):
        return json.loads(self.ok(*arguments, "--json"))

    def refused(self, *arguments):
        code, out, err = self(*arguments)
        assert (code, out) == (2, "")
        assert "Traceback" not in err
        return err


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command(capsys)
