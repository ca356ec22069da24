"""Each gate's share of the credit, read from the truth. It serves training rewards alone."""

from copy import copy

import numpy as np

from snake_env.estimator.problem import Problem
from snake_env.rounds import kernels
from snake_env.rounds.belief import Belief
from snake_env.rounds.defaults import defaults_for
from snake_env.rounds.protocol import Plan, Reading
from snake_env.rounds.truth import Truth
from snake_env.support.numerics.arrays import Floats

AVERAGED_ROUNDS = 4  # a move is credited with its mean gain over this many rounds,
LASTING_ROUNDS = 10  # and taken to last for this many


class Credit:
    """It keeps a belief of its own, to tell what a scan adds to what was known already."""

    def __init__(
        self, problem: Problem, truth: Truth, plan: Plan, first: Reading, forecast: bool
    ) -> None:
        self.truth = truth
        self.plan = plan
        self.layout = problem.layout
        settings = defaults_for(plan.hours, forecast, plan.cycles).belief
        self.belief = Belief(problem, settings, plan.hours if forecast else 0.0)
        self.belief.learn(first)

    def gains(self, before: Reading, after: Reading) -> Floats:
        """What each gate's own move saves, given the others' moves; and for a qubit, its scan."""
        lasting = self._lasting(after.number)
        rounds = range(after.number, after.number + min(AVERAGED_ROUNDS, lasting))
        saved = [
            kernels.own_gains(self.truth[n].cost.tables, before.options, after.options)
            for n in rounds
        ]
        return lasting * np.mean(saved, axis=0) + self._scan_gains(after)

    def _lasting(self, number: int) -> int:
        plan = self.plan
        return min(LASTING_ROUNDS, plan.rounds + 1 - number) if plan.drifts else 1

    def _scan_gains(self, reading: Reading) -> Floats:
        """How much better a qubit's gates would next move with its scan than without."""
        belief = self.belief
        layout = self.layout
        gains = np.zeros(len(reading.options))
        blind = copy(belief) if reading.scans else belief
        blind.suspicion = belief.suspicion.copy()
        blind.learn(reading._replace(scans={}))
        if not reading.scans:
            return gains
        belief.learn(reading)
        scanned = belief.spectra.scanned == reading.number
        # How many of each gate's qubits were scanned.
        ends = np.concatenate([scanned, scanned[layout.ends].sum(axis=1)])
        lasting = self._lasting(reading.number + 1)
        saved = lasting * kernels.informed_gains(
            self.truth[reading.number + 1].cost.tables,
            blind.cost.tables,
            belief.cost.tables,
            np.array(reading.options),
            ends > 0,
            self.plan.move_price / lasting,
        )
        for qubit in reading.scans:
            gates = [qubit, *layout.incidence[qubit]]
            gains[qubit] = (saved[gates] / ends[gates]).sum()
        return gains
