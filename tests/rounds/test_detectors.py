"""Rounds that measure by detectors."""

from pathlib import Path
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest

from snake_env import Problem, generate
from snake_env.agents import load_agent
from snake_env.baselines import BeliefRule, Learn, LeaveAlone, PolicyGradient, Propagate, Rescan
from snake_env.baselines.maintainers import simulated_score
from snake_env.benchmark import boards, run_suite, verify
from snake_env.qec import detection_rates, noisy_circuit
from snake_env.rounds import Plan, kernels, maintain
from snake_env.rounds.detectors import DetectorDevice, as_planned
from snake_env.rounds.learning.logs import load_log
from snake_env.rounds.protocol import STEER
from snake_env.rounds.simulation import detection_rate, simulated
from snake_env.rounds.truth import Truth
from snake_env.support.inputs.errors import InputError

SHORT = Plan(rounds=3, cycles=200_000, move_price=0)


def chip(layout="standard:3", seed=1_000_000):
    problem = as_planned(Problem(generate(layout, seed, family="measured")), STEER)
    return problem, Propagate(workers=1)(problem)


class Lab:
    """A device that Stim samples."""

    def __init__(self, problem, answer=lambda events: events):
        self.truth, self.answer, self.asked = Truth(problem, 0, "measured").first, answer, []

    def tune(self, configuration):
        self.configuration = configuration

    def detect(self, number, circuit, shots):
        noisy = noisy_circuit(self.truth, self.configuration)
        assert circuit.num_detectors == noisy.num_detectors
        self.asked.append((number, shots))
        return self.answer(noisy.compile_detector_sampler(seed=number).sample(shots))


@pytest.mark.parametrize("layout", ["standard:3", "hex:3", "walking:3", "iswap:3", "surface:3"])
def test_the_score_is_the_detection_rate_of_the_noisy_circuit(layout):
    problem, start = chip(layout)
    exact = detection_rates(noisy_circuit(problem, start)).mean
    assert detection_rate(problem, problem.options(start)) == pytest.approx(exact, rel=1e-4)


@pytest.mark.slow
def test_simulated_rounds_read_as_stims_events_do():
    problem, start = chip()
    plan, lab = STEER.model_copy(update={"cycles": 60_000, "hours": 0}), Lab(problem)
    devices = (
        DetectorDevice(lab, problem, plan.cycles),
        simulated(Truth(problem, 0, "measured"), plan),
    )
    for device in devices:
        device.tune(start)
    real, direct = (np.array([d.measure_round(n) for n in range(80)]) for d in devices)
    noisy = real.std(0) > 1e-9
    assert np.abs((real.mean(0) - direct.mean(0))[noisy] / real.std(0)[noisy]).max() < 0.7
    assert np.median(direct.std(0)[noisy] / real.std(0)[noisy]) == pytest.approx(1, abs=0.1)


def test_a_round_of_detectors_says_what_benchmarks_would():
    problem, start = chip("standard:5")
    device = simulated(truth := Truth(problem, 0, "measured"), STEER)
    device.tune(start)
    true = kernels.benchmarks(truth.first.cost.tables, problem.circuit.gate_weights, device.options)
    misses = np.abs(device.measure_round(0)[:129] / true - 1)
    assert np.median(misses[49:]) < 0.05 and np.median(misses[:49]) < 0.15


@pytest.mark.parametrize("policy", [BeliefRule(), Rescan(), PolicyGradient(), Learn()])
def test_no_policy_scans_a_running_code(policy):
    run = maintain(*chip(), policy, SHORT)
    assert not run.scanned.any() and run.score == pytest.approx(run.true[1:].mean())
    assert run.measured == pytest.approx(run.true, rel=0.02)


