"""A run, as the sandbox's process does it. The harness scores the configurations that it sends."""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from typing import Any

import gymnasium

from snake_env.baselines import Propagate, Snake
from snake_env.benchmark.calibrate.learners import Train, load_learner
from snake_env.benchmark.calibrate.runs import Request
from snake_env.benchmark.calibrate.testing import EntryFailed, apart, play_apart
from snake_env.benchmark.calibrate.training import train_on
from snake_env.benchmark.scoring import ENTRANT_SEED
from snake_env.benchmark.suite import Instance
from snake_env.envs import CALIBRATE
from snake_env.envs.common.source import Chip
from snake_env.methods.specs import load_solver
from snake_env.processor.configuration import Configuration
from snake_env.rounds.truth import without_seed
from snake_env.support.compiled.jit import timed
from snake_env.support.inputs.errors import InputError

KEPT_CHIPS = 256  # enough for all the chips of a level


@lru_cache(maxsize=KEPT_CHIPS)
def _chip_of(instance: Instance) -> Chip:
    """Built here, since each fork would otherwise build it again."""
    chip = Chip(without_seed(instance.problem()), instance.family, instance.hidden_seed)
    chip.chip_data, chip.true_problem.cost  # noqa: B018 (both are cached on first use)
    return chip


@cache
def _load_kernels(level: str) -> None:
    """Take a step and run Snake, since each fork would otherwise load their kernels again."""
    env: Any = gymnasium.make(CALIBRATE, level=level).unwrapped
    env.reset(seed=0)
    env.step(0)
    env.judge.cost.total(env.problem.options(Snake()(env.problem)))


def _as_lists(configurations: Sequence[Configuration]) -> list[list[list[float]]]:
    return [
        [chosen.idle_mhz.tolist(), chosen.interaction_mhz.tolist(), chosen.stated_upper.tolist()]
        for chosen in configurations
    ]


def _train_and_play(train: Train, request: Request, chips: Sequence[Chip]) -> dict[str, Any]:
    trained, seconds = timed(partial(train_on, request.level, train, request.budget, request.seed))
    configurations = play_apart(trained.entry, request.level, chips, ENTRANT_SEED + request.seed)
    return {
        "rewards": trained.rewards,
        "seconds": round(seconds, 1),
        "curve": trained.curve,
        "configurations": _as_lists(configurations),
    }


def _solve(solve: Callable[[Chip], Configuration], chips: Sequence[Chip]) -> dict[str, Any]:
    return {"configurations": _as_lists([solve(chip) for chip in chips])}


def _work_of(request: Request, chips: Sequence[Chip]) -> Callable[[], dict[str, Any]]:
    if request.kind == "ceiling":
        return partial(_solve, lambda chip: Propagate(workers=1)(chip.true_problem), chips)
    if request.kind == "solver":
        solver = load_solver(request.spec)
        return partial(_solve, lambda chip: solver(chip.problem, ENTRANT_SEED), chips)
    learner = load_learner(request.spec, request.level, request.budget)
    if learner.identity != request.identity:
        raise InputError(f"{request.spec} is not the same here as where the run was started")
    return partial(_train_and_play, learner.train, request, chips)


def answer(task: dict[str, Any], started: Callable[[], None]) -> dict[str, Any]:
    """Each run has a fork of its own, so none learns from another."""
    request = Request(**task["run"])
    try:
        _load_kernels(request.level)
        chips = [_chip_of(Instance(**fields)) for fields in task["instances"]]
        work = _work_of(request, chips)
    except InputError as error:
        return {"unable": str(error)}
    started()
    try:
        return apart(work)
    except EntryFailed as failure:
        return {"failure": str(failure)}
