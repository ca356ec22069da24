"""Tune the entries of `bench calibrate` on validation chips, each with the same effort.

    python results/tune_calibrate.py [NAME...]

It rewrites those entries' sections of configs/rules/calibrate.toml, and takes about a quarter of
an hour on two cores for all. A learner starts from its shipped config. Each further trial moves a
few settings one rung along their ladders, and is kept if it does better.
"""

import json
import sys
from collections.abc import Iterator
from concurrent.futures import as_completed
from functools import cache, partial, reduce
from typing import Any, NamedTuple

import cma
import numpy as np

from snake_env import Problem, generate
from snake_env.agents.config import parse_setting
from snake_env.baselines import Snake
from snake_env.baselines.calibrate_rules import CheapestBin, ConstantAction, Prices
from snake_env.benchmark.calibrate.learners import config_on, from_config
from snake_env.benchmark.calibrate.testing import play_apart
from snake_env.benchmark.calibrate.training import EnvMaker, train_on
from snake_env.benchmark.metering import counting_rewards
from snake_env.envs.calibrate import LEVELS
from snake_env.envs.common.source import Chip
from snake_env.processor.family import load_family, overlay
from snake_env.support.inputs import storage
from snake_env.support.numerics import seeds
from snake_env.support.numerics.parallel import process_pool

CHIPS = 16
SEED = 100
MOVES_PER_TRIAL = 2
RULE_TRIALS = 200


class Effort(NamedTuple):
    rewards: int  # in one trial
    trials: int
    envs: int
    epochs: tuple[int, ...]  # PPO's ladder


# By official budget. The largest is tuned on a tenth of itself.
EFFORTS = {
    1_000: Effort(1_000, 12, 2, (2, 4, 8)),
    10_000: Effort(10_000, 8, 16, (1, 2, 4)),
    500_000: Effort(50_000, 6, 64, (1, 2)),
}
SHARED = {"reward_compression": (0.1, 0.5, 2.0, 8.0), "reward_offset": (0.0, 0.5, 2.0, 3.0)}
RATES = (1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3)
PPO = {
    **SHARED,
    "ppo.learning_rate": RATES,
    "ppo.ent_coef": (0.0, 0.01, 0.03, 0.1, 0.3, 0.6),
}
SHORT_SIGHTS = (0.0, 0.5, 0.9)
LADDERS: dict[str, dict[str, tuple[float, ...]]] = {
    "ppo": {**PPO, "ppo.gamma": SHORT_SIGHTS},
    "recurrent-ppo": {**PPO, "ppo.gamma": SHORT_SIGHTS},
    "conv-myopic": PPO,
    "conv-ppo": {**PPO, "ppo.gae_lambda": (0.2, 0.4, 0.7, 0.9)},
    "dqn": {
        **SHARED,
        "dqn.learning_rate": RATES,
        "dqn.gamma": SHORT_SIGHTS,
        "dqn.exploration_fraction": (0.03, 0.1, 0.3),
        "dqn.batch_size": (32, 64, 128),
    },
}
HEADER = """# What `bench calibrate` lays over each entry's config, by level and budget.
# results/tune_calibrate.py found these on validation chips, and wrote this file.
"""
Settings = dict[str, Any]  # by dotted key


@cache
def chips_of(level: str) -> list[tuple[Chip, float]]:
    """Each with Snake's error."""
    family = load_family(LEVELS[level].family)
    found = []
    for seed in seeds.VALIDATION[:CHIPS]:
        chip = Chip(Problem(generate(LEVELS[level].layout, seed, family=family)), family)
        found.append(
            (chip, chip.true_problem.cost.total(chip.problem.options(Snake()(chip.problem))))
        )
    return found


def against_snake(level: str, configurations: list[Any]) -> float:
    chips, snakes = zip(*chips_of(level), strict=True)
    errors = (
        chip.true_problem.cost.total(chip.problem.options(chosen))
        for chip, chosen in zip(chips, configurations, strict=True)
    )
    return sum(errors) / sum(snakes)


def rule_error(level: str, rule: Any) -> float:
    with counting_rewards(sys.maxsize):
        return against_snake(level, [rule(EnvMaker(level, c), SEED) for c, _ in chips_of(level)])


def nested(settings: Settings) -> dict[str, Any]:
    return reduce(overlay, (parse_setting(f"{key}={x}") for key, x in settings.items()), {})


