"""`policy = "module:Class"` in a training config."""

import zipfile

import gymnasium as gym
import numpy as np
import pytest
import torch

from snake_env import InputError, Problem
from snake_env.agents import RowPolicy, Scorer, train
from snake_env.agents.config import load_config
from snake_env.baselines import Random
from snake_env.benchmark import load_solver

from helpers import error_of, narrow_problem, write_suite

SOURCE = """
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy as Masked
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.sac.policies import SACPolicy as Soft
from torch import nn

from snake_env.agents import RowPolicy, Scorer

class LinearScorer(Scorer):
    def __init__(self, table, width):
        super().__init__(table, width)
        self.weights = nn.Linear(len(table.features), 1)

    def score_rows(self, observation):
        rows, context = self.table.split(observation)
        return self.weights(rows)[..., 0]

class LinearPolicy(RowPolicy):
    scorer = LinearScorer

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


@pytest.mark.slow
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


@pytest.mark.long
def test_it_gets_its_row_on_its_track(cli, config, tmp_path):
    cli.ok("train", config("own_networks:Mine", POLICIES["Mine"]), "--out", "run")
    solvers = ["--solver=agent:run", "--solver=agent:run,passes=1"]
    found = cli.json(
        "bench", write_suite(tmp_path, count=2), *solvers, "--workers=1", "--no-figures"
    )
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


@pytest.mark.slow
def test_a_scorer_of_your_own_learns(config, tmp_path):
    """It is written with public names alone, as docs/agents.md has it."""
    changes = {"ppo": {"learning_rate": 0.05, "gamma": 0.0}, "steps": 2048}
    agent = train(load_config(config("own_networks:LinearPolicy"), changes), tmp_path / "run")
    problem = Problem("surface:3@0")
    assert "mlp_extractor.weights.weight" in agent.parameters
    assert error_of(problem, agent) < 0.7 * error_of(problem, Random())


@pytest.mark.parametrize("name", ["Assign-v1", "Calibrate-v0", "Refine-v1"])
def test_a_scorer_of_your_own_never_chooses_an_invalid_row(name):
    class PrefersInvalid(Scorer):
        def score_rows(self, observation):
            rows, _ = self.table.split(observation)
            return -100 * rows[..., 0]

    class Policy(RowPolicy):
        scorer = PrefersInvalid

    env = gym.make(f"snake_env/{name}", processor=narrow_problem("grid:2x2@0")).unwrapped
    observation, _ = env.reset(seed=0)
    valid = env.table.valid_rows(observation).ravel()
    policy = Policy(env.observation_space, env.action_space, lambda _: 0.0, table=env.table)
    logits, _ = policy.mlp_extractor(torch.tensor(observation[None]))
    assert not valid.all()
    assert logits[0, valid].min() > logits[0, ~valid].max()
