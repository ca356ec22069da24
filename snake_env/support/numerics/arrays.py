"""Array types, and the read-only copies that make our values immutable."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from snake_env.support.inputs.errors import InputError

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def frozen(values: ArrayLike, dtype: DTypeLike = float) -> NDArray[Any]:
    array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def freeze_field(owner: object, name: str, shape: tuple[int, ...] | None = None) -> Floats:
    """Replace a frozen dataclass's field by a read-only array of finite numbers."""
    try:
        array = frozen(getattr(owner, name))
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}") from None
    if shape is not None and array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, expected {shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity")
    object.__setattr__(owner, name, array)
    return array
