"""Tune the baselines that run in rounds: python results/tune_rounds.py > rounds.toml

CMA-ES starts from configs/rules/rounds.toml, which its output replaces. Every method gets the same
number of trials for each of its settings, on the same validation processors.
"""

import sys

import cma
import numpy as np

from snake_env import Problem, generate
from snake_env.baselines import BeliefRule, HealOutliers, PolicyGradient, Rescan
from snake_env.baselines.maintainers import Ceiling, Tuned
from snake_env.engines.propagation import propagate
from snake_env.numerics import seeds
from snake_env.rounds.operation import Operation
from snake_env.rounds.protocol import MAINTAIN, REFINE, Plan
from snake_env.rounds.simulation import SimulatedChip
from snake_env.rounds.truth import Truth

JOBS = {"maintain": (MAINTAIN, "switching", 16), "refine": (REFINE, "sycamore", 32)}
TRIALS_PER_SETTING = 20


def chips(plan: Plan, family: str, numbers: range) -> list[tuple[Problem, np.ndarray, Truth, Plan]]:
    problems = [Problem(generate("surface:5", seed, family=family)) for seed in numbers]
    return [
        (p, propagate(p.cost).options, Truth(p, seed, family, plan.hours), plan)
        for p, seed in zip(problems, numbers, strict=True)
    ]


def score(method: Tuned, problem: Problem, start: np.ndarray, truth: Truth, plan: Plan) -> float:
    ceiling = isinstance(method, Ceiling)
    controller = method.foresee(truth, plan) if ceiling else method.maintain(problem, plan, 0)
    run = Operation(problem, start, SimulatedChip(truth, plan.noise), plan).run(controller)
    errors = [truth.error(n, decision.options) for n, decision in enumerate(run.decisions, 1)]
    return plan.score(errors, run.moves, run.scans, len(problem.layout.couplers))


def tuned(kind: type[Tuned], cases: list) -> dict[str, float]:
    start = vars(kind().settings(cases[0][-1]))

    def settings(x: np.ndarray) -> dict[str, float]:
        values = zip(start, np.array(list(start.values())) * np.exp(x), strict=True)
        return {k: float(f"{min(v, 1) if k in kind.shares else v:.3g}") for k, v in values}

    def mean(x: np.ndarray) -> float:
        return float(np.mean([score(kind(**settings(x)), *case) for case in cases]))

    if len(start) == 1:
        best = min(np.linspace(-0.8, 0.8, 5)[:, None], key=mean)
    else:
        steps = [
            0.15 if ("threshold" in k and v > 1e-3) or k == "tolerance" else 0.6
            for k, v in start.items()
        ]
        options = {"maxfevals": TRIALS_PER_SETTING * len(start), "CMA_stds": steps}
        search = cma.CMAEvolutionStrategy(
            [0] * len(start), 1, {**options, "seed": 1, "verbose": -9}
        )
        result = search.optimize(mean).result
        best = min(np.zeros(len(start)), result.xbest, result.xfavorite, key=mean)
    print(kind.spec, f"{mean(best):.4e}", file=sys.stderr)
    return settings(best)


def main() -> None:
    print("# The defaults of the baselines that run in rounds. Made by: results/tune_rounds.py")
    for job, (plan, family, count) in JOBS.items():
        cases = chips(plan, family, seeds.VALIDATION[:count])
        for kind in (BeliefRule, HealOutliers, Rescan, PolicyGradient, Ceiling):
            values = (f"{key} = {value}" for key, value in tuned(kind, cases).items())
            print(f"\n[{job}.{kind.spec}]", *values, sep="\n", flush=True)


if __name__ == "__main__":
    main()
