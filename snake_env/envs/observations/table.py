"""The shape of every observation: one row of features per choice, then the context, flattened.
Raw observations end in strips along frequency."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from gymnasium import spaces

from snake_env.support.numerics.arrays import Bools, Floats, Ints

LIMIT = 10.0  # every feature is clipped to ±LIMIT
COST_UNIT = 1e-3  # features give costs in this unit of summed cycle error
CELLS = 256  # of a strip
VALID = 0  # the column that says whether a row can be chosen

# The features, context entries and strips that were added to a table after agents had been trained
# on it, oldest first. An agent whose weights have no place for them is not shown them.
ADDED_LATER: tuple[str, ...] = ()


@dataclass(frozen=True)
class ObservationTable:
    """Where each part of a flat observation lies.

    Attributes:
        rows: One for each choice. A row that is not valid is all zeros.
        features: The names of a row's columns. The first is `valid`.
        context: The names of the values that all rows share.
        strips: The names of the strips that each of a gate's two qubits has.
        slots: How many gates have strips.
    """

    rows: int
    features: tuple[str, ...]
    context: tuple[str, ...]
    strips: tuple[str, ...] = ()
    slots: int = 1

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
        context_start = self.rows * len(self.features)
        shape = (*observation.shape[:-1], self.rows, len(self.features))
        rows = observation[..., :context_start].reshape(shape)
        return rows, observation[..., context_start : self.strips_start]

    def valid_rows(self, observation: Floats) -> Bools:
        """Which rows of an observation, or of a batch, can be chosen."""
        rows, _ = self.split(observation)
        return rows[..., VALID] > 0

    def strips_of(self, observation: Floats) -> Floats:
        """A view of an observation or a batch, as [slot, qubit of its gate, strip, cell]."""
        if isinstance(observation, dict):
            observation = observation["table"]
        shape = (*observation.shape[:-1], self.slots, 2, len(self.strips), CELLS)
        return observation[..., self.strips_start :].reshape(shape)

    def earlier_tables(self) -> list["ObservationTable"]:
        """This table as it was before each of its names in `ADDED_LATER` came, latest first."""
        own = {*self.features, *self.context, *self.strips}
        added = [name for name in ADDED_LATER if name in own]
        return [self._without(added[count:]) for count in reversed(range(len(added)))]

    def indices_of(self, earlier: "ObservationTable") -> Ints:
        """The indices that take an earlier table's observation out of this one's."""
        indices: np.ndarray = np.arange(self.size)
        rows, context = self.split(indices)
        strips = self.strips_of(indices)
        parts = (
            rows[:, [self.features.index(name) for name in earlier.features]],
            context[[self.context.index(name) for name in earlier.context]],
            strips[:, :, [self.strips.index(name) for name in earlier.strips]],
        )
        return np.concatenate(parts, axis=None)

    def _without(self, names: Collection[str]) -> "ObservationTable":
        return replace(
            self,
            features=tuple(name for name in self.features if name not in names),
            context=tuple(name for name in self.context if name not in names),
            strips=tuple(name for name in self.strips if name not in names),
        )
