"""The tables in docs/agents.md and docs/learning.md, from the official results.

Run: python results/compare_agents.py
"""

from pathlib import Path

import numpy as np

from snake_env.agents import load_agent
from snake_env.agents.agent import shipped_agents
from snake_env.agents.description import describe_training
from snake_env.benchmark import load_results
from snake_env.numerics.statistics import paired_change

RESULTS = load_results([Path(__file__).parent / "official"])
SNAKE, FIVE, THIRTY = (f"snake:scope=2{more}" for more in ("", ",passes=5", ",passes=30"))
D5, ROUNDS = "surface:5", ["leave-alone", "heal-outliers", "rescan", "policy-gradient", "belief"]
FEW, MANY, LARGE = (f"surface:{d} unknown {n} rounds" for d, n in ((5, 8), (5, 48), (11, 8)))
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
    "raw": [("raw", "standard", "", [SNAKE, FIVE, "linear", "agent:model-free"])],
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
    "discover": [
        ("discover", "discover", FEW, ["propagate:workers=1", "learn"]),
        ("discover", "discover", MANY, ["learn"]),
        ("discover", "discover", LARGE, ["learn"]),
        ("discover-myopic", "discover", FEW, ["learn"]),
    ],
}
LEARNERS = [SNAKE, "propagate:workers=1", *ROUNDS[1:], "refit", "learn:estimator=false", "learn"]


def _markdown(rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def errors(spec: str, suite: str, group: str) -> np.ndarray:
    rows = (r for r in RESULTS.of(suite) if r.entrant.spec == spec and r.instance.startswith(group))
    return np.array([r.score.cycle_error["mean"] for r in sorted(rows, key=lambda r: r.instance)])


def seeds_of(agent: str) -> list[str]:
    name, comma, settings = agent.partition(",")
    others = (f"agent:results/agents/{name}-{seed}.npz{comma}{settings}" for seed in (1, 2))
    unshipped = f"agent:results/agents/{name}-0.npz{comma}{settings}"
    return [f"agent:{agent}" if name in shipped_agents() else unshipped, *others]


def table(name: str) -> str:
    rows = [["agent", "on", "against", "seed 0", "seed 1", "seed 2"], ["---"] * 6]
    for agent, suite, group, references in TABLES[name]:
        found = [errors(spec, suite, group) for spec in seeds_of(agent)]
        for spec in references:
            theirs = errors(spec, suite, group)
            changes = (str(paired_change(x, theirs)) if len(x) else "–" for x in found)
            rows.append([agent, f"{len(theirs)} × {group or suite}", f"`{spec}`", *changes])
    return _markdown(rows)


def learners() -> str:
    """Each method against the ceiling, and then `learn` against the others that matter."""
    groups, rivals = (FEW, MANY, LARGE), [*ROUNDS[1:], "refit"]
    found = [{m: errors(m, "discover", g) for m in (*LEARNERS, "ceiling")} for g in groups]
    headings = (
        f"{len(of['learn'])} × {g.replace(' unknown', ',')}"
        for g, of in zip(groups, found, strict=True)
    )
    rows = [["change in error", *headings], ["---"] * 4]
    for m in LEARNERS:
        changes = (str(paired_change(of[m], of["ceiling"])) for of in found)
        rows.append([f"`{m}` against the ceiling", *changes])
    for name, specs in (("`propagate`", ["propagate:workers=1"]), ("the best other", rivals)):
        best = [min((of[m] for m in specs), key=np.mean) for of in found]
        changes = (str(paired_change(of["learn"], x)) for of, x in zip(found, best, strict=True))
        rows.append([f"`learn` against {name}", *changes])
    return _markdown(rows)


def training() -> str:
    rows = [["spec", "environment", "sees", "was rewarded with", "rewards"], ["---"] * 5]
    for name in shipped_agents():
        agent = load_agent(name)
        t, where = describe_training(agent.config, agent.steps), agent.config.environment.id
        cells = where.removeprefix("snake_env/"), t.sees, t.rewarded_with, f"{t.rewards:,}"
        rows.append([f"`agent:{name}`", *cells])
    return _markdown(rows)


if __name__ == "__main__":
    print(training(), *map(table, TABLES), learners(), sep="\n")
