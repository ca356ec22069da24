"""Tune the baselines that run in rounds: python results/tune_rounds.py [SECTION...]

CMA-ES starts from configs/rules/rounds.toml, and rewrites it. A section is named as in that file,
and may hold a `*`; the default is all. A setting that is 0 there stays 0. Every method gets the
same validation processors and as many trials for each of its settings, except that `learn` is slow
and gets fewer. `constant` tries every action on a few chips, and the best of those on all.
"""

import sys
from dataclasses import replace
from fnmatch import fnmatch
from functools import cache

import cma
import numpy as np

from snake_env import Problem, generate
from snake_env.baselines import BeliefRule, HealOutliers, Learn, PolicyGradient, Refit, Rescan
from snake_env.baselines.constant import Constant, features_for
from snake_env.baselines.maintainers import Ceiling, Oracle, Tuned, simulated_score
from snake_env.engines.propagation import propagate
from snake_env.envs.observations.observer import CHOICES
from snake_env.rounds.detectors import as_planned
from snake_env.rounds.protocol import DISCOVER, MAINTAIN, REFINE, STEER
from snake_env.rounds.simulation import BenchmarkedCode, simulated
from snake_env.rounds.truth import Truth
from snake_env.support.inputs import storage
from snake_env.support.numerics import seeds

PATH = storage.find_config("rules", "rounds")
# For each job: its plan, and how many processors of which families.
JOBS = {
    "maintain": (MAINTAIN, {"measured": 10, "switching": 6}),
    "refine": (REFINE, {"sycamore": 32}),
    "discover-8": (DISCOVER, {"unknown": 32}),
    "discover-48": (DISCOVER.model_copy(update={"rounds": 48}), {"unknown": 12}),
    "steer": (STEER, {"measured": 12}),
    "steer-by-benchmarks": (STEER, {"measured": 12}),  # for the comparison in `study steer`
}
# `refit` heals by `belief`, so tune it in a later run than that.
RULES = BeliefRule(), HealOutliers(), Rescan(), PolicyGradient(), Ceiling(), Oracle(), Refit()
LEARNERS = Learn(), Learn(estimator=False)
TRIALS_PER_SETTING, LEARNERS_TRIALS = 20, 4
SCREENING_CHIPS, FINALISTS = 3, 3
TIE = 0.004  # about the 95% interval of a difference in the score


@cache
def chips(job: str) -> list[tuple[Problem, np.ndarray, Truth]]:
    plan, counts = JOBS[job]
    found = []
    for family, count in counts.items():
        for seed in seeds.VALIDATION[:count]:
            problem = as_planned(Problem(generate("surface:5", seed, family=family)), plan)
            start = propagate(problem.cost).options
            found.append((problem, start, Truth(problem, seed, family, plan.hours)))
    return found


def score(method: Tuned, job: str, settings: dict[str, float], count: int | None = None) -> float:
    plan, _ = JOBS[job]
    make_chip = BenchmarkedCode if job.endswith("benchmarks") else simulated
    trial = replace(method, **settings)
    scores = [
        simulated_score(trial, plan, problem, start, truth, make_chip(truth, plan))
        for problem, start, truth in chips(job)[:count]
    ]
    return float(np.mean(scores))


def moving_least(method: Tuned, job: str, settings: dict[str, float]) -> dict[str, float]:
    """Under drift the score hardly depends on the gain that a move must bring. Of those that tie,
    take the largest, since a lab would rather move less."""
    if job != "maintain" or not isinstance(method, BeliefRule | Rescan):
        return settings
    raised = (float(f"{settings['threshold'] * 1.5**n:.3g}") for n in range(7))
    scores = {x: score(method, job, settings | {"threshold": x}) for x in raised}
    tied = (x for x, found in scores.items() if found <= (1 + TIE) * min(scores.values()))
    return settings | {"threshold": max(tied)}


def tuned(method: Tuned, job: str, old: dict[str, float]) -> dict[str, float]:
    start = {name: value for name, value in old.items() if value}

    def settings(x: tuple[float, ...]) -> dict[str, float]:
        values = zip(start, np.array(list(start.values())) * np.exp(x), strict=True)
        return old | {k: float(f"{min(v, 1) if k in method.shares else v:.3g}") for k, v in values}

    @cache
    def mean(x: tuple[float, ...]) -> float:
        return score(method, job, settings(x))

    if len(start) < 2:
        best = min(((x,) * len(start) for x in np.linspace(-0.8, 0.8, 5)), key=mean)
    else:
        steps = [
            0.15 if ("threshold" in k and v > 1e-3) or k == "tolerance" else 0.6
            for k, v in start.items()
        ]
        trials = len(start) * (LEARNERS_TRIALS if method in LEARNERS else TRIALS_PER_SETTING)
        options = {"maxfevals": trials - 1, "CMA_stds": steps, "seed": 1, "verbose": -9}
        search = cma.CMAEvolutionStrategy([0] * len(start), 1, options)
        result = search.optimize(lambda x: mean(tuple(x))).result
        best = min(map(tuple, (np.zeros(len(start)), result.xbest, result.xfavorite)), key=mean)
    print(f"{job}.{method.section}: {mean(best):.4e}", flush=True)
    return moving_least(method, job, settings(best))


def best_constant(job: str) -> dict[str, float]:
    if job == "discover-48":  # its runs are slow, so it takes the action for 8 rounds
        job = "discover-8"
    plan, _ = JOBS[job]
    scans = (0, 1) if plan.may_scan(1) else (0,)
    choices = range(CHOICES[features_for(plan)])
    actions: list[dict[str, float]] = [{"choice": c, "scan": s} for c in choices for s in scans]
    actions.sort(key=lambda action: score(Constant(), job, action, SCREENING_CHIPS))
    best = min(actions[:FINALISTS], key=lambda action: score(Constant(), job, action))
    print(f"{job}.constant: {best}", flush=True)
    return best


def save(job: str, section: str, settings: dict[str, float]) -> None:
    """Into the file as it is now, so that several runs can share the work."""
    document = storage.read_toml(PATH)
    document[job][section] = settings
    lines = ["# The defaults of the baselines that run in rounds. Made by: results/tune_rounds.py"]
    for name, sections in document.items():
        for each, values in sections.items():
            lines += [f"\n[{name}.{each}]", *(f"{key} = {value}" for key, value in values.items())]
    storage.write_bytes(PATH, "\n".join([*lines, ""]).encode())


def main(patterns: list[str]) -> None:
    for job in JOBS:
        for method in (*RULES, *LEARNERS, Constant()):
            old = storage.read_toml(PATH)[job].get(method.section)
            if old and any(fnmatch(f"{job}.{method.section}", pattern) for pattern in patterns):
                is_constant = isinstance(method, Constant)
                best = best_constant(job) if is_constant else tuned(method, job, old)
                save(job, method.section, best)


if __name__ == "__main__":
    main(sys.argv[1:] or ["*"])
