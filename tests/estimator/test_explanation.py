"""What one gate's error is made of."""

from pathlib import Path

import numpy as np
import pytest

from snake_env import Problem, explain
from snake_env.baselines import Snake


@pytest.mark.parametrize("circuit", ["xeb", "xeb,gate=fsim", "arbitrary"])
@pytest.mark.parametrize("gate", [8, 25])
def test_an_explanation_adds_up(circuit, gate):
    problem = Problem("surface:3@0", circuit)
    configuration = Snake()(problem)
    found = explain(problem, configuration, problem.layout.gates[gate])
    assert sum(c.error for c in found.collisions) == pytest.approx(found.by_mechanism["stray"])
    assert sum(found.by_mechanism.values()) == pytest.approx(
        problem.evaluate(configuration).gate_error[gate]
    )
    assert len(found.places) == (1 if gate == 8 else 4 if "fsim" in circuit else 2)
    options = problem.options(configuration)
    moved = np.where(np.arange(41) == gate, 0, options)
    assert found.added_cost[0] == pytest.approx(
        problem.cost.total(moved) - problem.cost.total(options), rel=1e-3
    )
    if gate == 8:
        same = next(c for c in found.collisions if c.transitions == "01-01")
        assert same.resonance_mhz == configuration.idle_mhz[problem.layout.index[same.neighbour]]


@pytest.mark.slow
def test_both_commands_explain_as_text_and_as_a_plot(cli):
    text = cli.ok(
        "optimize", "grid:2x3@0", "-o", "c.csv", "--explain", "0_1-1_1", "--plot", "g.png"
    )
    assert all(part in text for part in ("0_1 sits at", "collisions", "relaxation"))
    assert Path("g.png").stat().st_size > 10_000
    assert (
        cli.json("evaluate", "grid:2x3@0", "c.csv", "--explain", "Q0_1")["explanation"]["gate"]
        == "0_1"
    )
    assert "9_9" in cli.refused("optimize", "grid:2x3@0", "-o", "d.csv", "--explain", "9_9")
    assert not Path("d.csv").exists()
