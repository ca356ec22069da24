"""The score of `bench calibrate`, and its interval."""

import numpy as np
import pytest

from snake_env.benchmark.calibrate.runs import Request, Run
from snake_env.benchmark.calibrate.scores import standings_of
from snake_env.benchmark.suite import load_suite


def test_the_score_runs_from_snake_to_the_ceiling_and_its_interval_covers_the_seeds():
    suite = load_suite("calibrate-easy")
    snake = np.linspace(5e-3, 7e-3, len(suite.instances))
    larger = np.array([instance.layout != "surface:3" for instance in suite.instances])

    def run(spec, factors, seed=0):
        named = {"suite": suite.name, "suite_version": 1, "level": "easy", "kind": "learner"}
        request = Request(**named, spec=spec, identity=spec, budget=1, seed=seed)
        return Run(request=request, cycle_errors=(snake * factors).tolist())

    runs = [run("snake:scope=2", 1), run("ceiling", 0.8), run("uneven", 1 - 0.15 * larger)]
    runs += [run("seeded", x, seed) for seed, x in enumerate((0.85, 0.9, 0.95))]
    _, _, uneven, seeded = standings_of(suite, runs)
    assert uneven.score == pytest.approx((50, 50, 50))  # each of the three groups counts alike
    assert [x.value for x in uneven.by_group.values()] == pytest.approx([0, -0.15, -0.15])
    assert seeded.change.value == pytest.approx(-0.1)
    assert seeded.score.low < 35 < seeded.score.value < 65 < seeded.score.high
