"""Playing a trained entry on test chips, so that nothing of one chip reaches the next."""

import copy
import inspect
import multiprocessing
import sys
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from typing import Any, TypeVar

import numpy as np

from snake_env.benchmark import metering
from snake_env.benchmark.calibrate.training import EnvMaker
from snake_env.envs.calibrate import LEVELS
from snake_env.envs.common.source import Chip
from snake_env.processor.configuration import Configuration
from snake_env.support.inputs.errors import InputError

Result = TypeVar("Result")
STOCK_PACKAGES = ("stable_baselines3.", "sb3_contrib.")
CAN_FORK = "fork" in multiprocessing.get_all_start_methods()
LONGEST_FAILURE = 500  # characters
SECONDS_TO_EXIT = 5  # for a fork that has answered, before it is killed


class EntryFailed(Exception):
    """The entry's own fault, which is recorded against it."""


def _attempt(work: Callable[[], Result]) -> Result | EntryFailed:
    try:
        return work()
    except EntryFailed as failure:
        return failure
    except (Exception, SystemExit) as error:
        return EntryFailed(f"raised {type(error).__name__}: {error}"[:LONGEST_FAILURE])


def _answer_from_fork(work: Callable[[], Result]) -> Result | EntryFailed:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def answer() -> None:
        if torch := sys.modules.get("torch"):
            torch.set_num_threads(1)  # its pool of threads does not survive a fork
        sender.send(_attempt(work))

    child = context.Process(target=answer)
    child.start()
    sender.close()
    with receiver:
        try:
            return receiver.recv()
        except EOFError:
            child.join()
            return EntryFailed(f"its process ended with code {child.exitcode}")
        finally:
            child.join(timeout=SECONDS_TO_EXIT)
            child.kill()


def apart(work: Callable[[], Result]) -> Result:
    """Do the work in a fork of this process, so that all that it changes is forgotten. Where there
    is no fork, as on Windows, it runs on a deep copy, which shares any global variables."""
    outcome = _answer_from_fork(work) if CAN_FORK else _attempt(copy.deepcopy(work))
    if isinstance(outcome, EntryFailed):
        raise outcome
    return outcome


def _play_model(model: Any, level: str, chips: Sequence[Chip], seed: int) -> list[Configuration]:
    """A Stable-Baselines3 model plays the chips side by side, as one batch."""
    envs: list[Any] = [EnvMaker(level, chip)().unwrapped for chip in chips]
    observations = np.array([env.reset(seed=seed + i)[0] for i, env in enumerate(envs)])
    normalizer = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
    takes_masks = "action_masks" in inspect.signature(model.predict).parameters
    state = None  # a recurrent model's
    episode_starts = np.ones(len(envs), bool)
    while any(env.running for env in envs):
        seen = normalizer.normalize_obs(observations) if normalizer else observations
        masks = {}
        if takes_masks:
            masks["action_masks"] = np.array([env.action_masks() for env in envs])
        actions, state = model.predict(seen, state, episode_starts, deterministic=True, **masks)
        episode_starts = np.zeros(len(envs), bool)
        for i, env in enumerate(envs):
            if env.running:
                observations[i] = env.step(actions[i])[0]
    return [env.configuration() for env in envs]


def _play(entry: Any, level: str, chips: Sequence[Chip], seed: int) -> list[Configuration]:
    """Each chip gives the level's benchmarks and the closing measurement, however it is cloned."""
    gates = sum(len(chip.problem.layout.gates) for chip in chips)
    allowed = LEVELS[level].benchmarks * gates + len(chips)
    solve = getattr(entry, "solve", entry)
    with metering.counting_rewards(allowed):
        if not callable(solve):
            return _play_model(entry, level, chips, seed)
        configurations = [solve(EnvMaker(level, chip), seed) for chip in chips]
    for found in configurations:
        if not isinstance(found, Configuration):
            raise InputError(f"solve returned {type(found).__name__}, not a Configuration")
    return configurations


def _carries_nothing_over(entry: Any) -> bool:
    """Our own entries begin each episode afresh, and Stable-Baselines3's `predict` changes nothing.
    Their chips can share a fork."""
    if type(entry).__module__.startswith("snake_env."):
        return True
    predict = getattr(type(entry), "predict", None)
    is_stock = getattr(predict, "__module__", "").startswith(STOCK_PACKAGES)
    return is_stock and not hasattr(entry, "solve") and not callable(entry)


def play_apart(entry: Any, level: str, chips: Sequence[Chip], seed: int) -> list[Configuration]:
    """The entry's configuration for each chip."""
    if _carries_nothing_over(entry):
        by_layout = groupby(chips, key=lambda chip: chip.problem.layout)
        batches = [list(alike) for _, alike in by_layout]
    else:
        batches = [[chip] for chip in chips]
    configurations = []
    for batch in batches:
        configurations += apart(partial(_play, entry, level, batch, seed))
    return configurations
