"""The raw agent on chips that share unknown mechanisms, and on chips that have none."""

import math
import tempfile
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
from snake_env.circuits.layouts import named_layout
from snake_env.engines.propagation import propagate
from snake_env.engines.solver import Solver
from snake_env.envs.common.source import Chip, ProblemSource
from snake_env.methods.specs import load_solver
from snake_env.processor.configuration import Configuration
from snake_env.processor.family import PHYSICAL_FAMILY
from snake_env.rounds.protocol import DISCOVER
from snake_env.rounds.truth import Truth
from snake_env.studies.findings import Cell, Findings, Table
from snake_env.studies.lab import Lab
from snake_env.support.numerics import seeds
from snake_env.support.numerics.arrays import Floats
from snake_env.support.numerics.statistics import paired_change

SNAKE = "snake:scope=2"
PROPAGATE = "propagate:workers=1"
RIVALS = (SNAKE, "snake:scope=2,passes=5", PROPAGATE, "linear")
NOTHING_UNKNOWN = "no unknown mechanism"
TRAINING_CHIPS = 300


class Scale(NamedTuple):
    layout: str
    processors: int  # to test on
    draws: tuple[int, ...]  # each gives a family whose chips share their unknown mechanisms
    seeds: int  # of training
    rollout: int  # steps of each environment
    stages: tuple[int, ...]  # rollouts after which the agent is tried
    rounds: tuple[int, ...]  # of `learn`


FULL = Scale(
    layout="surface:5",
    processors=40,
    draws=(1, 2, 3),
    seeds=3,
    rollout=129,
    stages=(2, 6, 24, 97),
    rounds=(2, 8, 48),
)
QUICK = Scale(
    layout="grid:2x2",
    processors=2,
    draws=(1,),
    seeds=1,
    rollout=9,
    stages=(1, 2),
    rounds=(2, 3),
)


class Baselines(NamedTuple):
    """What the agent is compared with on one family: true mean cycle errors, one per processor."""

    rivals: dict[str, Floats]  # by spec
    learn: Floats  # indexed [number of rounds, processor]


def _chips(scale: Scale, family: str) -> list[Chip]:
    source = ProblemSource(scale.layout, None, family, None)
    return [source.chip_for(seed) for seed in seeds.TEST[: scale.processors]]


def _true_error(chip: Chip, configuration: Configuration) -> float:
    return chip.true_problem.evaluate(configuration).mean_cycle_error


def _errors(solver: Solver, chips: list[Chip]) -> Floats:
    return np.array([_true_error(chip, solver(chip.problem, i)) for i, chip in enumerate(chips)])


def _trained(scale: Scale, task: tuple[str, int]) -> list[Floats]:
    """One run of agent:raw's config, tried on the way. Indexed [stage, processor]."""
    family, seed = task
    torch.set_num_threads(1)
    arguments = {"processor": scale.layout, "family": family, "pool": TRAINING_CHIPS}
    ppo = {"n_steps": scale.rollout, "batch_size": 2 * scale.rollout}
    config = load_config("raw", {"environment": {"arguments": arguments}, "ppo": ppo})
    chips = _chips(scale, family)
    steps_by_stage = [stage * scale.rollout * config.envs for stage in scale.stages]

    # The schedules follow the progress of the whole run, and not that of each stage.
    progress = 0.0
    model_seed = seeds.derived_seed("raw", seed) % 2**30
    model = build_model(config, model_seed, lambda: 1 - progress)

    def note_progress(*_: object) -> bool:
        nonlocal progress
        progress = model.num_timesteps / (steps_by_stage[-1] + 1)
        return True

    errors = []
    for steps in steps_by_stage:
        model.learn(steps - model.num_timesteps, note_progress, reset_num_timesteps=False)
        errors.append(_errors(as_agent(model, config), chips))
    return errors


def _baselines(scale: Scale, family: str) -> Baselines:
    chips = _chips(scale, family)
    rivals = {spec: _errors(load_solver(spec), chips) for spec in RIVALS}
    cases = []
    for i, chip in enumerate(chips):
        truth = Truth(chip.problem, seeds.derived_seed("noise", i), chip.family)
        truth.first = chip.true_problem
        cases.append((chip.problem, propagate(chip.problem.cost).options, truth))
    learn = []
    for rounds in scale.rounds:
        plan = DISCOVER.model_copy(update={"rounds": rounds})
        learn.append([simulated_score(Learn(), plan, *case) for case in cases])
    return Baselines(rivals, np.array(learn))


