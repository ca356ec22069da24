"""Training: learning, the run's folder, and resuming."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import torch

from snake_env import InputError, Problem, import_processor
from snake_env.agents import load_agent, train
from snake_env.agents.checkpoint import restore_checkpoint
from snake_env.agents.config import TrainingConfig, load_config
from snake_env.agents.models import as_agent, build_model
from snake_env.baselines import Anneal, Lookahead, Random, Snake
from snake_env.envs.common.play import run_episode
from snake_env.processor.family import overlay
from snake_env.support.inputs import storage

from helpers import FIXTURES, error_of

pytestmark = pytest.mark.slow

SHORT = """
steps = 60_000
envs = 32
validation = { processors = 4, times = 2 }
ppo = { n_steps = 32, batch_size = 256, gamma = 0.9, gae_lambda = 0.5 }
environment.arguments = { processor = "surface:3", shaping = true }
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("training")
    (folder / "short.toml").write_text(SHORT)
    train(folder / "short.toml", folder / "run")
    return folder / "run"


@pytest.fixture
def no_figure(monkeypatch):
    """Drawing the learning curve would take longer than a tiny run does."""
    monkeypatch.setattr("snake_env.agents.training.learning_curve", lambda *_: None)
    monkeypatch.setattr("snake_env.agents.training.save_figure", lambda *_: None)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.long
def test_the_agent_learns_to_beat_snake_on_larger_chips_than_it_saw(run):
    agent, problems = load_agent(run), [Problem(f"surface:7@{seed}") for seed in range(6)]
    learned, snake = (np.mean([error_of(p, s) for p in problems]) for s in (agent, Snake()))
    assert learned < 0.98 * snake


def test_every_solver_optimizes_the_imported_willow(run, samples):
    problem = Problem(import_processor(*samples.glob("google/willow_*.json")))
    for solver in (Snake(1), Snake(2), Lookahead(), Anneal(30), load_agent(run)):
        assert error_of(problem, solver) < 0.5 * error_of(problem, Random())


def test_a_run_is_never_overwritten(run):
    before = (run / "agent.npz").read_bytes()
    with pytest.raises(InputError, match="already exists"):
        train("demo", run)
    assert (run / "agent.npz").read_bytes() == before


TINY_STEPS = 128


def tiny(name, **changes):
    config = load_config(name)
    arguments = {
        "processor": "standard:3" if "cycles" in config.environment.arguments else "grid:2x3"
    }
    if config.in_rounds:
        arguments["rounds"] = 4
    small = {
        "steps": TINY_STEPS,
        "envs": 2,
        "environment": {"arguments": arguments},
        "ppo": {"n_steps": 32, "batch_size": 64},
        "sac": {"learning_starts": 110, "buffer_size": 200},
        "validation": {"processors": 1, "times": 2},
        "play": {"hot": 0},
    }
    if config.in_rounds:  # each gate takes a step of its own
        small["ppo"] = {"n_steps": 4, "batch_size": 8, "n_epochs": 1}
    if config.plans:
        small["planner"] = {"iterations": 3}
    if config.dqn:
        small["dqn"] = {"learning_starts": 100, "buffer_size": 200}
    if config.imitation:
        small["imitation"] = {"steps": 200, "epochs": 10}
    return TrainingConfig(**overlay(config.model_dump(), small | changes))


