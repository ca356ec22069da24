"""The learner, the maintainers `learn` and `refit`, Discover-v0 and the `discover` suite."""

import ast
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snake_env import InputError, Problem, Term, generate, load_weights
from snake_env.agents import load_agent
from snake_env.baselines import BeliefRule, Learn, Propagate, Random, Refit
from snake_env.baselines.maintainers import Ceiling, simulated_score
from snake_env.baselines.policies import ProbePolicy
from snake_env.benchmark.entrants import entrant
from snake_env.envs.common.play import run_episode
from snake_env.processor.shapes import Shape, everyone
from snake_env.rounds import Plan, maintain
from snake_env.rounds.learning import kernels
from snake_env.rounds.learning.learner import Learner
from snake_env.rounds.learning.logs import Sweep
from snake_env.rounds.learning.prediction import predicted
from snake_env.rounds.operation import Operation
from snake_env.rounds.protocol import DISCOVER
from snake_env.rounds.simulation import SimulatedChip
from snake_env.rounds.truth import Truth

NAME = "snake_env/Discover-v0"


def chip(seed, layout="surface:3", circuit=None):
    problem = Problem(generate(layout, 1_000_000 + seed, family="unknown"), circuit)
    return problem, problem.options(Propagate()(problem)), Truth(problem, seed, "unknown")


def fitted(problem, truth, count, estimator=True, noise=0.05):
    learner, rng = Learner(problem, 0.1, estimator), np.random.default_rng(0)
    for seed in range(count):
        chosen = Random()(problem, seed)
        report = truth.evaluate(chosen)
        errors = np.append(report.sq_error, report.cycle_error)
        learner.observe(chosen, errors * rng.lognormal(0, noise, len(errors)))
    learner.fit(8)
    return learner


@settings(max_examples=8)
@given(
    st.integers(0, 999),
    st.sampled_from([None, "gate=fsim", "gate=iswap", "arbitrary"]),
    st.booleans(),
)
def test_the_learned_processor_predicts_what_the_fit_does(seed, circuit, estimator):
    problem, _, truth = chip(seed, "grid:2x3", circuit)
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


def test_crosstalk_given_as_terms_is_traced_to_its_far_pair():
    def line(a, b):
        return 3e-3 / (1 + ((a - b) / 25) ** 2) ** 2

    problem = chip(1)[0]
    terms = {"wiring": lambda p: [Term(0, (0, 15), line), Term(15, (15, 0), line)]}
    truth = Problem(problem.processor, mechanisms=terms)
    assert fitted(problem, truth, 60).far_pairs.tolist() == [[0, 15]]
    assert fitted(problem, problem, 60).far_pairs.tolist() == []


def test_wild_benchmarks_hardly_move_the_fit():
    problem, _, truth = chip(2)
    rng, learner = np.random.default_rng(0), Learner(problem, 0.1)
    sweeps = [Sweep.of("", Random()(problem, seed), np.zeros(41)) for seed in range(50)]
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


def test_from_nothing_it_reads_no_weight_and_no_linewidth():
    problem, _, truth = chip(3)
    control = problem.processor.control.model_copy(update={"sq_linewidth_mhz": 40.0})
    other = Problem(
        replace(problem.processor, control=control), weights=load_weights().without("stray")
    )
    start = Random()(problem)

    def final(known, estimator):
        device = SimulatedChip(truth, 0.1)
        controller = Learn(estimator).maintain(known, DISCOVER, 0)
        return (
            Operation(known, known.options(start), device, DISCOVER)
            .run(controller)
            .reading.options.tolist()
        )

    assert final(problem, False) == final(other, False)
    assert final(problem, True) != final(other, True)


def test_learn_beats_the_rules_that_learn_no_shapes():
    chips = [chip(seed, "surface:5") for seed in range(100, 106)]
    methods = Ceiling(), Learn(), Learn(estimator=False), Refit(), BeliefRule()
    ceiling, learn, nothing, refit, belief = (
        np.mean([simulated_score(method, DISCOVER, *each) for each in chips]) for method in methods
    )
    alone = np.mean([truth.error(0, start) for _, start, truth in chips])
    assert ceiling < learn < min(1.08 * ceiling, 0.95 * min(refit, belief), 0.88 * alone)
    assert nothing < min(refit, belief) and max(refit, belief) < alone


@pytest.mark.parametrize("plan", [Plan(rounds=6, hours=0), Plan(rounds=6)])
def test_where_moves_have_a_price_learns_pay_for_themselves(plan):
    chips = [chip(seed) for seed in range(100, 104)]
    runs = [
        maintain(p, p.configuration(start), Learn(), plan, family="unknown", seed=i)
        for i, (p, start, _) in enumerate(chips)
    ]
    assert sum(run.score for run in runs) < sum(run.left_alone[1:].mean() for run in runs)


