import pickle
import shutil
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from snake_env import InputError, Problem, Weights, import_processor
from snake_env.agents import load_agent, train
from snake_env.agents.agent import shipped_agents
from snake_env.agents.checkpoint import restore_checkpoint
from snake_env.agents.config import TrainingConfig, load_config
from snake_env.agents.models import as_agent, build_model
from snake_env.baselines import Anneal, Linear, Lookahead, Random, Snake
from snake_env.benchmark import load_solver
from snake_env.envs.common.play import run_episode
from snake_env.processor.family import overlay
from snake_env.support.inputs import storage

from helpers import FIXTURES, error_of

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


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_loading_never_unpickles(run, tmp_path):
    trap = Trap(tmp_path / "sprung")
    (tmp_path / "a.npz").write_bytes(pickle.dumps(trap))
    np.savez(tmp_path / "b.npz", **np.load(run / "agent.npz"), extra=np.array([trap]))
    (tmp_path / "c.npz").write_bytes((run / "agent.npz").read_bytes()[:500])
    for name in "abc":
        with pytest.raises(InputError, match="not an agent file"):
            load_agent(tmp_path / f"{name}.npz")
    assert not trap.path.exists()


@pytest.mark.parametrize("name", storage.shipped("train"))
def test_shipped_configs_train_on_drawn_processors(name):
    assert "@" not in load_config(name).environment.arguments["processor"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ppo.learning_rte = 1", "ppo.learning_rte: unknown key"),
        ("envs = 0", "envs"),
        ('environment.id = "CartPole-v1"', "unknown environment"),
        ("environment.arguments.scope = 0", "scope"),
        ("environment.arguments.scoop = 1", "scoop"),
    ],
)
def test_bad_configs_name_the_key_and_write_nothing(tmp_path, line, message):
    (tmp_path / "bad.toml").write_text(f"steps = 10\n{line}")
    with pytest.raises(InputError, match=rf"bad\.toml: .*{message}"):
        train(tmp_path / "bad.toml", tmp_path / "run")
    assert not (tmp_path / "run").exists()


def tiny(name, **changes):
    config = load_config(name)
    arguments = config.environment.arguments
    arguments = arguments | {"processor": "standard:3" if "cycles" in arguments else "grid:2x3"}
    small = {
        "steps": 512,
        "envs": 4,
        "environment": {"arguments": arguments},
        "ppo": {"n_steps": 32, "batch_size": 64},
        "sac": {"learning_starts": 400, "buffer_size": 600},
        **({"planner": {"iterations": 3}} if config.plans else {}),
        "validation": {"processors": 2, "times": 2},
        "play": {"hot": 0},
        **({"imitation": {"steps": 1000, "epochs": 10}} if config.imitation else {}),
    }
    return TrainingConfig(**overlay(config.model_dump(), small | changes))


@pytest.mark.parametrize("name", storage.shipped("train"))
def test_every_config_trains_and_its_numpy_agent_acts_as_sb3_does(name, tmp_path):
    config = tiny(name)
    train(config, tmp_path)
    assert (tmp_path / "curve.png").exists()
    assert list(tmp_path.glob("tensorboard/events.*"))
    model = build_model(config, 0, lambda: 1.0)
    assert restore_checkpoint(tmp_path, config, model).steps in range(512, 512 + model.n_envs)
    agent, env = as_agent(model, config), config.environment.make()
    policy, state = agent.policy(env), None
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


def test_cloning_alone_gives_the_teachers_skill(tmp_path):
    agent = train(
        tiny("assign", steps=1, imitation={"teacher": "lookahead", "steps": 4000}), tmp_path
    )
    problems = [Problem(f"surface:5@{seed}") for seed in range(4)]
    cloned, snake = (np.mean([error_of(p, s) for p in problems]) for s in (agent, Snake()))
    assert cloned < 0.94 * snake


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


def test_a_second_train_on_a_folder_in_use_is_refused(tmp_path):
    config, refusals = tiny("raw", steps=128), []

    def meanwhile(*_):
        with pytest.raises(InputError, match="another run is writing") as refusal:
            train(config, tmp_path, resume=True)
        refusals.append(refusal)

    train(config, tmp_path, meanwhile)
    assert refusals
    assert train(config, tmp_path, resume=True).config == config


