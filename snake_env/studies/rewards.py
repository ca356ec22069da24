"""How many rewards a model-free agent needs, beside the benchmarks that the estimator took."""

import tempfile
from functools import partial
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from snake_env import agents
from snake_env.agents.config import TrainingConfig, load_config
from snake_env.baselines import Snake
from snake_env.engines.solver import Solver
from snake_env.estimator.measurements import DEFAULT_NOISE
from snake_env.estimator.problem import Problem
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats
from snake_env.support.numerics.statistics import paired_change

PAPER_BENCHMARKS = 6500  # SI IV B (2024)
NOISES = {"exact rewards": 0.0, f"{DEFAULT_NOISE:.0%} noise": DEFAULT_NOISE}
ROLLOUT = 32  # steps of each environment
LARGEST_BATCH = 256


def _errors(solver: Solver, layout: str, count: int) -> Floats:
    """The mean cycle error on each test processor."""
    errors = []
    for i, seed in enumerate(seeds.TEST[:count]):
        problem = Problem(f"{layout}@{seed}")
        errors.append(problem.evaluate(solver(problem, i)).mean_cycle_error)
    return np.array(errors)


def _envs_and_epochs(rewards: int) -> tuple[int, int]:
    """A short run updates more often, and goes over each batch more times."""
    if rewards < 10_000:
        return 4, 8
    if rewards < 50_000:
        return 8, 5
    return 32, 2


def _config(layout: str, rewards: int, noise: float, seed: int) -> TrainingConfig:
    """The shipped config with rewards that a lab could measure, which shaped ones are not."""
    envs, epochs = _envs_and_epochs(rewards)
    batch_size = min(ROLLOUT * envs, LARGEST_BATCH)
    arguments = {"processor": layout, "shaping": False, "reward_noise": noise}
    changes = {
        "seed": seed,
        "steps": rewards,
        "envs": envs,
        "environment": {"arguments": arguments},
        "ppo": {"n_steps": ROLLOUT, "batch_size": batch_size, "n_epochs": epochs},
        "validation": {"processors": 1, "times": 1},  # so that the last agent is the one kept
    }
    return load_config("model-free", changes)


def _trained(layout: str, count: int, task: tuple[int, float, int]) -> Floats:
    """The errors of one newly trained agent."""
    rewards, noise, seed = task
    with tempfile.TemporaryDirectory() as folder:
        agent = agents.train(_config(layout, rewards, noise, seed), folder)
        return _errors(agent, layout, count)


def _figure(budgets: list[int], errors: Floats, snake: Floats) -> Figure:
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.subplots()
    means = 1e3 * errors.mean(axis=-1)
    for i, label in enumerate(NOISES):
        by_seed = means[:, i]
        axes.plot(budgets, by_seed.mean(axis=1), f"o-C{i}", label=label)
        axes.plot(budgets, by_seed, f".C{i}", alpha=0.4)
    axes.axhline(1e3 * snake.mean(), color="k", lw=1, label="Snake, with a perfect estimator")
    axes.axvline(
        PAPER_BENCHMARKS, color="0.5", ls="--", label="benchmarks for the paper's estimator"
    )
    axes.set(xscale="log", xlabel="Rewards seen in training (small dots are single seeds)")
    axes.set_ylabel("Simulated mean cycle error (×10⁻³)")
    axes.legend()
    return figure


def run(lab: Lab) -> Findings:
    budgets = lab.pick([650, 2000, PAPER_BENCHMARKS, 20_000, 65_000], [300])
    layout = lab.pick("surface:5", "grid:2x2")
    count = lab.pick(50, 2)
    repeats = lab.pick(3, 1)
    snake = _errors(Snake(), layout, count)
    tasks = product(budgets, NOISES.values(), range(repeats))
    runs = lab.map(partial(_trained, layout, count), tasks)
    errors = np.reshape(runs, (len(budgets), len(NOISES), repeats, count))

    rows: list[list[Cell]] = []
    for budget, by_noise in zip(budgets, errors, strict=True):
        changes = [paired_change(by_seed.mean(axis=0), snake) for by_seed in by_noise]
        rows.append([budget, *map(str, changes)])
    table = Table(
        f"The agent in five passes against Snake in one, over {repeats} training seeds and {count} "
        f"{layout} processors",
        ["rewards seen", *NOISES],
        rows,
    )
    return Findings([table], _figure(budgets, errors, snake))
