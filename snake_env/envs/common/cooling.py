"""Annealing with a policy: sampling its scores ever more sharply, pass by pass."""

from typing import Any

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from snake_env.support.inputs import limits
from snake_env.support.inputs.storage import Record
from snake_env.support.numerics.arrays import Floats

USUAL_WARM_PASSES = 4  # `hot` is for five passes, of which the last is at 0
SAMPLING_STREAM = 3  # keeps these draws apart from others of the same seed


class Cooling(Record):
    """Temperatures fall geometrically, from `hot` to `cold`; at 0 the best score is taken.

    The last pass is always at 0. A longer walk can afford to start hotter: `hot` holds for five
    passes, and grows as their number to the power `growth`.
    """

    passes: int | None = Field(None, ge=1, le=limits.PASSES)  # None keeps the environment's
    hot: NonNegativeFloat = 0.0
    cold: PositiveFloat = 0.2
    growth: float = Field(0.3, ge=0, le=1)

    def temperatures(self, passes: int) -> Floats:
        warm = passes - 1
        hot = self.hot * (warm / USUAL_WARM_PASSES) ** self.growth
        if not hot:
            return np.zeros(passes)
        return np.append(np.geomspace(hot, min(hot, self.cold), warm), 0.0)


class Sampler:
    """From a score for each row to an action, at the temperature of the environment's pass."""

    def __init__(self, env: Any, cooling: Cooling, seed: int) -> None:
        self.env = env
        self.rng = np.random.default_rng([seed, SAMPLING_STREAM])
        self.temperatures = cooling.temperatures(getattr(env, "passes", 1))

    @property
    def temperature(self) -> float:
        return self.temperatures[getattr(self.env, "pass_index", 0)]

    def __call__(self, scores: Floats) -> Any:
        temperature = self.temperature
        if temperature:
            # The best score under Gumbel noise is a sample of the softmax.
            scores = scores + temperature * self.rng.gumbel(size=len(scores))
        shape = self.env.action_space.shape
        if not shape:
            return int(scores.argmax())
        return scores.reshape(*shape, -1).argmax(axis=-1)
