"""Reading a training config."""

import pytest

from snake_env import InputError
from snake_env.agents import train
from snake_env.agents.config import load_config
from snake_env.support.inputs import storage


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
