"""Checking actions, since the kernels check nothing."""

from typing import Any

import numpy as np
from gymnasium import spaces

from snake_env.support.inputs.errors import InputError
from snake_env.support.numerics.arrays import Floats, Ints


def real_action(action: Any, shape: tuple[int, ...]) -> Floats:
    """The action as finite floats of this shape."""
    try:
        values = np.asarray(action)
    except ValueError:  # it is ragged, and is refused below
        values = np.asarray(None)
    if values.dtype.kind not in "iuf":
        raise InputError(f"the action must be numeric, not {action!r:.60}")
    if values.shape != shape:
        raise InputError(f"the action has shape {values.shape}, expected {shape}")
    if not np.isfinite(values).all():
        raise InputError(f"the action holds NaN or infinity: {values}")
    return values.astype(float)


def whole_action(action: Any, shape: tuple[int, ...], count: int | Ints) -> Ints:
    """The action as whole numbers of this shape, each from 0 up to but not including its count."""
    usual = type(action) is np.ndarray and action.dtype == np.int64 and action.shape == shape
    # Read as unsigned, a negative number is huge, so one comparison checks both ends.
    if usual and (action.view(np.uint64) < count).all():
        return action.copy()
    values = real_action(action, shape)
    bad = (values < 0) | (values >= count) | (values % 1 != 0)
    if bad.any():
        most = np.broadcast_to(count, shape)[bad][0] - 1
        raise InputError(f"the action must be whole, from 0 to {most}, not {values[bad][0]:g}")
    return values.astype(np.int64)


def single_action(action: Any, count: int) -> int:
    """An action of `Discrete(count)`."""
    if type(action) in (int, np.int64) and 0 <= action < count:
        return int(action)
    return int(whole_action(action, (), count))


def checked_action(action: Any, space: spaces.Space) -> Floats | Ints:
    """The actions of a vector environment, whose action space is `space`."""
    if isinstance(space, spaces.MultiDiscrete):
        return whole_action(action, space.nvec.shape, space.nvec)
    shape = space.shape or ()
    if isinstance(space, spaces.Box) and space.dtype == np.int64:  # a batch of MultiDiscrete
        return whole_action(action, shape, space.high + 1)
    return real_action(action, shape)