@pytest.mark.parametrize("version", [1, 2])
def test_another_runs_checkpoint_is_refused(run, tmp_path, version):
    shutil.copytree(run, tmp_path / "run")
    foreign = FIXTURES / "v2/run/checkpoint.pt"
    if version == 2:  # the same network, so that only the config tells
        train(load_config(run.parent / "short.toml", {"seed": 1, "steps": 1}), tmp_path / "other")
        foreign = tmp_path / "other/checkpoint.pt"
    shutil.copy(foreign, tmp_path / "run")
    with pytest.raises(InputError, match="another run's"):
        train(run.parent / "short.toml", tmp_path / "run", resume=True)
    assert (tmp_path / "run/agent.npz").read_bytes() == (run / "agent.npz").read_bytes()


@settings(max_examples=150)
@given(at=st.integers(-900, 300), byte=st.integers(0, 255), cut=st.booleans())
def test_a_damaged_agent_file_is_refused_or_unharmed(run, tmp_path, at, byte, cut):
    """Its headers lie at both ends."""
    data = bytearray((run / "agent.npz").read_bytes())
    data[at] = byte
    (tmp_path / "agent.npz").write_bytes(data[:at] if cut else data)
    with suppress(InputError):
        assert load_agent(tmp_path).fingerprint == load_agent(run).fingerprint


@pytest.mark.parametrize("name", shipped_agents())
def test_shipped_agents_are_small_and_carry_their_config(name):
    agent = load_agent(name)
    assert shipped_agents()[name].stat().st_size < 2_000_000
    assert agent.config == load_config(name).model_copy(update={"seed": agent.config.seed})


def test_shipped_agents_keep_their_promises_on_a_few_processors():
    problems = [Problem(f"surface:5@{seed}") for seed in range(8)]
    solvers = {"snake": Snake(), "random": Random(), "lookahead": Lookahead()}
    names = "assign", "traverse", "model-free", "model-free-traverse", "graph"
    solvers |= {name: load_agent(name) for name in names}
    solvers |= {"linear": Linear(), "one pass": load_agent("model-free", passes=1)}
    mean = {name: np.mean([error_of(p, s) for p in problems]) for name, s in solvers.items()}
    assert mean["assign"] < min(0.89 * mean["snake"], mean["lookahead"])
    assert mean["traverse"] < 0.9 * mean["snake"]
    assert max(mean["model-free"], mean["graph"], mean["linear"]) < 0.94 * mean["snake"]
    assert mean["model-free-traverse"] < 0.96 * mean["snake"]
    assert mean["one pass"] < mean["snake"]


@pytest.mark.parametrize("name", ["model-free", "model-free-traverse", "graph", "raw"])
def test_model_free_agents_see_and_choose_the_same_under_any_weights(name):
    def episode(weights):
        agent, seen = load_agent(name), []
        env = agent.environment(processor=Problem("surface:3@0", weights=weights))
        policy = agent.policy(env)
        info = run_episode(env, lambda x: seen.append((x, policy(x))) or seen[-1][1])
        return seen, info["cycle_error"]

    usual, error = episode(None)
    for values in (np.zeros(16), np.random.default_rng(0).lognormal(0, 2, 16)):
        seen, other = episode(Weights(**dict(zip(Weights.model_fields, values, strict=True))))
        np.testing.assert_equal(seen, usual)
        assert other != pytest.approx(error, rel=0.1)
    assert load_agent(name).config.imitation is None


def test_the_passes_of_an_agent_can_be_set():
    problem = Problem("surface:3@0")
    agents = [load_solver(f"agent:model-free{x}") for x in (",passes=1", "", ",passes=5")]
    assert [agent.environment().passes for agent in agents] == [1, 5, 5]
    assert agents[0].fingerprint != agents[1].fingerprint == agents[2].fingerprint
    assert agents[1](problem, 3) == agents[2](problem, 3) != agents[0](problem, 3)
    for spec in ("model-free,passes=0", "model-free,pases=2", "refine,passes=2"):
        with pytest.raises(InputError, match="passes"):
            load_solver(f"agent:{spec}")
