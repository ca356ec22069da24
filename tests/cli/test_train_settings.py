"""`train --set` changes any setting of a config."""

import pytest

from snake_env.agents import load_agent


@pytest.mark.slow
def test_train_takes_a_mix_and_other_settings_by_flag(cli):
    changes = "envs=2", "ppo.n_steps=8", "ppo.batch_size=16", "validation.processors=4"
    changes += 'environment.arguments.processor=["grid:2x2", "grid:1x3"]', "steps=32"
    changes += "environment.arguments.family=unknown", "environment.arguments.pool=2"
    found = cli.json("train", "raw", "--out=run", *(f"--set={x}" for x in changes))
    config = load_agent("run").config
    assert (config.envs, config.ppo.n_steps, config.ppo.gamma) == (2, 8, 0)
    assert config.environment.arguments["processor"] == ["grid:2x2", "grid:1x3"]
    assert 1e-3 < found["validation_error"] < 1


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("gamma", "key=value"),
        ("ppo.gama=1", "ppo.gama: unknown key"),
        ("ppo.gamma=2", "ppo.gamma"),
        ("steps.more=2", "steps"),
        ("environment.arguments.family=[a, b]", "write a list as"),
        ("environment.arguments.colour=red", "colour"),
    ],
)
def test_a_bad_setting_is_refused(cli, tmp_path, setting, cause):
    assert cause in cli.refused("train", "raw", "--out=run", "--set", setting)
    assert not (tmp_path / "run").exists()
