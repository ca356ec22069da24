"""`maintain` never leaves a lab's chip worse than it found it, however the device fails."""

import math
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snake_env import Configuration, InputError, Problem, generate, load_configuration
from snake_env.baselines import BeliefRule, HealOutliers, Propagate, Rescan
from snake_env.estimator.mechanisms import places_of
from snake_env.methods.specs import load_method
from snake_env.processor.processor import Provenance
from snake_env.rounds import Decision, Plan, maintain

SIMULATED = generate("grid:2x3", 0)
PROBLEM = Problem(replace(SIMULATED, provenance=Provenance(files=("lab.csv",))))
QUBITS = len(PROBLEM.layout.qubits)
GATES = len(PROBLEM.layout.gates)
USUAL = np.where(np.arange(GATES) < QUBITS, 8e-4, 6e-3)
HIT = 1  # the qubit on which a defect appears


@pytest.fixture(scope="module")
def start():
    on_grid = Propagate(workers=1)(PROBLEM)
    return Configuration(on_grid.idle_mhz - 0.3, on_grid.interaction_mhz, on_grid.upper)


class Device:
    """`errors(number, moved_mhz)` gives a round without its noise."""

    def __init__(self, errors, noise=0.05, seed=0):
        self.errors = errors
        self.noise = noise
        self.rng = np.random.default_rng(seed)
        self.tunings = []
        self.measured = []

    def moved_mhz(self, configuration):
        """How far each gate's qubits are from where they began."""
        both = (configuration, self.tunings[0])
        now, first = (places_of(PROBLEM.processor, PROBLEM.circuit, each) for each in both)
        return np.abs(now - first).max(axis=1)

    def tune(self, configuration):
        self.tunings.append(configuration)

    def measure_round(self, number):
        errors = self.errors(number, self.moved_mhz(self.tunings[-1]))
        self.measured.append(self.tunings[-1])
        return np.where(errors == 1, 1.0, errors * self.rng.lognormal(0, self.noise, GATES))

    def scan(self, number, qubit, frequency_mhz):
        on_defect = (qubit == HIT) & (np.abs(frequency_mhz - self.tunings[0].idle_mhz[HIT]) < 15)
        return np.where(on_defect, 1.0, 30.0)


class Restless:
    """Moves a few gates in every round, some of them far."""

    def maintain(self, problem, plan, seed):
        rng = np.random.default_rng(seed)

        def decide(reading):
            steps = rng.integers(-40, 40, GATES) * (rng.random(GATES) < 0.3)
            return Decision((reading.options + steps).clip(0, problem.cost.sizes - 1))

        return decide


def run(device, start, folder, policy="agent:maintain", plan=None, **arguments):
    policy = load_method(policy) if isinstance(policy, str) else policy
    plan = plan or Plan(rounds=8)
    out = Path(folder) / "run"
    return maintain(PROBLEM, start, policy, plan, device=device, out=out, wait=False, **arguments)


def defect_appears(number, moved_mhz):
    errors = USUAL.copy()
    if number and moved_mhz[HIT] < 15:
        errors[[HIT, *PROBLEM.layout.incidence[HIT]]] += 0.01
    return errors


def moves_fail(number, moved_mhz):
    return np.where(moved_mhz > 0, 1.0, defect_appears(number, moved_mhz))


def readout_down_in(rounds):
    def errors(number, moved_mhz):
        on_line = np.concatenate([np.arange(QUBITS) < 2, (PROBLEM.layout.ends < 2).any(axis=1)])
        return np.where(on_line & (number in rounds), 1.0, USUAL)

    return errors


@pytest.mark.parametrize("policy", ["agent:maintain", "belief"])
def test_a_gate_that_stays_bad_is_mended_within_the_limit(start, tmp_path, policy):
    device = Device(defect_appears)
    found = run(device, start, tmp_path, policy)
    assert not found.moved[:3].any()  # round 1 shows it, and round 2 confirms it
    assert 15 <= device.moved_mhz(device.tunings[-1])[HIT] <= 50
    assert found.went_back_to is None


@pytest.mark.parametrize("rounds", [4, 5, 8])
def test_a_move_that_fails_is_undone_and_the_run_ends_at_the_start(start, tmp_path, rounds):
    device = Device(moves_fail)
    found = run(device, start, tmp_path, plan=Plan(rounds=rounds))
    first_move = found.moved.any(axis=1).argmax()
    assert first_move >= 3
    assert first_move == rounds or device.measured[first_move + 1] == start
    stored = load_configuration(tmp_path / "run/configuration.json", PROBLEM.processor)
    assert device.tunings[-1] == found.configuration == stored == start
    resumed = run(Device(moves_fail), start, tmp_path, plan=Plan(rounds=rounds), resume=True)
    assert (resumed.configuration, resumed.went_back_to) == (start, found.went_back_to)


