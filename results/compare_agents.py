"""The table in docs/agents.md, from the official results: python results/compare_agents.py"""

from pathlib import Path

import gymnasium as gym
import numpy as np

from snake_env.agents import load_agent
from snake_env.baselines import HeuristicPolicy
from snake_env.benchmark import load_results
from snake_env.envs.play import run_episode
from snake_env.statistics import paired_change

ROOT = Path(__file__).parent
RESULTS = load_results([ROOT / "official"])
D5, D23, REFINE = ("quick", "surface:5"), ("scale", "surface:23"), ("refine", "surface:5")
SNAKE, FORESIGHT = "snake:scope=2", "lookahead:foresight=6,candidates=32"
CHANGES = [
    ("assign", D5, [SNAKE, "snake:scope=4", "lookahead", FORESIGHT, "anneal:sweeps=10", "anneal"]),
    ("assign", D23, [SNAKE]),
    ("model-free", D5, [SNAKE]),
    ("traverse", D5, [SNAKE, f"{SNAKE},heuristic=fail-first", "least-regret"]),
    ("refine", REFINE, ["leave-alone", "threshold-healing", "local-search", "greedy"]),
]
SHARES = [("model-free", D5, "random", SNAKE), ("refine", REFINE, "leave-alone", "ceiling")]


def errors(spec: str, where: tuple[str, str]) -> np.ndarray:
    suite, group = where
    rows = [r for r in RESULTS.of(suite) if r.entrant.spec == spec]
    rows = sorted((r for r in rows if r.instance.startswith(f"{group}@")), key=lambda r: r.instance)
    return np.array([r.score.cycle_error["mean"] for r in rows])


def by_seed(name: str, where: tuple[str, str]) -> list[np.ndarray]:
    specs = [name, *(f"results/agents/{name}-{seed}.npz" for seed in (1, 2))]
    return [errors(f"agent:{spec}", where) for spec in specs]


def compute(env: gym.Env, policy: object) -> float:
    processors = ({"processor": f"surface:5@{seed}"} for seed in range(60))
    return sum(run_episode(env, policy, 0, options)["compute"] for options in processors)


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |")


def main() -> None:
    row("agent", "on", "against", "seed 0", "seed 1", "seed 2")
    row(*["---"] * 6)
    for name, where, references in CHANGES:
        for spec in references:
            changes = (paired_change(x, errors(spec, where)) for x in by_seed(name, where))
            row(name, where[1], f"`{spec}`", *changes)
    for name, where, start, end in SHARES:
        a, b = errors(start, where).mean(), errors(end, where).mean()
        shares = (f"{(a - x.mean()) / (a - b):.1%}" for x in by_seed(name, where))
        row(name, where[1], f"share of the way from `{start}` to `{end}`", *shares)
    agents = map(load_agent, ["traverse", *(ROOT / f"agents/traverse-{s}.npz" for s in (1, 2))])
    env = load_agent("traverse").environment()
    bfs = compute(env, HeuristicPolicy(env, "bfs"))
    ratios = (f"{compute(env, agent.policy(env)) / bfs:.2f}" for agent in agents)
    row("traverse", D5[1], "inner optimizer's work, over that of BFS", *ratios)


if __name__ == "__main__":
    main()
