"""The raw agent on chips that share unknown mechanisms, and on chips that have none."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from matplotlib.figure import Figure

from snake_env.agents.config import load_config
from snake_env.agents.models import as_agent, build_model
from snake_env.baselines.learning import Learn
from snake_env.baselines.maintainers import simulated_score
from snake_env.engines.propagation import propagate
from snake_env.engines.solver import Solver
from snake_env.envs.common.source import Chip, ProblemSource
from snake_env.methods.specs import load_solver
from snake_env.processor.family import PHYSICAL_FAMILY
from snake_env.rounds.protocol import DISCOVER
from snake_env.rounds.truth import Truth
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats
from snake_env.support.numerics.statistics import paired_change

RIVALS = ("snake:scope=2", "snake:scope=2,passes=5", "propagate:workers=1", "linear")
NONE = "no unknown mechanism"
TRAINING_CHIPS = 300


class Scale(NamedTuple):
    layout: str
    processors: int
    draws: tuple[int, ...]
    seeds: int
    rollout: int  # steps of each environment
    stages: tuple[int, ...]  # rollouts after which the agent is tried
    rounds: tuple[int, ...]  # of `learn`


FULL = Scale("surface:5", 40, (1, 2, 3), 3, 129, (2, 6, 24, 97), (2, 8, 48))
QUICK = Scale("grid:2x2", 2, (1,), 1, 9, (1, 2), (2, 3))


def _chips(scale: Scale, family: str) -> Iterator[Chip]:
    return map(
        ProblemSource(scale.layout, None, family, None).chip_for, seeds.TEST[: scale.processors]
    )


def _errors(solver: Solver, chips: list[Chip]) -> list[float]:
    return [c.judge.evaluate(solver(c.problem, i)).mean_cycle_error for i, c in enumerate(chips)]


def _trained(scale: Scale, task: tuple[str, int]) -> list[list[float]]:
    """One run of agent:raw's config, tried on the way. Indexed [stage, processor]."""
    torch.set_num_threads(1)
    arguments = {"processor": scale.layout, "family": task[0], "pool": TRAINING_CHIPS}
    ppo = {"n_steps": scale.rollout, "batch_size": 2 * scale.rollout}
    changes = {"environment": {"arguments": arguments}, "ppo": ppo}
    config = load_config("raw", changes)
    chips = list(_chips(scale, task[0]))
    errors = []
    steps = [stage * scale.rollout * config.envs for stage in scale.stages]
    done = [0.0]
    model = build_model(config, seeds.derived_seed("raw", task[1]) % 2**30, lambda: 1 - done[0])

    def note_progress(*_: object) -> bool:
        done[0] = model.num_timesteps / (steps[-1] + 1)
        return True

    for total in steps:
        model.learn(total - model.num_timesteps, note_progress, reset_num_timesteps=False)
        errors.append(_errors(as_agent(model, config), chips))
    return errors


def _others(scale: Scale, family: str) -> list[list[float]]:
    """Indexed [rival or number of `learn`'s rounds, processor]."""
    chips = list(_chips(scale, family))
    errors = [_errors(load_solver(spec), chips) for spec in RIVALS]
    cases = []
    for i, chip in enumerate(chips):
        truth = Truth(chip.problem, seeds.derived_seed("noise", i), chip.family)
        truth.first = chip.judge
        cases.append((chip.problem, propagate(chip.problem.cost).options, truth))
    plans = (DISCOVER.model_copy(update={"rounds": n}) for n in scale.rounds)
    return errors + [[simulated_score(Learn(), plan, *case) for case in cases] for plan in plans]


def _headroom(scale: Scale, family: str) -> list[str]:
    """What knowing the mechanisms is worth. The rest of the truth stays hidden, as it does from
    the agent."""
    chips = list(_chips(scale, family))
    told = [
        c.problem.on(replace(c.problem.processor, shapes=c.judge.processor.shapes)) for c in chips
    ]
    solver = load_solver(RIVALS[2])
    errors = [
        c.judge.evaluate(solver(p, 0)).mean_cycle_error for c, p in zip(chips, told, strict=True)
    ]
    rivals = (_errors(load_solver(spec), chips) for spec in (RIVALS[0], RIVALS[2]))
    return [str(paired_change(np.array(errors), np.array(theirs))) for theirs in rivals]


def _plot(scale: Scale, names: list[str], agent: Floats, others: Floats) -> Figure:
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    gates = len(next(_chips(scale, PHYSICAL_FAMILY)).problem.layout.gates)
    rewards = np.array(scale.stages) * scale.rollout * load_config("raw").envs
    for i, name in enumerate(names):
        axes, means = figure.add_subplot(-(-len(names) // 2), 2, i + 1), 1e3 * others[i].mean(-1)
        ours = 1e3 * agent[i].mean(axis=-1)
        axes.plot(rewards, ours.mean(axis=0), "o-C0", label="raw agent, trained on other chips")
        axes.plot(rewards, ours.T, ".C0", alpha=0.4)
        benchmarks = gates * np.array(scale.rounds)
        axes.plot(benchmarks, means[len(RIVALS) :], "s-C1", label="learn, measuring each chip")
        for k, label, style in ((0, "Snake", "-"), (2, "propagate", "--")):
            axes.axhline(means[k], color="k", ls=style, lw=1, label=label)
        axes.set(title=name, xscale="log", xlabel="Rewards or benchmarks seen")
        axes.set_ylabel("Simulated error (×10⁻³)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def run(lab: Lab) -> Findings:
    scale = lab.pick(FULL, QUICK)
    with tempfile.TemporaryDirectory() as folder:
        families = {f"draw {n}": str(Path(folder, f"draw-{n}.toml")) for n in scale.draws}
        for n, path in zip(scale.draws, families.values(), strict=True):
            Path(path).write_text(f'base = "unknown"\nunknown.draw = {n}\n', "utf-8")
        families[NONE] = PHYSICAL_FAMILY
        found = lab.map(partial(_trained, scale), product(families.values(), range(scale.seeds)))
        others = np.array(lab.map(partial(_others, scale), families.values()))
        room = lab.map(partial(_headroom, scale), list(families.values())[:-1])
    # [family, seed, stage, processor]
    agent = np.reshape(found, (len(families), scale.seeds, len(scale.stages), scale.processors))
    rows: list[list[Cell]] = [
        [name, f"`{spec}`", *(str(paired_change(x, errors)) for x in (last.mean(axis=0), *last))]
        for name, last, theirs in zip(families, agent[:, :, -1], others, strict=True)
        for spec, errors in zip(RIVALS, theirs, strict=False)
    ]
    table = Table(
        f"Change in simulated error with the raw agent in five passes, on {scale.processors} "
        f"{scale.layout} processors",
        ["chips", "against", "all seeds", *(f"seed {seed}" for seed in range(scale.seeds))],
        rows,
    )
    headroom = Table(
        "The same for `propagate`, once it is told the mechanisms",
        ["chips", "against Snake", "against `propagate`"],
        [[name, *changes] for name, changes in zip(families, room, strict=False)],
    )
    return Findings([table, headroom], _plot(scale, list(families), agent, others))
