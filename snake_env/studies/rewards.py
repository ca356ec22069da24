"""How many rewards a model-free agent needs, beside the benchmarks that the estimator took."""

import tempfile
from itertools import product

import numpy as np
from matplotlib.figure import Figure

from snake_env import agents
from snake_env.agents.config import TrainingConfig, load_config
from snake_env.baselines import Snake
from snake_env.engines.solver import Solver
from snake_env.estimator.measurements import DEFAULT_NOISE
from snake_env.estimator.problem import Problem
from snake_env.studies.findings import Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats
from snake_env.support.numerics.statistics import paired_change

PAPER_BENCHMARKS = 6500  # SI IV B (2024)


def _errors(solver: Solver, layout: str, count: int) -> Floats:
    problems = (Problem(f"{layout}@{seed}") for seed in seeds.TEST[:count])
    return np.array([p.evaluate(solver(p, i)).mean_cycle_error for i, p in enumerate(problems)])


def config_for(rewards: int, noise: float, seed: int, layout: str) -> TrainingConfig:
    """The shipped config with rewards that a lab could measure, which shaped ones are not. A short
    run updates more often, and goes over each batch more times."""
    envs = 4 if rewards < 10_000 else 8 if rewards < 50_000 else 32
    arguments = {"processor": layout, "shaping": False, "reward_noise": noise}
    changes = {
        "seed": seed,
        "steps": rewards,
        "envs": envs,
        "environment": {"arguments": arguments},
        "ppo": {"n_steps": 32, "batch_size": min(32 * envs, 256), "n_epochs": 2 + 8 // envs * 3},
        "validation": {"processors": 1, "times": 1},  # so that the last agent is the one kept
    }
    return load_config("model-free", changes)


def _trained(task: tuple[int, float, int, str, int]) -> Floats:
    *settings, count = task
    with tempfile.TemporaryDirectory() as folder:
        return _errors(agents.train(config_for(*settings), folder), task[3], count)  # type: ignore[arg-type]


def run(lab: Lab) -> Findings:
    budgets = lab.pick([650, 2000, PAPER_BENCHMARKS, 20_000, 65_000], [300, 600])
    layout, count, repeats = lab.pick(("surface:5", 50, 3), ("grid:2x2", 2, 1))
    noises, snake = (0.0, DEFAULT_NOISE), _errors(Snake(), layout, count)
    tasks = [(*task, layout, count) for task in product(budgets, noises, range(repeats))]
    errors = np.reshape(lab.map(_trained, tasks), (len(budgets), len(noises), repeats, count))
    table = Table(
        f"The agent in five passes against Snake in one, over {repeats} training seeds and {count} "
        f"{layout} processors",
        ["rewards seen", "exact rewards", f"{DEFAULT_NOISE:.0%} noise"],
        [
            [budget, *(str(paired_change(x.mean(axis=0), snake)) for x in row)]
            for budget, row in zip(budgets, errors, strict=True)
        ],
    )
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes, means = figure.subplots(), 1e3 * errors.mean(axis=-1)
    for i, label in enumerate(table.columns[1:]):
        axes.plot(budgets, means[:, i].mean(axis=1), f"o-C{i}", label=label)
        axes.plot(budgets, means[:, i], f".C{i}", alpha=0.4)
    axes.axhline(1e3 * snake.mean(), color="k", lw=1, label="Snake, with a perfect estimator")
    axes.axvline(
        PAPER_BENCHMARKS, color="0.5", ls="--", label="benchmarks for the paper's estimator"
    )
    axes.set(xscale="log", xlabel="Rewards seen in training (small dots are single seeds)")
    axes.set_ylabel("Simulated mean cycle error (×10⁻³)")
    axes.legend()
    return Findings([table], figure)
