"""NumPy's .npy and .npz files as rows of a table. Nothing is unpickled."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from snake_env.support.inputs import limits, storage
from snake_env.support.inputs.errors import InputError

NUMPY_START = b"\x93NUMPY"


def holds_arrays(data: bytes) -> bool:
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:
        return any(name.endswith(".npy") for name in archive.namelist())
    return data.startswith(NUMPY_START)


def _load(data: bytes, source: str) -> dict[str, np.ndarray]:
    storage.check_archive(data, source)
    try:
        found = np.load(io.BytesIO(data), allow_pickle=False)
        arrays = {"arr_0": found} if isinstance(found, np.ndarray) else dict(found)
    except Exception as error:  # damage can make NumPy and zipfile raise almost anything
        if "pickle" in str(error):
            cause = "it holds pickled objects, which we never load; save plain arrays"
        else:
            cause = "not a readable NumPy file"
        raise InputError(f"{source}: {cause}") from None
    return {name: array for name, array in arrays.items() if isinstance(array, np.ndarray)}


def _broadcast(array: np.ndarray, shape: tuple[int, ...], name: str, source: str) -> np.ndarray:
    """A list of values goes along the one axis of the largest array that is as long."""
    if array.ndim == 1 and array.size > 1 and len(shape) > 1:
        axes = [axis for axis, size in enumerate(shape) if size == len(array)]
        if len(axes) > 1:
            raise InputError(f"{source}: {name!r} could run along either axis of a square array")
        if axes:
            array = array.reshape([-1 if axis in axes else 1 for axis in range(len(shape))])
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(
            f"{source}: {name!r} has shape {array.shape}, which does not fit {shape}"
        ) from None


def _cells(array: np.ndarray) -> list[Any]:
    """The values as Python's own, with dates as text."""
    if array.dtype.kind == "M":
        array = array.astype("datetime64[s]").astype(str)
    return array.ravel().tolist()


def array_rows(data: bytes, source: str) -> Iterator[list[Any]]:
    """Named arrays become columns under their names. Those with no names have no header."""
    arrays = _load(data, source)
    largest: Any = max(arrays.values(), key=np.size, default=np.zeros(0))
    if largest.size * len(arrays) > limits.VALUES:
        raise InputError(f"{source}: more than {limits.VALUES:,} cells")
    if len(arrays) == 1 and largest.dtype.names:
        arrays = {name: largest[name] for name in largest.dtype.names}
    elif len(arrays) == 1 and largest.ndim == 2:
        yield from largest.tolist()
        return
    if not all(name.startswith("arr_") for name in arrays):
        yield list(arrays)
    columns = [
        _cells(_broadcast(array, largest.shape, name, source)) for name, array in arrays.items()
    ]
    for row in zip(*columns, strict=True):
        yield [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in row]
