"""Maintaining a chip whose estimator is mostly assumed: nothing is done without evidence."""

from dataclasses import dataclass

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.estimator.report import outlier_standards
from snake_env.rounds.belief import scaled_to
from snake_env.rounds.kernels import benchmarks, own_gains
from snake_env.rounds.protocol import Controller, Decision, Maintainer, Plan, Reading
from snake_env.support.numerics.arrays import Bools, Floats, Ints

# A gate has gone bad if it measures this many times its own usual error; or in the first round,
# if it is an outlier and this many times what the estimator expects. All here are chosen.
RISE, FIRST_RISE = 2.0, 5.0
OUTLIER_WAIT_ERROR = 0.015  # counts where a benchmark includes the wait
OPEN_ROUNDS = 4  # for which the policy has a free hand around a gate that has gone bad
LEAST_GAIN = 2  # in move prices: what the estimator must promise for an outlier's move
TINY = 1e-9


def needs_caution(problem: Problem, plan: Plan, maintainer: Maintainer) -> bool:
    """Our maintainers trust the estimator, which on an imported chip is mostly assumed. A user's
    own policy is taken at its word, and so is one whose moves are free probes."""
    is_ours = type(maintainer).__module__.startswith("snake_env.")
    return problem.processor.provenance.is_a_labs and is_ours and not plan.is_free


@dataclass(frozen=True)
class Cautious:
    """Lets a policy move and scan only around a gate that has gone bad. It may also move an outlier
    where the estimator agrees that this pays. So a healthy chip is left exactly as it was.

    Attributes:
        policy: The maintainer that proposes.
    """

    policy: Maintainer
    kinds = ("maintainer",)

    def maintain(self, problem: Problem, plan: Plan, seed: int = 0) -> Controller:
        return _Guard(problem, plan, self.policy.maintain(problem, plan, seed)).decide


class _Guard:
    def __init__(self, problem: Problem, plan: Plan, propose: Controller) -> None:
        self.problem = problem
        self.plan = plan
        self.propose = propose
        self.outlier_error = outlier_errors(problem)
        self.ratios: list[Floats] = []  # of measured to predicted, in each round so far
        self.open_until = np.full(len(problem.layout.gates), -1)

    def decide(self, reading: Reading) -> Decision:
        wanted = self.propose(reading)
        outlying = reading.errors >= self.outlier_error
        gone_bad = self._gone_bad(reading, outlying)
        self.open_until[with_hinged(self.problem, gone_bad)] = reading.number + OPEN_ROUNDS
        is_open = self.open_until > reading.number
        may_move = is_open | with_hinged(self.problem, outlying)
        before = np.array(reading.options)
        after = np.where(may_move, wanted.options, before)
        self._undo_poor_moves(before, after, ~is_open)
        return Decision(after, [qubit for qubit in wanted.scans if is_open[qubit]])

    def _gone_bad(self, reading: Reading, outlying: Bools) -> Bools:
        problem = self.problem
        options = np.array(reading.options)
        predicted = benchmarks(problem.cost.tables, problem.circuit.gate_weights, options)
        predicted = predicted.clip(TINY)
        if self.ratios:
            bad = reading.errors > RISE * predicted * np.median(self.ratios, axis=0)
        else:
            expected = scaled_to(problem, predicted, reading.errors)
            bad = outlying & (reading.errors > FIRST_RISE * expected)
        self.ratios.append(reading.errors / predicted)
        return bad

    def _undo_poor_moves(self, before: Ints, after: Ints, among: Bools) -> None:
        """To undo one move may make another poor, so it repeats."""
        while True:
            gains = own_gains(self.problem.cost.tables, before, after)
            poor = among & (after != before) & (gains < LEAST_GAIN * self.plan.move_price)
            if not poor.any():
                return
            after[poor] = before[poor]


def outlier_errors(problem: Problem) -> Floats:
    """For each gate, the benchmark from which it is an outlier."""
    waits = OUTLIER_WAIT_ERROR * problem.circuit.waits_per_gate
    by_gate = np.concatenate([waits, waits[problem.layout.ends].sum(axis=1)])
    return outlier_standards(problem.layout) + by_gate


def with_hinged(problem: Problem, gates: Bools) -> Bools:
    """These gates, their qubits, and all the couplers of those."""
    qubits = len(problem.layout.qubits)
    ends = problem.layout.ends
    touched = gates[:qubits].copy()
    touched[ends[gates[qubits:]]] = True
    return np.concatenate([touched, touched[ends].any(axis=1)])
