"""Maintaining a chip whose estimator is mostly assumed: nothing is done without evidence."""

from dataclasses import dataclass

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.estimator.report import outlier_standards
from snake_env.rounds.belief import scaled_to
from snake_env.rounds.kernels import benchmarks, own_gains
from snake_env.rounds.protocol import Controller, Decision, Maintainer, Plan, Reading
from snake_env.support.numerics.arrays import Bools

# A gate has gone bad if it measures this many times its own usual error; or in the first round,
# if it is an outlier and this many times what the estimator expects. All three are chosen.
RISE, FIRST_RISE = 2.0, 5.0
OUTLIER_WAIT_ERROR = 0.015  # chosen; it counts where a benchmark includes the wait
OPEN_ROUNDS = 4  # for which the policy then has a free hand there


def _with_hinged(problem: Problem, gates: Bools) -> Bools:
    """These gates, their qubits, and all the couplers of those."""
    qubits, ends = len(problem.layout.qubits), problem.layout.ends
    touched = gates[:qubits] | (np.bincount(ends[gates[qubits:]].ravel(), minlength=qubits) > 0)
    return np.concatenate([touched, touched[ends].any(axis=1)])


@dataclass(frozen=True)
class Cautious:
    """Lets a policy move and scan only around a gate that has gone bad. It may also move an outlier
    where the estimator agrees that this pays. So a healthy chip is left exactly as it was.

    Attributes:
        policy: The maintainer that proposes.
    """

    policy: Maintainer

    def maintain(self, problem: Problem, plan: Plan, seed: int = 0) -> Controller:
        propose, tables = self.policy.maintain(problem, plan, seed), problem.cost.tables
        standard = outlier_standards(problem.layout)
        waits = OUTLIER_WAIT_ERROR * problem.circuit.waits_per_gate
        standard += np.concatenate([waits, waits[problem.layout.ends].sum(axis=1)])
        ratios, open_until = list[np.ndarray](), np.full(len(standard), -1)

        def decide(reading: Reading) -> Decision:
            wanted, options = propose(reading), np.array(reading.options)
            predicted = benchmarks(tables, problem.circuit.gate_weights, options).clip(1e-9)
            outlying = reading.errors >= standard
            if ratios:
                bad = reading.errors > RISE * predicted * np.median(ratios, axis=0)
            else:
                bad = outlying & (
                    reading.errors > FIRST_RISE * scaled_to(problem, predicted, reading.errors)
                )
            ratios.append(reading.errors / predicted)
            open_until[_with_hinged(problem, bad)] = reading.number + OPEN_ROUNDS
            free = open_until > reading.number
            after = np.where(free | _with_hinged(problem, outlying), wanted.options, options)
            while (
                poor := (after != options)
                & ~free
                & (own_gains(tables, options, after) < 2 * plan.move_price)
            ).any():
                after[poor] = options[poor]
            return Decision(after, [qubit for qubit in wanted.scans if free[qubit]])

        return decide
