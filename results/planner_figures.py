"""The tables of docs/planner.md, on test chips: python results/planner_figures.py

It takes about ten minutes on two cores. Each figure is the mean over three training seeds, with a
paired 95% interval over the chips.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch

from snake_env.agents import Planner, load_agent
from snake_env.agents.planner.player import PlannerSettings, planner_policy
from snake_env.baselines import Propagate, Snake
from snake_env.baselines.maintainers import simulated_score
from snake_env.benchmark.entrants import load_for
from snake_env.engines.propagation import propagate
from snake_env.envs import CALIBRATE
from snake_env.envs.common.play import run_episode
from snake_env.envs.common.source import Chip, ProblemSource
from snake_env.rounds.protocol import DISCOVER
from snake_env.rounds.truth import Truth
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats
from snake_env.support.numerics.parallel import process_pool
from snake_env.support.numerics.statistics import paired_change

FAMILIES = ("sycamore", "sycamore-physical", "measured", "willow")
CHIPS = 40
SEEDS = range(3)
REWARDS = (1_000, 6_500, 20_000)
SHIPPED = ["planner", *(Path(__file__).with_name("agents") / f"planner-{n}.npz" for n in (1, 2))]
# Each row's benchmarks a gate, and its planner's settings.
ON_HARD = {
    "payoffs frozen, one walk": (1.0, {"adapt": False}),
    "one walk": (1.0, {}),
    "0.25 more benchmarks a gate, where it chooses": (1.25, {}),
    "0.5 more, in the walk's order": (1.5, {"choose_revisits": False}),
    "0.5 more, where it chooses": (1.5, {}),
    "1 more, in the walk's order": (2.0, {"choose_revisits": False}),
    "1 more, where it chooses": (2.0, {}),
}
Row = list[str]


@cache
def chips_of(family: str, layout: str = "surface:5") -> list[Chip]:
    source = ProblemSource(layout, None, family, None)
    return [source.chip_for(seed) for seed in seeds.TEST[:CHIPS]]


def solved(solver: Callable, chips: Sequence[Chip], told_truth: bool = False) -> Floats:
    errors = []
    for chip in chips:
        configuration = solver(chip.true_problem if told_truth else chip.problem)
        errors.append(chip.true_problem.evaluate(configuration).mean_cycle_error)
    return np.array(errors)


def played(
    tables: Sequence[Floats], chips: Sequence[Chip], benchmarks: float = 1.0, **settings: bool
) -> Floats:
    """Each chip's error, as the mean over the tables of payoffs."""
    env = gym.make(CALIBRATE, benchmarks=benchmarks).unwrapped
    errors = np.zeros((len(tables), len(chips)))
    for seed, payoffs in enumerate(tables):
        policy = planner_policy(env, payoffs, PlannerSettings(**settings))
        for i, chip in enumerate(chips):
            info = run_episode(env, policy, seed * CHIPS + i, {"processor": chip})
            errors[seed, i] = info["cycle_error"]
    return errors.mean(axis=0)


def shipped_tables() -> list[Floats]:
    return [load_agent(path).parameters["payoffs"] for path in SHIPPED]


def change(errors: Floats, reference: Floats) -> str:
    return str(paired_change(errors, reference))


def trained_on(family: str) -> Row:
    torch.set_num_threads(1)
    chips = chips_of(family)
    snake, best = solved(Snake(), chips), solved(Propagate(workers=1), chips)
    errors = []
    for rewards in REWARDS:
        make = partial(gym.make, CALIBRATE, family=family)
        models = [Planner("TentPayoffs", make(), seed=seed).learn(rewards) for seed in SEEDS]
        tables = [model.payoffs() for model in models]
        errors.append(played(tables, chips, adapt=False))
    greedy = played(tables, chips, adapt=False, look_ahead=False)
    against_best = (change(x, best) for x in errors[1:])
    return [f"`{family}`", change(errors[0], snake), *against_best, change(greedy, best)]


def shipped_on(case: tuple[str, int]) -> Row:
    family, distance = case
    chips = chips_of(family, f"surface:{distance}")
    tables = shipped_tables()
    snake, best = solved(Snake(), chips), solved(Propagate(workers=1), chips)
    errors, frozen = played(tables, chips), played(tables, chips, adapt=False)
    greedy = played(tables, chips, adapt=False, look_ahead=False)
    chips_of.cache_clear()
    changes = [change(errors, x) for x in (snake, best, frozen)]
    return [f"`{family}`, d={distance}", *changes, change(greedy, snake)]


def learned(spec: str, chips: Sequence[Chip]) -> Floats:
    """`learn` reads every gate twice before its last move, as the planner may."""
    plan = DISCOVER.model_copy(update={"rounds": 2})
    errors = []
    for chip in chips:
        truth = Truth(chip.problem, chip.truth_seed, chip.family)
        start = propagate(chip.problem.cost).options
        errors.append(simulated_score(load_for("discover", spec), plan, chip.problem, start, truth))
    return np.array(errors)


def on_hard(family: str) -> dict[str, str]:
    chips = chips_of(family)
    tables = shipped_tables()
    errors = {
        name: played(tables, chips, benchmarks, **settings)
        for name, (benchmarks, settings) in ON_HARD.items()
    }
    errors["`propagate`, told the estimator"] = solved(Propagate(workers=1), chips)
    errors["`learn`, told the estimator, 2 benchmarks a gate"] = learned("learn", chips)
    errors["`propagate`, told the truth"] = solved(Propagate(workers=1), chips, told_truth=True)
    snake = solved(Snake(), chips)
    return {name: change(x, snake) for name, x in errors.items()}


def print_table(headings: Row, rows: Sequence[Row]) -> None:
    for row in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(row)} |")
    print(flush=True)


if __name__ == "__main__":
    with process_pool() as pool:
        hard = pool.map(on_hard, ("varied-unknown", "varied-held-out"))
        shipped = pool.map(shipped_on, [(family, d) for family in FAMILIES for d in (5, 11)])
        trained = pool.map(trained_on, FAMILIES)
        usual, held_out = hard
        print_table(
            ["against Snake", "mechanisms of `hard`", "held-out mechanisms"],
            [[name, usual[name], held_out[name]] for name in usual],
        )
        against = ["against Snake", "against `propagate`", "against its frozen payoffs"]
        print_table(["chips", *against, "one gate at a time, against Snake"], list(shipped))
        after = ["1,000 rewards, against Snake", "6,500, against `propagate`", "20,000, the same"]
        print_table(["trained on", *after, "20,000, one gate at a time"], list(trained))
