"""The best constant action of the environments in rounds, which shows what they give for free."""

from dataclasses import dataclass

import numpy as np

from snake_env.baselines.maintainers import Tuned
from snake_env.envs.observations.observer import CHOICES, Observer
from snake_env.estimator.problem import Problem
from snake_env.rounds.protocol import Controller, Decision, Plan, Reading
from snake_env.support.inputs.errors import require_integer


def features_for(plan: Plan) -> str:
    """Those of Discover-v0 where moves are free, and else of Maintain-v1 or Refine-v1."""
    return "learned" if plan.is_free and not plan.cycles else "estimator"


@dataclass(frozen=True)
class Constant(Tuned):
    """Every gate takes the same action in every round, in the environment that suits the plan.

    Attributes:
        choice: Its choice of frequency. Like `scan`, it defaults to the best on validation chips.
        scan: 1 if every qubit scans, or 0.
    """

    spec = "constant"
    shares = ("scan",)
    choice: int | None = None
    scan: int | None = None

    def maintain(self, problem: Problem, plan: Plan, seed: int = 0) -> Controller:
        settings = self.settings(plan)
        features = features_for(plan)
        choice = require_integer("choice", settings.choice, 0, CHOICES[features] - 1)
        scan = require_integer("scan", settings.scan, 0, 1)
        actions = np.tile([choice, scan], (len(problem.layout.gates), 1))
        observer = Observer(problem, plan, features, forecast=plan.drifts)

        def decide(reading: Reading) -> Decision:
            observer.observe(reading)
            return observer.decide(actions)

        return decide