@pytest.mark.parametrize("number", [0, 2])
def test_one_round_with_a_readout_line_down_moves_nothing(start, tmp_path, number):
    assert not run(Device(readout_down_in([number])), start, tmp_path).moved.any()


def test_moves_are_undone_if_the_line_stays_down(start, tmp_path):
    device = Device(readout_down_in(range(2, 9)))
    assert run(device, start, tmp_path).moved.any()
    assert device.tunings[-1] == start


def test_flags_give_the_unguarded_run(start, tmp_path):
    device = Device(readout_down_in([2]))
    run(device, start, tmp_path, safeguards=False, max_move_mhz=math.inf)
    assert device.moved_mhz(device.tunings[-1]).max() > 50


@pytest.mark.parametrize("policy", [Restless(), "leave-alone"])
def test_frozen_answers_stop_the_run(start, tmp_path, policy):
    cached = USUAL * np.random.default_rng(0).lognormal(0, 0.1, GATES)
    device = Device(lambda number, moved_mhz: cached, noise=0)
    with pytest.raises(InputError, match="answers are frozen"):
        run(device, start, tmp_path, policy)
    assert len(device.measured) <= 3
    assert device.tunings[-1] == start


def test_a_gate_that_goes_bad_by_itself_does_not_cost_an_earlier_gain(start, tmp_path):
    def errors(number, moved_mhz):
        found = defect_appears(number, moved_mhz)
        found[-1] = 0.2 if number == 12 else found[-1]
        return found

    class MovesTheQubit:
        def maintain(self, problem, plan, seed):
            options = problem.options(problem.grid.snapped(start))
            options[HIT] -= 10
            return lambda reading: Decision(options if reading.number >= 2 else reading.options)

    device = Device(errors)
    assert run(device, start, tmp_path, MovesTheQubit(), Plan(rounds=12)).went_back_to is None
    assert device.moved_mhz(device.tunings[-1])[HIT] >= 15


def test_a_resumed_run_keeps_its_limit(start, tmp_path):
    whole = run(Device(defect_appears), start, tmp_path, max_move_mhz=30)
    assert (run(Device(None), start, tmp_path, resume=True).moved == whole.moved).all()
    with pytest.raises(InputError, match="--max-move"):
        run(Device(None), start, tmp_path, resume=True, max_move_mhz=40)


def failing_at_random(seed):
    """What a setting truly costs, and a device that measures it with lapses."""
    rng = np.random.default_rng(seed)
    is_hit = rng.random(GATES) < 0.2
    # What a move does: to its own gate, and to one other anywhere on the chip.
    own = rng.choice([1, 1, 1.2, 3, 40, 1e4], GATES)
    far = rng.choice([1, 1, 1, 1.3, 8, 1e4], GATES)
    victims = rng.permutation(GATES)
    lapses = rng.random((20, GATES)) < rng.choice([0, 0.3], (20, 1), p=[0.8, 0.2])
    lapses[1] &= ~lapses[0]  # or nothing would tell that such a gate works at the start
    crashes_in = rng.integers(2, 16)

    def truly(moved_mhz):
        errors = USUAL * np.where(is_hit & (moved_mhz < 10), 8, 1) * np.where(moved_mhz > 0, own, 1)
        errors[victims] *= np.where(moved_mhz > 0, far, 1)
        return np.where(errors > 0.4, 1.0, errors)

    def errors(number, moved_mhz):
        if number == crashes_in:
            raise TimeoutError("no trigger")
        return np.where(lapses[number], 1.0, truly(moved_mhz))

    return truly, Device(errors, noise=0.1, seed=seed)


@pytest.mark.slow
@settings(max_examples=120)
@given(
    seed=st.integers(0, 10**6),
    policy=st.sampled_from([Restless(), BeliefRule(), Rescan(), HealOutliers()]),
    terms=st.sampled_from([{}, {"hours": 0}, {"hours": 0, "move_price": 0}]),
    cautious=st.booleans(),
    limit=st.sampled_from([None, 20.0, 300.0]),
)
def test_no_run_ends_worse_than_it_began_or_moves_too_far(
    start, seed, policy, terms, cautious, limit
):
    truly, device = failing_at_random(seed)
    plan = Plan(rounds=10, **terms)
    with tempfile.TemporaryDirectory() as folder, suppress(InputError):
        run(device, start, folder, policy, plan, cautious=cautious, max_move_mhz=limit, seed=seed)
    assert max(device.moved_mhz(each).max() for each in device.tunings) <= (limit or 50) + 1e-6
    assert device.tunings[-1] in device.measured
    first = truly(np.zeros(GATES))
    last = truly(device.moved_mhz(device.tunings[-1]))
    assert (last < 1).all()
    noise = 0.1 * np.sqrt(np.sum(first[QUBITS:] ** 2 + last[QUBITS:] ** 2))
    assert last[QUBITS:].sum() <= first[QUBITS:].sum() + 5 * noise
