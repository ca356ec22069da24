"""What a kernel's cache is keyed on.

Numba notices an edit to a kernel's own file, but not to a callee, a constant or a named tuple in
another. So each kernel's name carries a stamp of all those, and an edit gives it new entries.
"""

import hashlib
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numba.extending import is_jitted


class _Source(NamedTuple):
    digest: bytes  # of a module's text and constants
    uses: frozenset[str]  # the modules that it takes compiled code from


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | str | np.generic | np.dtype)


def _defining_modules(value: object) -> Iterator[str]:
    """The modules that define what a kernel could compile in by using this value."""
    if isinstance(value, ModuleType):
        if any(map(is_jitted, vars(value).values())):
            yield value.__name__
    elif is_jitted(value) or (isinstance(value, type) and issubclass(value, tuple)):
        yield value.__module__
    elif type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
        yield value.__wrapped__.__module__  # an intrinsic


@cache
def _source(name: str) -> _Source:
    """It is read at the module's first kernel, when the module holds all that it imports."""
    module = sys.modules[name]
    held = {key: value for key, value in vars(module).items() if not key.startswith("__")}
    constants = [(key, value) for key, value in held.items() if _is_constant(value)]
    text = Path(module.__file__ or "").read_bytes()
    digest = hashlib.sha256(f"{name} {constants!r}".encode() + text).digest()
    uses = frozenset(used for value in held.values() for used in _defining_modules(value))
    return _Source(digest, uses)


def sources_of(*modules: str) -> set[str]:
    """These modules, and all whose kernels, intrinsics or named tuples they reach."""
    found = set()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in found:
            found.add(module)
            waiting += _source(module).uses
    return found


@cache
def stamp_of(*modules: str) -> str:
    digests = (_source(module).digest for module in sorted(sources_of(*modules)))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:8]
