"""The maintainers `learn` and `refit`, and the suites and commands that run them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from snake_env import InputError, Problem, generate, load_weights
from snake_env.baselines import BeliefRule, Learn, Propagate, Random, Refit
from snake_env.baselines.maintainers import Ceiling, simulated_score
from snake_env.benchmark.entrants import entrant
from snake_env.rounds import Plan, maintain
from snake_env.rounds.protocol import DISCOVER
from snake_env.rounds.runner import Runner
from snake_env.rounds.simulation import SimulatedChip
from snake_env.rounds.truth import Truth


def chip(seed, layout="surface:3", circuit=None):
    problem = Problem(generate(layout, 1_000_000 + seed, family="unknown"), circuit)
    return problem, problem.options(Propagate()(problem)), Truth(problem, seed, "unknown")


@pytest.mark.slow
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
            Runner(known, DISCOVER, device, known.options(start))
            .run(controller)
            .reading.options.tolist()
        )

    assert final(problem, False) == final(other, False)
    assert final(problem, True) != final(other, True)


@pytest.mark.long
def test_learn_beats_the_rules_that_learn_no_shapes():
    chips = [chip(seed, "surface:5") for seed in range(100, 104)]
    methods = Ceiling(), Learn(), Learn(estimator=False), Refit(), BeliefRule()
    ceiling, learn, nothing, refit, belief = (
        np.mean([simulated_score(method, DISCOVER, *each) for each in chips]) for method in methods
    )
    alone = np.mean([truth.error(0, start) for _, start, truth in chips])
    assert ceiling < learn < min(1.08 * ceiling, 0.95 * min(refit, belief), 0.88 * alone)
    assert nothing < min(refit, belief) and max(refit, belief) < alone


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_maintain_takes_its_prices(cli):
    cli.ok("optimize", "grid:2x3@0", "-o", "c.json")
    run = "maintain", "grid:2x3@0", "c.json", "--hours", 0, "--rounds", 4
    free, dear = (cli.json(*run, "--solver", "learn", "--move-price", x) for x in (0, 1))
    assert free["score"] == free["cycle_error"]["true"][-1] and free["moves"] > 20
    assert dear["score"] == pytest.approx(dear["cycle_error"]["true"][-1] + dear["moves"] / 7)
    scanned = cli.json(*run, "--solver", "rescan", "--move-price", 0, "--scan-price", 0.7)
    assert scanned["score"] == pytest.approx(scanned["cycle_error"]["true"][-1] + 0.6)
    assert "move_price" in cli.refused(*run, "--move-price", -1)
