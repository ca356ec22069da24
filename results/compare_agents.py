"""The tables in docs/agents.md, from the official results: python results/compare_agents.py"""

from pathlib import Path

import numpy as np

from snake_env.benchmark import load_results
from snake_env.numerics.statistics import paired_change

RESULTS = load_results([Path(__file__).parent / "official"])
SNAKE, FIVE, THIRTY = (f"snake:scope=2{more}" for more in ("", ",passes=5", ",passes=30"))
D5, ROUNDS = "surface:5", ["leave-alone", "heal-outliers", "rescan", "policy-gradient", "belief"]
# (agent, suite, group, what it is held against). A group of "" is the whole suite.
TABLES = {
    "model-free": [
        ("model-free,passes=1", "model-free", D5, [SNAKE, "linear:passes=1"]),
        ("model-free", "model-free", D5, [SNAKE, FIVE, "linear"]),
        ("model-free,passes=30", "model-free", D5, [SNAKE, THIRTY, "linear:passes=30"]),
        ("model-free", "scale", "surface:15", [SNAKE, FIVE, "linear"]),
        ("model-free", "scale", "surface:23", [SNAKE]),
        ("graph", "model-free", D5, [SNAKE, FIVE, "linear"]),
        ("model-free-traverse", "model-free", D5, [SNAKE, FIVE, "linear"]),
    ],
    "estimator": [
        ("assign", "standard", "", [SNAKE, FIVE, "lookahead:beliefs=true", "anneal"]),
        ("traverse", "standard", "", [SNAKE, FIVE, "least-regret:beliefs=true,passes=2"]),
        ("refine", "refine", D5, ["leave-alone", "threshold-healing", "greedy"]),
    ],
    "rounds": [
        ("maintain", "maintain", D5, [*ROUNDS, "ceiling"]),
        ("maintain", "maintain", "surface:11", ["heal-outliers", "belief"]),
        ("maintain", "maintain", "willow-105", ["heal-outliers", "belief"]),
        ("refine-rounds", "refine-rounds", D5, [*ROUNDS, "ceiling"]),
        ("refine-model-free", "refine-rounds", D5, ["leave-alone", "policy-gradient", "belief"]),
    ],
}


def errors(spec: str, suite: str, group: str) -> np.ndarray:
    rows = (r for r in RESULTS.of(suite) if r.entrant.spec == spec and r.instance.startswith(group))
    return np.array([r.score.cycle_error["mean"] for r in sorted(rows, key=lambda r: r.instance)])


def seeds_of(agent: str) -> list[str]:
    name, comma, settings = agent.partition(",")
    others = (f"agent:results/agents/{name}-{seed}.npz{comma}{settings}" for seed in (1, 2))
    return [f"agent:{agent}", *others]


def table(name: str) -> str:
    rows = [["agent", "on", "against", "seed 0", "seed 1", "seed 2"], ["---"] * 6]
    for agent, suite, group, references in TABLES[name]:
        found = [errors(spec, suite, group) for spec in seeds_of(agent)]
        for spec in references:
            theirs = errors(spec, suite, group)
            changes = (str(paired_change(x, theirs)) if len(x) else "–" for x in found)
            rows.append([agent, f"{len(theirs)} × {group or suite}", f"`{spec}`", *changes])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    print(*map(table, TABLES), sep="\n")