@pytest.mark.long
def test_the_rule_and_the_agent_lower_the_detection_rate():
    cases = [chip("standard:5", 1_000_200 + n) for n in range(3)]
    cases = [(p, p.options(start), Truth(p, 0, "measured", 6)) for p, start in cases]
    alone, *kept = (
        np.mean([simulated_score(policy, STEER, *case) for case in cases])
        for policy in (LeaveAlone(), BeliefRule(), load_agent("steer"))
    )
    assert max(kept) < 0.99 * alone


def test_a_labs_device_returns_events_and_a_run_resumes(tmp_path):
    problem, start = chip()
    lab, how = Lab(problem), {"out": tmp_path, "wait": False}
    run = maintain(problem, start, BeliefRule(), SHORT, device=lab, **how)
    assert lab.asked == [(n, 33_334) for n in range(4)] and run.true is None
    lines = (tmp_path / "journal.jsonl").read_text().splitlines(keepends=True)
    (tmp_path / "journal.jsonl").write_text("".join(lines[:-1]))
    packing = Lab(problem, lambda x: iter([np.packbits(x, axis=1, bitorder="little")]))
    again = maintain(problem, start, BeliefRule(), SHORT, device=packing, resume=True, **how)
    assert packing.asked == [(3, 33_334)] and np.array_equal(again.measured, run.measured)
    assert len(load_log([tmp_path], problem).sweeps) == 4


@pytest.mark.parametrize(
    "answer", [lambda x: x[:, 1:], np.zeros_like, np.logical_not, lambda x: None, lambda x: x[:0]]
)
def test_events_that_no_chip_could_give_stop_the_run(tmp_path, answer):
    problem, start = chip()
    with pytest.raises(InputError, match=r"^no chip could give this round"):
        maintain(problem, start, BeliefRule(), SHORT, device=Lab(problem, answer), out=tmp_path)


@pytest.mark.parametrize("features", ["estimator", "characterization", "learned"])
def test_the_environment_shows_the_detectors_rates(features):
    env = gym.make("snake_env/Maintain-v0", processor="surface:3", cycles=10**6, features=features)
    observation, info = env.reset(seed=0)
    inner = env.unwrapped
    rows, context = inner.table.split(observation.reshape(inner.gates, -1))
    own = context[:, -4] / 10
    assert np.count_nonzero(own) == 8 and not rows[:, -1].any()
    assert own[own > 0].mean() == pytest.approx(info["detection_rate"], rel=0.1)
    info = env.step(np.tile([0, 1], inner.gates))[-1]
    assert info["scans"] == 0 and info["score"] == info["detection_rate"] > info["cycle_error"]


def test_a_labs_benchmarks_are_not_taken_to_hold_waits(tmp_path):
    problem, start = chip()
    device = SimpleNamespace(tune=None, measure_round=None, scan=None)
    with pytest.raises(InputError, match="do not show a qubit's wait"):
        maintain(problem, start, BeliefRule(), device=device, out=tmp_path)
    with pytest.raises(InputError, match="do not show a qubit's wait"):
        load_log([tmp_path / "log.csv"], problem)


@pytest.mark.slow
def test_the_command_steers(cli):
    cli.ok("optimize", "surface:3@0", "-o", "c.json")
    found = cli.json("maintain", "surface:3@0", "c.json", "--cycles", "1e6", "--rounds", 2)
    assert found["scans"] == 0 and 0.05 < found["detection_rate"]["true"][0] < 0.3
    assert "cycles" in cli.refused("maintain", "surface:3@0", "c.json", "--solver", "agent:steer")


@pytest.mark.slow
def test_a_suite_ranks_by_the_detection_rate(tmp_path):
    Path(tmp_path / "s.toml").write_text(
        "version = 1\nplan = { rounds = 2, cycles = 100000, move_price = 0.0 }\n"
        'groups = [{ layout = "standard:3", count = 2, family = "measured" }]'
    )
    results = run_suite(tmp_path / "s.toml", ["ceiling"], tmp_path / "out", workers=1)
    alone, ceiling = boards(results)[0].standings
    assert 0.05 < ceiling.cycle_error < alone.cycle_error < 0.3 and not list(verify(results))
