import pickle
from pathlib import Path

import numpy as np
import pytest

from snake_env import InputError, Problem, import_processor, storage
from snake_env.agents import load_agent, train
from snake_env.agents.config import load_config
from snake_env.baselines import Anneal, Lookahead, Random, Snake

from helpers import error_of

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
