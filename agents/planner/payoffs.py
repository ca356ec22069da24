"""The payoffs as a torch module."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from snake_env.agents.planner.axes import (
    CURVES,
    DISTANCE_AXES,
    FIRST_WINDOW,
    KEYS,
    PER_ROLE,
    PLACE_AXES,
    RAMP_RATE,
    RATE_AT_12,
    WEIGHTS,
    mhz_of,
)
from snake_env.support.numerics.arrays import Floats

# Before any reward, every payoff is this, in summed cycle error. Those of which a gate has many
# start lower.
FIRST_GUESS = 1e-4
FIRST_GUESS_FOR_PLACES = 1e-5
FIRST_GUESS_FOR_WINDOWS = 1e-6
WEIGHT_SPREAD = 2.0  # the prior on the logarithm of each plain weight
LOG_RANGE = (-20.0, 9.0)  # of a payoff over its first guess


def _first_guesses() -> Floats:
    guesses = np.full(KEYS, FIRST_GUESS)
    by_role = guesses[:RAMP_RATE].reshape(-1, PER_ROLE)
    by_role[:, RATE_AT_12] = FIRST_GUESS_FOR_PLACES
    by_role[:, FIRST_WINDOW:] = FIRST_GUESS_FOR_WINDOWS
    for name in PLACE_AXES:
        CURVES[name].of(guesses)[:] = FIRST_GUESS_FOR_PLACES
    return guesses


class Payoffs(nn.Module):
    """What the planner learns: a few weights on the measured spectra, and a curve over each axis.

    For curves of your own, subclass it and write `forward`. `Payoffs.axes` lists their names.
    The prior on every parameter is a standard normal about where it starts.
    """

    axes = tuple(CURVES)

    def __init__(self) -> None:
        super().__init__()
        self.weights = nn.Parameter(torch.zeros(WEIGHTS))
        self._guesses = torch.tensor(_first_guesses(), dtype=torch.float32)
        self._mhz = {
            name: torch.tensor(mhz_of(curve), dtype=torch.float32) for name, curve in CURVES.items()
        }

    def forward(self, axis: str, mhz: Tensor) -> Tensor:
        """The logarithm of the curve at each of `mhz`, over a small constant that is its first
        guess. For one axis, `mhz` is always the same."""
        raise NotImplementedError

    def table(self) -> Tensor:
        """Every payoff, end to end."""
        curves = [self(name, mhz) for name, mhz in self._mhz.items()]
        logs = torch.cat([WEIGHT_SPREAD * self.weights, *curves])
        return self._guesses * logs.clamp(*LOG_RANGE).exp()


class _Tents(NamedTuple):
    spacing: float
    height: float  # the prior's spread for each


# The priors were chosen. A curve's logarithm has a level, and over a distance a slope as well.
LEVEL_SPREAD = 2.0
SLOPE_SPREAD = 1.0
PLACE_TENTS = (_Tents(20, 0.5), _Tents(60, 0.7), _Tents(180, 0.7))  # in MHz
DISTANCE_TENTS = (_Tents(16, 0.15), _Tents(48, 0.2))
# Over the logarithm of a distance, which follows a narrow line and its long tail with few tents.
LOG_TENTS = (_Tents(0.35, 0.2), _Tents(0.7, 0.4), _Tents(1.4, 0.8))
LOG_KNEE_MHZ = 4.0  # below this distance, the logarithmic axis is nearly linear
LOG_MIDDLE = 3.0  # where on that axis the slope adds nothing


def _tents(x: Floats, scales: tuple[_Tents, ...]) -> list[Floats]:
    rows = []
    for spacing, height in scales:
        for peak in np.arange(x.min(), x.max() + spacing, spacing):
            rows.append(height * np.maximum(1 - np.abs(x - peak) / spacing, 0))
    return rows


def _basis(axis: str) -> Tensor:
    """Indexed [parameter, key]."""
    mhz = mhz_of(CURVES[axis])
    rows = [np.full(len(mhz), LEVEL_SPREAD)]
    if axis in DISTANCE_AXES:
        logs = np.log1p(mhz / LOG_KNEE_MHZ)
        rows.append(SLOPE_SPREAD * (logs - LOG_MIDDLE))
        rows += _tents(logs, LOG_TENTS) + _tents(mhz, DISTANCE_TENTS)
    else:
        rows += _tents(mhz, PLACE_TENTS)
    return torch.tensor(np.array(rows), dtype=torch.float32)


class TentPayoffs(Payoffs):
    """The logarithm of each curve is a sum of tents at several scales. Broad trends then come from
    few rewards, and narrow lines from more."""

    def __init__(self) -> None:
        super().__init__()
        self._bases = {axis: _basis(axis) for axis in self.axes}
        self.heights = nn.ParameterDict(
            {axis: nn.Parameter(torch.zeros(len(basis))) for axis, basis in self._bases.items()}
        )

    def forward(self, axis: str, mhz: Tensor) -> Tensor:
        return self.heights[axis] @ self._bases[axis]
