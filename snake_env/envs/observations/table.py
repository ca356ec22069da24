"""The shape of every observation: one row of features per choice, then the context, flattened."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from gymnasium import spaces

from snake_env.numerics.arrays import Floats

LIMIT = 10.0  # every feature is clipped to ±LIMIT
COST_UNIT = 1e-3  # features give costs in this unit of summed cycle error


@dataclass(frozen=True)
class ObservationTable:
    """The first feature of each row is `valid`; a row that is not valid is all zeros."""

    rows: int
    features: tuple[str, ...]
    context: tuple[str, ...]

    @cached_property
    def size(self) -> int:
        return self.rows * len(self.features) + len(self.context)

    def space(self) -> spaces.Box:
        return spaces.Box(-LIMIT, LIMIT, (self.size,), np.float32)

    def split(self, observation: Floats) -> tuple[Floats, Floats]:
        """Views of an observation, or a batch of them, as (rows, context)."""
        if isinstance(observation, dict):  # a graph carries its table
            observation = observation["table"]
        if observation.shape[-1] != self.size:  # in rounds, there is a table for each gate
            observation = observation.reshape(*observation.shape[:-1], -1, self.size)
        cut = self.rows * len(self.features)
        shape = (*observation.shape[:-1], self.rows, len(self.features))
        return observation[..., :cut].reshape(shape), observation[..., cut:]