def learner_error(name: str, level: str, rewards: int, settings: Settings) -> float:
    learner = from_config(config_on(level, name, nested(settings)))
    entry = train_on(level, learner.train, rewards, SEED).entry
    chips = [chip for chip, _ in chips_of(level)]
    return against_snake(level, play_apart(entry, level, chips, SEED))


def moved(
    settings: Settings, ladders: dict[str, tuple[float, ...]], rng: np.random.Generator
) -> Settings:
    changed = dict(settings)
    for key in rng.choice(list(ladders), MOVES_PER_TRIAL, replace=False).tolist():
        ladder = ladders[key]
        rung = int(np.abs(np.subtract(ladder, settings[key])).argmin())
        next_rungs = [i for i in (rung - 1, rung + 1) if 0 <= i < len(ladder)]
        changed[key] = ladder[rng.choice(next_rungs)]
    return changed


def tune_learner(name: str, level: str, budget: int) -> tuple[Settings, float]:
    rewards, trials, envs, epochs = EFFORTS[budget]
    ladders = LADDERS[name]
    config = config_on(level, name).model_dump()
    best = {key: reduce(dict.get, key.split("."), config) or 0.0 for key in ladders}
    best["envs"] = envs
    if name != "dqn":
        best |= {"ppo.n_steps": 16, "ppo.batch_size": min(16 * envs, 256)}
        first_rung = len(epochs) // 2 if rewards == budget else 0
        best["ppo.n_epochs"] = epochs[first_rung]
        ladders = {**ladders, "ppo.n_epochs": epochs}
    error_of = partial(learner_error, name, level, rewards)
    least = error_of(best)
    rng = np.random.default_rng(budget)
    for _ in range(trials - 1):
        tried = moved(best, ladders, rng)
        error = error_of(tried)
        if error < least:
            best, least = tried, error
    return best, least


def tune_constant(level: str) -> tuple[Settings, float]:
    actions = range(LEVELS[level].bins + 1)
    errors = [rule_error(level, ConstantAction(action=action)) for action in actions]
    return {"action": int(np.argmin(errors))}, min(errors)


def tune_rule(level: str) -> tuple[Settings, float]:
    """By CMA-ES, on the logarithm of each price."""
    if LEVELS[level].features != "raw":
        return {}, rule_error(level, CheapestBin())
    usual = {f"{kind}.{name}": x for kind in ("qubit", "coupler") for name, x in Prices()}

    def settings_at(point: Any) -> Settings:
        return {key: float(f"{x:.3g}") for key, x in zip(usual, np.exp(point), strict=True)}

    search = cma.CMAEvolutionStrategy(np.log([*usual.values()]), 0.7, {"seed": 1, "verbose": -9})
    search.optimize(
        lambda point: rule_error(level, CheapestBin(**nested(settings_at(point)))),
        maxfun=RULE_TRIALS,
    )
    return settings_at(search.result.xbest), search.result.fbest


def tune(name: str, level: str, budget: int) -> tuple[Settings, float]:
    if name in LADDERS:
        return tune_learner(name, level, budget)
    return tune_constant(level) if name == "constant" else tune_rule(level)


def tasks_of(name: str) -> Iterator[tuple[str, str, int]]:
    levels = ["hard"] if name == "recurrent-ppo" else LEVELS
    budgets = EFFORTS if name in LADDERS else [0]
    for level in levels:
        for budget in budgets:
            yield name, level, budget


def store(task: tuple[str, str, int], settings: Settings, error: float) -> None:
    path = storage.shipped("rules")["calibrate"]
    sections = path.read_text("utf-8").strip().split("\n\n")[1:]
    by_heading = {section.split()[0]: section for section in sections}
    heading = "[{}.{}.{}]".format(*task)
    lines = [f"{heading}  # {error - 1:+.1%} against Snake, in its best trial"]
    lines += [f"{key} = {json.dumps(x)}" for key, x in settings.items()]
    by_heading[heading] = "\n".join(lines)
    body = "".join(f"\n{by_heading[key]}\n" for key in sorted(by_heading))
    storage.write_bytes(path, (HEADER + body).encode())
    print(lines[0], flush=True)


if __name__ == "__main__":
    names = sys.argv[1:] or [*LADDERS, "constant", "rule"]
    with process_pool() as pool:
        running = {pool.submit(tune, *task): task for name in names for task in tasks_of(name)}
        for future in as_completed(running):
            store(running[future], *future.result())
