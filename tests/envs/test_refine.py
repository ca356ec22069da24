from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from snake_env import InputError, Problem, simulate_benchmarks
from snake_env.baselines import (
    GreedyRefinePolicy,
    GreedyRefiner,
    LocalSearch,
    Random,
    Snake,
    ThresholdHealing,
)
from snake_env.baselines.probe_configurations import survey_configurations
from snake_env.envs import refine
from snake_env.rounds.session import Meter, tune_all
from snake_env.rounds.simulation import GateByGate, SimulatedChip
from snake_env.rounds.truth import Truth

REFINE = "snake_env/Refine-v0"


def tuned(truth, configuration):
    device = GateByGate(SimulatedChip(truth, 0.0), 0)
    tune_all(device, truth.first, configuration)
    return device


@given(st.integers(0, 10**6), st.sampled_from(["xeb", "arbitrary", "gate=iswap", "gate=fsim"]))
def test_a_noiseless_device_measures_the_plain_estimators_errors(seed, circuit):
    truth = Truth(Problem(f"surface:3@{seed}", circuit), seed)
    configuration = Random()(truth.first, seed)
    device, report = tuned(truth, configuration), truth.first.evaluate(configuration)
    measured = [device.measure(gate) for gate in range(41)]
    np.testing.assert_allclose(measured, [*report.sq_error, *report.cycle_error], rtol=5e-4)


def test_the_truth_is_off_by_about_the_papers_inaccuracy():
    misses = []
    for seed in range(12):
        problem = Problem(f"surface:5@{seed}")
        survey = survey_configurations(problem, 2)
        measured = simulate_benchmarks(Truth(problem, seed).first, survey, seed).error
        misses.append(simulate_benchmarks(problem, survey, noise=0).error / measured - 1)
    assert 0.13 < np.median(np.abs(misses)) < 0.27


def transcript(env):
    policy, (observation, _) = GreedyRefinePolicy(env), env.reset(seed=0)
    seen, finished = [], False
    while not finished:
        mask = env.action_masks()
        observation, reward, finished, _, info = env.step(policy(observation))
        seen.append((observation.tolist(), reward, mask.tolist()))
    return seen, info


def test_the_truth_reaches_the_agent_through_measurements_alone(monkeypatch):
    """With another truth but the same measurements, only the final score may differ."""
    env, readings = gym.make(REFINE, processor="surface:3@0").unwrapped, []
    measure = GateByGate.measure

    def record(device, gate):
        readings.append(measure(device, gate))
        return readings[-1]

    monkeypatch.setattr(GateByGate, "measure", record)
    seen, info = transcript(env)
    assert len(seen) > 10

    monkeypatch.setattr(refine, "Truth", lambda p, seed, family: Truth(p, seed + 1))
    tape = iter(readings.copy())
    assert transcript(env)[0] != seen  # the truth does matter
    monkeypatch.setattr(GateByGate, "measure", lambda device, gate: next(tape))
    replayed, other = transcript(env)
    assert replayed == seen
    assert other["cycle_error"] != info["cycle_error"]


def test_moves_cost_one_measurement_and_reverts_none():
    env = gym.make(REFINE, processor="grid:2x2@0", budget=1.25).unwrapped
    env.reset(seed=0)
    start = env.configuration()
    assert start == Snake()(env.problem)
    assert not env.action_masks()[1]
    env.step(2)
    assert env.configuration() != start
    env.step(1)
    assert env.configuration() == start
    env.step(3)
    assert env.action_masks().tolist() == [True, True] + [False] * 14
    assert env.step(0)[4]["measurements"] == 10


def test_a_labs_device_is_tuned_to_the_final_configuration():
    problem = Problem("surface:3@0")
    device, start = GateByGate(SimulatedChip(Truth(problem, 0), 0.1), 0), Random()(problem)
    env = gym.make(REFINE, processor=problem, start=start, device=Meter(device, 82)).unwrapped
    _, info = transcript(env)
    assert "cycle_error" not in info
    assert np.array_equal(device.chip.options, problem.options(env.configuration()))
    with pytest.raises(InputError, match="fixed processor"):
        gym.make(REFINE, processor="surface:3", device=device)


def test_a_device_that_reads_nan_is_named():
    class Broken:
        def tune(self, gate, frequency_mhz, upper):
            pass

        def measure(self, gate):
            return float("nan")

    with pytest.raises(InputError, match="measured nan on 0_0"):
        gym.make(REFINE, processor="grid:2x2@0", device=Broken()).reset()


@pytest.mark.parametrize("refiner", [ThresholdHealing(), LocalSearch(), GreedyRefiner()])
def test_refiners_improve_the_true_error_within_the_budget(refiner):
    problem = Problem("surface:5@0")
    truth, start = Truth(problem, 0), Snake()(problem)
    refined = refiner.refine(
        problem, start, Meter(GateByGate(SimulatedChip(truth, 0.1), 0), 258), 258, 0
    )
    after, before = (truth.error(0, problem.options(c)) for c in (refined, start))
    assert after < 0.9 * before


def test_the_refine_command(cli):
    cli.ok("optimize", "surface:3@0", "-o", "c.json")
    found = cli.json("refine", "surface:3@0", "c.json")
    assert found["cycle_error"]["mean"] < found["before"]["cycle_error"]["mean"]
    Path("my_lab.py").write_text(
        "from snake_env.rounds.simulation import GateByGate, SimulatedChip, Truth\n"
        "def connect(problem):\n    return GateByGate(SimulatedChip(Truth(problem, 0), 0.1), 0)\n"
    )
    found = cli.json(
        "refine", "surface:3@0", "c.json", "--device", "my_lab:connect", "-o", "d.json"
    )
    assert 41 <= found["measurements"] <= 82
    assert "cannot refine" in cli.refused("refine", "surface:3@0", "c.json", "--solver", "snake")
    assert "refine" in cli.refused("optimize", "surface:3@0", "--solver", "agent:refine")
