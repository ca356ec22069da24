"""`policy = "module:Class"` in a training config."""

import json
import zipfile

import numpy as np
import pytest

from snake_env import InputError, Problem
from snake_env.agents import load_agent, train
from snake_env.benchmark import load_solver

from helpers import write_suite

SOURCE = """
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy as Masked
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.sac.policies import SACPolicy as Soft
from torch import nn

class Normed(BaseFeaturesExtractor):
    def __init__(self, space, size):
        super().__init__(space, size)
        self.layers = nn.Sequential(nn.Linear(space.shape[0], size), nn.BatchNorm1d(size))

    def forward(self, observation):
        return self.layers(observation)

class Mine(ActorCriticPolicy):
    def __init__(self, *args, table, size, **kwargs):
        assert table.features[0] == "valid"
        kwargs.update(features_extractor_class=Normed, features_extractor_kwargs={"size": size})
        super().__init__(*args, **kwargs)
"""
COMMON = """
steps = 512
envs = 4
ppo = { n_steps = 32, batch_size = 64 }
sac = { learning_starts = 450, buffer_size = 600, batch_size = 16 }
validation = { processors = 2, times = 4 }
play = { passes = 2, hot = 0.5 }
environment.id = "snake_env/Assign-v1"
environment.arguments.processor = "grid:2x2"
environment.arguments.features = "characterization"
environment.arguments.bins = 8
"""
POLICIES = {
    "Mine": "policy_kwargs = { size = 6 }",
    "Masked": 'algorithm = "maskable-ppo"\npolicy_kwargs = { net_arch = [8] }',
    "Soft": 'algorithm = "sac"\nenvironment.arguments.actions = "continuous"',
}


@pytest.fixture
def config(cli, tmp_path):
    (tmp_path / "own_networks.py").write_text(SOURCE)

    def write(name, extra=None):
        path = tmp_path / "own.toml"
        path.write_text(f'policy = "{name}"\n{COMMON}\n{extra or ""}')
        return path

    return write


class Interrupted(Exception):
    pass


def stop_halfway(done, error):
    if done >= 0.5:
        raise Interrupted


@pytest.mark.parametrize("name", POLICIES)
def test_it_trains_resumes_and_loads(config, tmp_path, name):
    path, run = config(f"own_networks:{name}", POLICIES[name]), tmp_path / "a,b=c"
    with pytest.raises(Interrupted):
        train(path, run, stop_halfway)
    before = (run / "curve.csv").read_text()
    agent, problem = train(path, run, resume=True), Problem("grid:2x3@0")
    after = (run / "curve.csv").read_text()
    assert after.startswith(before)
    assert after.splitlines()[-1].startswith("512,")
    assert load_solver(f"agent:{run}")(problem, 1) == agent(problem, 1)
    assert load_solver(f"agent:{run},passes=7").environment().passes == 7
    for member in zipfile.ZipFile(run / "agent.npz").namelist():
        assert np.load(run / "agent.npz", allow_pickle=False)[member].dtype.kind in "fiu"


def test_it_gets_its_row_on_its_track(cli, config, tmp_path):
    cli.ok("train", config("own_networks:Mine", POLICIES["Mine"]), "--out", "run")
    solvers = ["--solver=agent:run", "--solver=agent:run,passes=1"]
    found = cli.json("bench", write_suite(tmp_path), *solvers, "--workers=1", "--no-figures")
    assert [(row["track"], row["failed"]) for row in found["rows"][1:]] == [("rewards", 0)] * 2


@pytest.mark.parametrize(
    ("name", "extra", "message"),
    [
        ("own_networks:Missing", "", "no callable named"),
        ("nowhere:Policy", "", "cannot import"),
        ("own_networks:Masked", "", "needs a subclass of ActorCriticPolicy"),
        ("own_networks:Mine", "policy_kwargs = { sise = 6 }", "size"),
    ],
)
def test_a_wrong_policy_is_refused_before_anything_is_written(
    config, tmp_path, name, extra, message
):
    with pytest.raises(InputError, match=rf"own\.toml: policy: .*{message}"):
        train(config(name, extra), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_an_agent_file_cannot_have_just_anything_called(tmp_path):
    load_agent("assign").save(tmp_path / "agent.npz")
    arrays = dict(np.load(tmp_path / "agent.npz"))
    header = json.loads(arrays["header.json"].tobytes())
    header["config"]["policy"] = "builtins:print"
    arrays["header.json"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    np.savez(tmp_path / "agent.npz", **arrays)
    with pytest.raises(InputError, match="needs a subclass"):
        load_agent(tmp_path / "agent.npz")
