"""Training an entry on a level, with every reward counted and a learning curve kept."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import gymnasium
import numpy as np

from snake_env.baselines import Snake
from snake_env.benchmark import metering
from snake_env.benchmark.calibrate.learners import Train
from snake_env.envs import CALIBRATE
from snake_env.envs.common.source import Chip
from snake_env.support.inputs.errors import InputError

FREE_ARGUMENTS = ("pool", "mask_info", "render_mode")  # they leave the task as it is
POINTS_PER_DECADE = 6
EPISODES_PER_POINT = 24  # at most, since Snake must solve each one's chip


@dataclass(frozen=True)
class EnvMaker:
    """What an entry is given as `make_env`. In a test, it is held to one chip."""

    level: str
    chip: Chip | None = None

    def __call__(self, **arguments: Any) -> gymnasium.Env:
        for name in arguments:
            if name not in FREE_ARGUMENTS:
                raise InputError(f"the level fixes {name}; make_env takes {FREE_ARGUMENTS}")
        env = gymnasium.make(CALIBRATE, level=self.level, processor=self.chip, **arguments)
        # Its own meter refuses to step in a process that cannot count.
        return gymnasium.Wrapper(metering.metered(env.unwrapped))

    def rewards_left(self) -> int:
        return metering.left()


class CurvePoint(NamedTuple):
    """The means over a few training episodes that ended at about the same time."""

    rewards: int  # spent by then
    cycle_error: float  # the true one, exploration included
    snake_error: float  # on the same chips


class _Curve:
    """Its points are even in the logarithm of the rewards."""

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self.episodes: dict[int, list[CurvePoint]] = defaultdict(list)

    def add(self, chip: Chip, error: float) -> None:
        spent = max(self.budget - metering.left(), 1)
        point = math.floor(POINTS_PER_DECADE * math.log10(spent))
        kept = self.episodes[point]
        if len(kept) < EPISODES_PER_POINT:
            snakes_options = chip.problem.options(Snake()(chip.problem))
            snake_error = chip.true_problem.cost.total(snakes_options) / len(
                chip.problem.layout.couplers
            )
            kept.append(CurvePoint(spent, error, snake_error))

    def points(self) -> list[CurvePoint]:
        points = []
        for point in sorted(self.episodes):
            rewards, error, snake_error = np.mean(self.episodes[point], axis=0)
            points.append(CurvePoint(round(rewards), round(error, 7), round(snake_error, 7)))
        return points


class Trained(NamedTuple):
    entry: Any  # a Stable-Baselines3 model, or a `solve(make_env, seed)`
    rewards: int
    curve: list[CurvePoint]


def train_on(level: str, train: Train, budget: int, seed: int) -> Trained:
    curve = _Curve(budget)
    with metering.counting_rewards(budget, curve.add):
        entry = train(EnvMaker(level), budget, seed)
    if not (hasattr(entry, "predict") or callable(entry)):
        raise InputError(
            f"train returned {type(entry).__name__}, which is neither a Stable-Baselines3 model "
            "nor a solve(make_env, seed)"
        )
    return Trained(entry, budget - metering.left(), curve.points())
