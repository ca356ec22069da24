"""Tune the `linear` baseline: python results/tune_linear.py > configs/rules/linear.toml

The rule gets more help than the agent does. It starts from a least-squares fit to what every row
would truly cost, where the agent is told only of the row that it chose. CMA-ES then tunes each
price and the temperatures for the final error, on training processors.
"""

import sys

import cma
import gymnasium as gym
import numpy as np

from snake_env import Problem
from snake_env.baselines.linear import LinearRule
from snake_env.envs.common.cooling import Cooling
from snake_env.envs.observations.bin_kernels import BIN_FEATURES
from snake_env.envs.observations.table import COST_UNIT
from snake_env.support.numerics import seeds
from snake_env.walk.kernels import assign

GENERATIONS = 40
POPULATION = 16
PROCESSORS = 8  # in each generation
LEAST_PRICE = 1e-4  # smaller ones are dropped
WORST_FITTED = 3.0  # rows further than this above the best, in COST_UNIT, are left out of the fit


def true_costs(env: gym.Env) -> np.ndarray:
    """The shaped cost of each bin."""
    walk = env.episode.walk
    members = env.episode.members
    choices = env.episode.choices[0]
    if env.pass_index:
        return walk.landscapes[members[0], choices] / COST_UNIT
    near = np.unique(walk.cost.neighbours(members[0]))
    landscapes = walk.landscapes.copy()
    costs = []
    for option in choices[:, None]:
        landscapes[near] = walk.landscapes[near]
        state = walk.options.copy(), landscapes, walk.best.copy()
        costs.append(sum(assign(walk.tables, *state, members, option)))
    return np.array(costs) / COST_UNIT


def fitted_prices(episodes: int = 24) -> np.ndarray:
    """Shape (2, features): for qubits, and for couplers. They minimize the squared error of each
    row's cost, relative to the other rows of its step."""
    env = gym.make("snake_env/Assign-v1", features="characterization", passes=2).unwrapped
    rng = np.random.default_rng(0)
    of_qubits, of_couplers = [], []
    for episode in range(episodes):
        observation, _ = env.reset(seed=episode)
        finished = False
        while not finished:
            rows, context = env.table.split(observation)
            costs = true_costs(env)
            pairs = np.column_stack([rows, costs])[costs < costs.min() + WORST_FITTED]
            data = of_couplers if context[1] else of_qubits
            data.append(pairs - pairs.mean(axis=0))
            action = (costs - 0.2 * rng.gumbel(size=len(costs))).argmin()
            observation, _, finished, _, _ = env.step([action])
    tables = np.vstack(of_qubits), np.vstack(of_couplers)
    return np.array([np.linalg.lstsq(x[:, :-1], x[:, -1], rcond=1e-4)[0] for x in tables])


def by_feature(prices: np.ndarray) -> dict[str, float]:
    named = zip(BIN_FEATURES, prices, strict=True)
    return {name: float(f"{price:.4g}") for name, price in named if abs(price) > LEAST_PRICE}


def rule_of(start: np.ndarray, x: np.ndarray) -> LinearRule:
    """`x` scales each fitted price, and sets the logarithms of the two temperatures."""
    prices = start.copy()
    prices[np.abs(start) > LEAST_PRICE] *= 1 + x[2:]
    qubit, coupler = by_feature(prices[0]), by_feature(prices[1])
    hot, cold = np.round([0.2, 0.06] * np.exp(2 * x[:2]), 3)
    return LinearRule(qubit=qubit, coupler=coupler, cooling=Cooling(hot=hot, cold=cold))


def error(rule: LinearRule, problems: list[Problem], passes: tuple[int, ...] = (1, 5)) -> float:
    costs = [p.cost.total(p.options(rule.solve(p, n, 0))) for p in problems for n in passes]
    return float(np.mean(costs)) / len(problems[0].layout.couplers)


def with_best_growth(rule: LinearRule, problems: list[Problem]) -> LinearRule:
    """Only long walks feel how the first temperature grows."""
    rules = (
        rule.model_copy(update={"cooling": rule.cooling.model_copy(update={"growth": growth})})
        for growth in (0.15, 0.3, 0.45, 0.6, 0.8)
    )
    return min(rules, key=lambda each: error(each, problems, (30,)))


def main() -> None:
    start = fitted_prices()
    rng = np.random.default_rng(0)
    size = 2 + np.count_nonzero(np.abs(start) > LEAST_PRICE)
    options = {"popsize": POPULATION, "seed": 1, "verbose": -9, "CMA_diagonal": True}
    search = cma.CMAEvolutionStrategy(np.zeros(size), 0.15, options)
    validation = [Problem(f"surface:5@{seed}") for seed in seeds.VALIDATION[:32]]
    kept = []
    for generation in range(GENERATIONS + 1):
        if generation % 5 == 0:
            rule = rule_of(start, search.mean)
            kept.append((error(rule, validation), rule))
            print(generation, f"{kept[-1][0]:.4e}", file=sys.stderr)
        problems = [
            Problem(f"surface:5@{seeds.draw_training_seed(rng)}") for _ in range(PROCESSORS)
        ]
        trials = search.ask()
        search.tell(trials, [error(rule_of(start, x), problems) for x in trials])
    print("# The `linear` baseline. Made by: python results/tune_linear.py")
    _, best = min(kept, key=lambda error_and_rule: error_and_rule[0])
    best = with_best_growth(best, validation[:16])
    for table, values in best.model_dump(exclude_none=True).items():
        print(f"\n[{table}]", *(f"{key} = {value}" for key, value in values.items()), sep="\n")


if __name__ == "__main__":
    main()