@pytest.mark.parametrize("name", storage.shipped("train"))
def test_every_config_trains_and_its_agent_acts_as_sb3_does(name, tmp_path, request):
    is_drawn = name in ("assign", "planner")  # the planner's curve has references beside it
    if not is_drawn:
        request.getfixturevalue("no_figure")
    config = tiny(name)
    train(config, tmp_path)
    assert (tmp_path / "curve.png").exists() == is_drawn
    assert list(tmp_path.glob("tensorboard/events.*"))
    model = build_model(config, 0, lambda: 1.0)
    steps = restore_checkpoint(tmp_path, config, model).steps
    assert TINY_STEPS <= steps < TINY_STEPS + model.n_envs
    agent = as_agent(model, config)
    env = config.environment.make()
    policy = agent.policy(env)
    state = None
    if config.plans:
        model.watch(env)

    def both(observation):
        nonlocal state
        action = policy(observation)
        if agent.maintains:
            observation = observation.reshape(env.gates, -1)
        theirs, state = model.predict(observation, state, deterministic=True)
        if agent.maintains:  # two rows can offer the same option, and tie
            np.testing.assert_equal(
                *(env.episode.observer.decide(x.reshape(-1, 2)) for x in (action, theirs))
            )
        else:
            np.testing.assert_allclose(action, theirs, atol=1e-4)
        return action

    run_episode(env, both, 0)


def test_cloning_alone_gives_the_teachers_skill(tmp_path, no_figure):
    agent = train(
        tiny("assign", steps=1, imitation={"teacher": "lookahead", "steps": 4000}), tmp_path
    )
    problems = [Problem(f"surface:5@{seed}") for seed in range(4)]
    cloned, snake = (np.mean([error_of(p, s) for p in problems]) for s in (agent, Snake()))
    assert cloned < 0.94 * snake


@pytest.mark.long
def test_a_killed_run_resumes_from_its_checkpoint(tmp_path):
    config, out = tmp_path / "short.toml", tmp_path / "run"
    config.write_text(SHORT.replace("60_000", "16_000").replace("times = 2", "times = 8"))
    command = [sys.executable, "-m", "snake_env", "train", config, "--out", out]

    def curve():
        return (out / "curve.csv").read_text().splitlines() if (out / "curve.csv").exists() else []

    with subprocess.Popen(command) as process:
        while len(curve()) < 4 and process.poll() is None:
            time.sleep(0.02)
        process.kill()
    before = curve()
    assert 0 < int(before[-1].split(",")[0]) < 16_000
    with pytest.raises(InputError, match="other settings"):
        train("demo", out, resume=True)
    train(config, out, resume=True)
    steps = [int(line.split(",")[0]) for line in curve()[1:]]
    assert curve()[: len(before)] == before
    assert steps == sorted(set(steps))
    assert steps[-1] == 16_000


def test_a_checkpoint_cannot_run_code(run, tmp_path):
    shutil.copytree(run, tmp_path / "run")
    torch.save(Trap(tmp_path / "sprung"), tmp_path / "run/checkpoint.pt")
    with pytest.raises(InputError, match="not a checkpoint"):
        train(run.parent / "short.toml", tmp_path / "run", resume=True)
    assert not (tmp_path / "sprung").exists()


def test_a_second_train_on_a_folder_in_use_is_refused(tmp_path, no_figure):
    config = tiny("raw")
    refusals = []

    def meanwhile(*_):
        with pytest.raises(InputError, match="another run is writing") as refusal:
            train(config, tmp_path, resume=True)
        refusals.append(refusal)

    train(config, tmp_path, meanwhile)
    assert refusals
    assert train(config, tmp_path, resume=True).config == config


@pytest.mark.parametrize("version", [1, 2])
def test_another_runs_checkpoint_is_refused(run, tmp_path, no_figure, version):
    shutil.copytree(run, tmp_path / "run")
    foreign = FIXTURES / "v2/run/checkpoint.pt"
    if version == 2:  # the same network, so that only the config tells
        train(load_config(run.parent / "short.toml", {"seed": 1, "steps": 1}), tmp_path / "other")
        foreign = tmp_path / "other/checkpoint.pt"
    shutil.copy(foreign, tmp_path / "run")
    with pytest.raises(InputError, match="another run's"):
        train(run.parent / "short.toml", tmp_path / "run", resume=True)
    assert (tmp_path / "run/agent.npz").read_bytes() == (run / "agent.npz").read_bytes()
