import json
from pathlib import Path

import pytest

from snake_env import load_weights
from snake_env.processor.family import load_family
from snake_env.studies import STUDIES, run_study


@pytest.mark.parametrize("name", sorted(set(STUDIES) - {"mitigation", "hardware"}))
def test_every_study_runs_and_saves_tables_and_a_figure(cli, name):
    if name in ("hex", "logical", "waits", "diagnosis", "steer"):
        pytest.importorskip("sinter", reason="needs the qec extra")
    if name in ("solvers", "inner"):
        pytest.importorskip("pytoulbar2", reason="needs the exact extra")
    found = cli.json("study", name, "--quick", "--workers", 1, "--out", "out")
    assert found == json.loads(Path("out/tables.json").read_text())
    assert all(table["rows"] for table in found["tables"])
    assert Path("out/figure.png").stat().st_size > 5000
    if name == "refit":
        assert load_family("out/family.toml").stray != load_family().stray
        assert load_weights("out/weights.toml") != load_weights()


def test_each_strategy_lowers_its_own_mechanism_and_all_four_are_best():
    combinations, effects = run_study("mitigation", quick=True, workers=2).tables
    assert all(row[1 + i] < -0.1 for i, row in enumerate(effects.rows))
    assert min(combinations.rows, key=lambda row: row[4])[0] == "DRSP"


def test_a_family_is_refused_where_it_would_be_ignored(cli):
    assert "takes no family" in cli.refused("study", "fsim", "--family", "willow")
