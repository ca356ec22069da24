"""The tables in docs/earlier.md and docs/learning.md, from the official results.

Run: python results/compare_agents.py
"""

from pathlib import Path

import numpy as np

from snake_env.benchmark import load_results
from snake_env.support.numerics.statistics import paired_change

RESULTS = load_results([Path(__file__).parent / "official"])
# Snake, by its passes.
ONE = "snake:scope=2"
FIVE = "snake:scope=2,passes=5"
THIRTY = "snake:scope=2,passes=30"
HEALING = "heal-outliers"
# An agent and its suite, the best rule on the same observations, and the paper's method: Snake
# with the same effort, or healing.
AGENTS = [
    ("agent:raw", "standard", "linear", FIVE),
    ("agent:model-free,passes=1", "model-free", "linear:passes=1", ONE),
    ("agent:model-free", "model-free", "linear", FIVE),
    ("agent:model-free,passes=30", "model-free", "linear:passes=30", THIRTY),
    ("agent:graph", "model-free", "linear", FIVE),
    ("agent:model-free-traverse", "model-free", "linear", FIVE),
    ("agent:assign", "standard", "lookahead:beliefs=true", ONE),
    ("agent:traverse", "standard", "least-regret:beliefs=true,passes=2", FIVE),
    ("agent:refine", "refine", "greedy", "threshold-healing"),
    ("agent:refine-rounds", "refine-rounds", "belief", HEALING),
    ("agent:refine-model-free", "refine-rounds", "policy-gradient", HEALING),
    ("agent:maintain", "maintain", "learn", HEALING),
    ("agent:steer", "steer", "belief", HEALING),
    ("agent:discover", "discover", "learn", HEALING),
]
GROUPS = [f"surface:{d} unknown {n} rounds" for d, n in ((5, 8), (5, 48), (11, 8))]
LEARNERS = [
    ONE,
    "propagate:workers=1",
    "policy-gradient",
    "refit",
    "learn:estimator=false",
    "learn",
]


def _markdown(rows: list[list[str]]) -> str:
    lines = [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    return "".join(f"| {' | '.join(row)} |\n" for row in lines)


def errors(spec: str, suite: str, group: str = "") -> np.ndarray:
    """On each processor. An agent's are the mean over its training seeds."""
    entries = [entry for entry in RESULTS.entries if entry.suite == suite]
    who = next(entry.entrant for entry in entries if entry.entrant.spec == spec)
    if who.recipe:
        seeds = [entry for entry in entries if entry.entrant.recipe == who.recipe]
    else:
        seeds = [entry for entry in entries if entry.entrant == who]
    names = sorted(name for name in seeds[0].rows if name.startswith(group))
    return np.mean([[entry.rows[name].score.value for name in names] for entry in seeds], axis=0)


def change(spec: str, reference: str, suite: str, group: str = "") -> str:
    return str(paired_change(errors(spec, suite, group), errors(reference, suite, group)))


def agents() -> str:
    rows = [["agent", "suite", "the rule", "against it", "the paper's method", "against it"]]
    for agent, suite, rule, published in AGENTS:
        row = [f"`{agent}`", suite]
        for rival in (rule, published):
            row += [f"`{rival}`", change(agent, rival, suite)]
        rows.append(row)
    return _markdown(rows)


def learners() -> str:
    rows = [["above the ceiling", "d=5, 8 rounds", "d=5, 48 rounds", "d=11, 8 rounds"]]
    for spec in LEARNERS:
        changes = [change(spec, "ceiling", "discover", group) for group in GROUPS]
        rows.append([f"`{spec}`", *changes])
    return _markdown(rows)


if __name__ == "__main__":
    print(agents(), learners(), sep="\n")