def _told_the_mechanisms(scale: Scale, family: str) -> Floats:
    """The errors of `propagate` when it knows the mechanisms. The rest of the truth stays hidden,
    as it does from the agent."""
    solver = load_solver(PROPAGATE)
    errors = []
    for chip in _chips(scale, family):
        processor = replace(chip.problem.processor, shapes=chip.true_problem.processor.shapes)
        errors.append(_true_error(chip, solver(chip.problem.on(processor), 0)))
    return np.array(errors)


def _write_families(scale: Scale, folder: str) -> dict[str, str]:
    """A family's file for each draw of the unknown mechanisms, by its name in the tables."""
    paths = {}
    for draw in scale.draws:
        path = Path(folder, f"draw-{draw}.toml")
        path.write_text(f'base = "unknown"\nunknown.draw = {draw}\n', "utf-8")
        paths[f"draw {draw}"] = str(path)
    return paths


def _agent_table(scale: Scale, agent: dict[str, Floats], baselines: dict[str, Baselines]) -> Table:
    rows: list[list[Cell]] = []
    for name, errors in agent.items():
        by_seed = errors[:, -1]  # after the last stage
        for spec, theirs in baselines[name].rivals.items():
            changes = [paired_change(ours, theirs) for ours in (by_seed.mean(axis=0), *by_seed)]
            rows.append([name, f"`{spec}`", *map(str, changes)])
    return Table(
        f"Change in simulated error with the raw agent in five passes, on {scale.processors} "
        f"{scale.layout} processors",
        ["chips", "against", "all seeds", *(f"seed {seed}" for seed in range(scale.seeds))],
        rows,
    )


def _told_table(told: dict[str, Floats], baselines: dict[str, Baselines]) -> Table:
    rows: list[list[Cell]] = []
    for name, errors in told.items():
        rivals = baselines[name].rivals
        changes = [paired_change(errors, rivals[spec]) for spec in (SNAKE, PROPAGATE)]
        rows.append([name, *map(str, changes)])
    return Table(
        "The same for `propagate`, once it is told the mechanisms",
        ["chips", "against Snake", "against `propagate`"],
        rows,
    )


def _figure(scale: Scale, agent: dict[str, Floats], baselines: dict[str, Baselines]) -> Figure:
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    rewards = np.array(scale.stages) * scale.rollout * load_config("raw").envs
    benchmarks = len(named_layout(scale.layout).gates) * np.array(scale.rounds)
    panel_rows = math.ceil(len(agent) / 2)
    for panel, name in enumerate(agent, start=1):
        axes = figure.add_subplot(panel_rows, 2, panel)
        by_seed = 1e3 * agent[name].mean(axis=-1)
        axes.plot(rewards, by_seed.mean(axis=0), "o-C0", label="raw agent, trained on other chips")
        axes.plot(rewards, by_seed.T, ".C0", alpha=0.4)
        rivals, learn = baselines[name]
        axes.plot(benchmarks, 1e3 * learn.mean(axis=-1), "s-C1", label="learn, measuring each chip")
        for spec, label, style in ((SNAKE, "Snake", "-"), (PROPAGATE, "propagate", "--")):
            axes.axhline(1e3 * rivals[spec].mean(), color="k", ls=style, lw=1, label=label)
        axes.set(title=name, xscale="log", xlabel="Rewards or benchmarks seen")
        axes.set_ylabel("Simulated error (×10⁻³)")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def run(lab: Lab) -> Findings:
    scale = lab.pick(FULL, QUICK)
    with tempfile.TemporaryDirectory() as folder:
        drawn = _write_families(scale, folder)
        families = {**drawn, NOTHING_UNKNOWN: PHYSICAL_FAMILY}
        runs = lab.map(partial(_trained, scale), product(families.values(), range(scale.seeds)))
        others = lab.map(partial(_baselines, scale), families.values())
        informed = lab.map(partial(_told_the_mechanisms, scale), drawn.values())

    # Each family's errors of the agent are indexed [seed, stage, processor].
    shape = len(families), scale.seeds, len(scale.stages), scale.processors
    agent = dict(zip(families, np.reshape(runs, shape), strict=True))
    baselines = dict(zip(families, others, strict=True))
    told = dict(zip(drawn, informed, strict=True))
    tables = [_agent_table(scale, agent, baselines), _told_table(told, baselines)]
    return Findings(tables, _figure(scale, agent, baselines))