@pytest.mark.parametrize("rounds", [1, 2, 3])
def test_the_shortest_runs_and_a_chip_of_two_qubits(rounds):
    problem, start, truth = chip(0, "grid:1x2")
    for method in (Learn(), Learn(estimator=False), Refit()):
        plan = DISCOVER.model_copy(update={"rounds": rounds, "noise": 0.0})
        assert 0 < simulated_score(method, plan, problem, start, truth) < 1


def test_bad_settings_are_named():
    with pytest.raises(InputError, match="estimator must be true or false"):
        Learn(estimator=0)
    with pytest.raises(InputError, match="survey must be at most 1"):
        Refit(survey=2)


def test_discover_scores_the_last_configuration_and_moves_are_free():
    env = gym.make(NAME, processor="surface:3").unwrapped
    observation, first = env.reset(seed=0)
    policy, total, ended = ProbePolicy(env), 0.0, False
    while not ended:
        observation, reward, ended, _, info = env.step(policy(observation))
        total += reward
    true = env.episode.truth.first.evaluate(env.configuration()).mean_cycle_error
    assert info["moves"] > 100 and info["score"] == pytest.approx(true, rel=1e-4)
    assert 5e-3 * total == pytest.approx(first["cycle_error"] - true, rel=1e-3)
    assert true < first["cycle_error"]


def test_doubt_is_lowest_where_a_gate_has_been_measured():
    env = gym.make(NAME, processor="surface:3").unwrapped
    observation, _ = env.reset(seed=0)
    for _ in range(3):
        observation = env.step(np.zeros(82, int))[0]
    rows = env.table.split(observation)[0][:17, :-2]
    doubt = np.where(rows[..., 0] > 0, rows[..., env.table.features.index("own_doubt")], np.nan)
    assert (doubt[:, 0] < np.nanmedian(doubt[:, 1:], axis=1)).all()


def test_measured_rewards_read_nothing_but_the_device(monkeypatch):
    problem, _, truth = chip(0)

    def rewards(**arguments):
        env = gym.make(NAME, processor=problem, rounds=3, **arguments).unwrapped
        observation, _ = env.reset(seed=0)
        found = []
        for _ in range(3):
            observation, reward, _, _, info = env.step(ProbePolicy(env)(observation))
            found += [reward, *info["gate_rewards"]]
        return found

    on_a_device = rewards(device=SimulatedChip(truth, 0.1))
    monkeypatch.setattr("snake_env.envs.rounds.simulated", lambda *_: SimulatedChip(truth, 0.1))
    assert rewards(reward="measured") == on_a_device != rewards()
    assert np.count_nonzero(on_a_device) > 20


def test_the_shipped_agent_is_close_to_its_rule():
    env, agent = gym.make(NAME).unwrapped, load_agent("discover")
    ours, rule = (
        sum(run_episode(env, policy, seed)["score"] for seed in range(3))
        for policy in (agent.policy(env), ProbePolicy(env))
    )
    assert ours < 1.03 * rule


def test_a_suite_with_free_moves_takes_solvers_and_rounds_by_group(cli):
    Path("free.toml").write_text(
        "version = 1\nplan = { rounds = 2, hours = 0.0, move_price = 0.0 }\ngroups = [\n"
        + "".join(
            f'{{ layout = "grid:2x3", count = 2, family = "unknown", rounds = {n} }},'
            for n in (3, 6)
        )
        + "]"
    )
    specs = [
        x
        for spec in ("snake", "propagate", "leave-alone", "learn", "ceiling")
        for x in ("--solver", spec)
    ]
    rows = cli.json("bench", "free.toml", *specs, "--out", "out", "--workers", 1, "--no-figures")[
        "rows"
    ]
    errors = {(r["group"], r["solver"]): r["cycle_error"] for r in rows}
    group = "grid:2x3 unknown 6 rounds"
    assert errors[group, "propagate"] == errors[group, "leave-alone"] != errors[group, "snake"]
    assert errors[group, "ceiling"] <= errors[group, "learn"] < errors[group, "propagate"]
    assert "Verified 20 results" in cli.ok("leaderboard", "out", "--verify")
    assert entrant("belief", "discover").identity != entrant("belief", "maintain").identity


def test_maintain_takes_its_prices(cli):
    cli.ok("optimize", "grid:2x3@0", "-o", "c.json")
    run = "maintain", "grid:2x3@0", "c.json", "--hours", 0, "--rounds", 4
    free, dear = (cli.json(*run, "--solver", "learn", "--move-price", x) for x in (0, 1))
    assert free["score"] == free["cycle_error"]["true"][-1] and free["moves"] > 20
    assert dear["score"] == pytest.approx(dear["cycle_error"]["true"][-1] + dear["moves"] / 7)
    scanned = cli.json(*run, "--solver", "rescan", "--move-price", 0, "--scan-price", 0.7)
    assert scanned["score"] == pytest.approx(scanned["cycle_error"]["true"][-1] + 0.6)
    assert "move_price" in cli.refused(*run, "--move-price", -1)
