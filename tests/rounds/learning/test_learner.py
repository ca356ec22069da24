"""What the learner finds in benchmarks, and the processor that it makes of it."""

import ast
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snake_env import Problem, Term, generate
from snake_env.baselines import Random
from snake_env.estimator.measurements import Sweep
from snake_env.processor.shapes import Shape, everyone
from snake_env.rounds.learning import kernels
from snake_env.rounds.learning.learner import Learner
from snake_env.rounds.learning.prediction import predicted
from snake_env.rounds.truth import Truth


def chip(seed, layout="surface:3", circuit=None):
    problem = Problem(generate(layout, 1_000_000 + seed, family="unknown"), circuit)
    return problem, Truth(problem, seed, "unknown")


def fitted(problem, truth, count, estimator=True, noise=0.05):
    learner, rng = Learner(problem, 0.1, estimator), np.random.default_rng(0)
    for seed in range(count):
        chosen = Random()(problem, seed)
        report = truth.evaluate(chosen)
        errors = np.append(report.sq_error, report.cycle_error)
        learner.observe(chosen, errors * rng.lognormal(0, noise, len(errors)))
    learner.fit(8)
    return learner


@pytest.mark.slow
@settings(max_examples=8)
@given(
    st.integers(0, 999),
    st.sampled_from([None, "gate=fsim", "gate=iswap", "arbitrary"]),
    st.booleans(),
)
def test_the_learned_processor_predicts_what_the_fit_does(seed, circuit, estimator):
    problem, truth = chip(seed, "grid:2x3", circuit)
    learner, chosen = fitted(problem, truth.first, 12, estimator), Random()(problem, 99)
    errors = sum(problem.own_errors(chosen).values(), np.zeros(13))
    kernels.predict(learner.describer.entries(chosen), learner.table(), learner.scales, errors)
    report = learner.model().evaluate(chosen)
    far = report.by_mechanism.get("learned far pairs", 0)
    np.testing.assert_allclose(report.gate_error - far, errors, rtol=0.03, atol=2e-5)


def bump(axis, problem, centre, height):
    offsets, owners = np.arange(-80, 81, 2.0), everyone(problem.layout, axis)
    error = height * np.exp(-((offsets / 20) ** 2))
    return Shape("planted", axis, centre - 80, error, owners, np.ones(len(owners)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("axis", "centre", "height"),
    [
        ("idle", 5950, 2e-3),
        ("plateau", 5800, 8e-3),
        ("idle_idle", 130, 1e-3),
        ("excursion", 150, 8e-3),
    ],
)
def test_a_planted_line_is_found_where_it_is(axis, centre, height):
    problem = chip(0, "surface:4")[0]
    truth = problem.on(replace(problem.processor, shapes=(bump(axis, problem, centre, height),)))
    shapes = fitted(problem, truth, 30).model().processor.shapes
    found = next(s for s in shapes if (s.mechanism, s.axis) == ("learned", axis))
    assert found.x_mhz[found.error.argmax()] == pytest.approx(centre, abs=12)
    assert found.error.max() * found.scale.mean() == pytest.approx(height, rel=0.35)


@pytest.mark.slow
def test_crosstalk_given_as_terms_is_traced_to_its_far_pair():
    def line(a, b):
        return 3e-3 / (1 + ((a - b) / 25) ** 2) ** 2

    problem = chip(1)[0]
    terms = {"wiring": lambda p: [Term(0, (0, 15), line), Term(15, (15, 0), line)]}
    truth = Problem(problem.processor, mechanisms=terms)
    assert fitted(problem, truth, 60).far_pairs.tolist() == [[0, 15]]
    assert fitted(problem, problem, 60).far_pairs.tolist() == []


def test_wild_benchmarks_hardly_move_the_fit():
    problem, truth = chip(2)
    rng, learner = np.random.default_rng(0), Learner(problem, 0.1)
    sweeps = [Sweep("", Random()(problem, seed), np.zeros(41)) for seed in range(50)]
    exact = predicted(truth.first, sweeps)
    for sweep, errors in zip(sweeps[:40], exact, strict=False):
        wild = np.where(rng.random(41) < 0.1, rng.choice([0.03, 30], 41), 1)
        learner.observe(sweep.configuration(problem), errors * wild * rng.lognormal(0, 0.1, 41))
    learner.fit(8)
    misses = (
        np.abs(np.log(predicted(p, sweeps[40:]) / exact[40:])) for p in (learner.model(), problem)
    )
    learned, given = map(np.median, misses)
    assert learned < 0.5 * given


def test_the_learner_imports_nothing_of_the_hidden_mechanisms():
    for path in Path(kernels.__file__).parent.glob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        assert not imported & {"snake_env.processor.unknowns", "snake_env.processor.family"}
