"""Solvers, agents and environments, on each kind of circuit and gate."""

import json

import gymnasium as gym
import numpy as np
import pytest

from snake_env import Problem
from snake_env.baselines import Random, heal
from snake_env.benchmark import load_solver
from snake_env.envs import ENVIRONMENTS

from helpers import finish

stim = pytest.importorskip("stim", reason="needs the qec extra")
IN_ROUNDS = [f"snake_env/{name}" for name in ("Maintain-v0", "Maintain-v1", "Discover-v0")]
VARIETY = [
    ("hex:3@0", None),
    ("walking:3@0", "objective=detection"),
    ("iswap:3@0", None),
    ("surface:3@0", "gate=fsim"),
    ("surface:5@0", "hex"),
]


@pytest.mark.slow
@pytest.mark.parametrize(("processor", "circuit"), VARIETY)
def test_kernels_solvers_and_agents_work_on_every_kind_of_circuit(processor, circuit):
    problem = Problem(processor, circuit)
    random = np.mean([problem.evaluate(Random()(problem, s)).objective for s in range(10)])
    specs = "snake snake:scope=3 lookahead anneal:sweeps=70 stitch partition least-regret"
    for spec in [*specs.split(), "agent:assign", "agent:traverse", "agent:model-free"]:
        configuration = load_solver(spec)(problem, 0)
        report = problem.evaluate(configuration)
        total = problem.cost.total(problem.options(configuration)) / len(problem.layout.couplers)
        assert total == pytest.approx(report.objective, rel=2e-4)
        assert report.objective < 0.85 * random, spec
        json.dumps(report.summary(), allow_nan=False)
    start = Random()(problem)
    assert (
        problem.evaluate(heal(problem, start).configuration).objective
        <= problem.evaluate(start).objective
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ENVIRONMENTS)
@pytest.mark.parametrize(("processor", "circuit"), VARIETY)
def test_every_environment_runs_every_kind_of_circuit(name, processor, circuit):
    settings = {"rounds": 4} if name in IN_ROUNDS else {}
    env = gym.make(name, processor=processor.partition("@")[0], circuit=circuit, **settings)
    env.reset(seed=0)
    assert 1e-3 < finish(env)[-1][4]["cycle_error"] < 0.5
