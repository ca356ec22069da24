"""The shape of every observation: one row of features per choice, then the context, flattened.
Raw observations end in strips along frequency."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from gymnasium import spaces

from snake_env.support.numerics.arrays import Floats

LIMIT = 10.0  # every feature is clipped to ±LIMIT
COST_UNIT = 1e-3  # features give costs in this unit of summed cycle error
CELLS = 256  # of a strip


@dataclass(frozen=True)
class ObservationTable:
    """The first feature of each row is `valid`; a row that is not valid is all zeros."""

    rows: int
    features: tuple[str, ...]
    context: tuple[str, ...]
    strips: tuple[str, ...] = ()
    slots: int = 1  # the gates that have strips

    @cached_property
    def strips_start(self) -> int:
        return self.rows * len(self.features) + len(self.context)

    @cached_property
    def size(self) -> int:
        return self.strips_start + self.slots * 2 * len(self.strips) * CELLS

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
        return observation[..., :cut].reshape(shape), observation[..., cut : self.strips_start]

    def strips_of(self, observation: Floats) -> Floats:
        """A view of an observation or a batch, as [slot, qubit of its gate, strip, cell]."""
        if isinstance(observation, dict):
            observation = observation["table"]
        shape = (*observation.shape[:-1], self.slots, 2, len(self.strips), CELLS)
        return observation[..., self.strips_start :].reshape(shape)
