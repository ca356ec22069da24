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

import numpy as np
from numba.extending import is_jitted


def _is_constant(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_constant, value))
    return isinstance(value, int | float | str | np.generic | np.dtype)


def _homes(value: object) -> Iterator[str]:
    """The modules that define what a kernel could compile in by using this value."""
    if isinstance(value, ModuleType):
        if any(map(is_jitted, vars(value).values())):
            yield value.__name__
    elif is_jitted(value) or (isinstance(value, type) and issubclass(value, tuple)):
        yield value.__module__
    elif type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__"):
        yield value.__wrapped__.__module__  # an intrinsic


@cache
def _own(module: str) -> tuple[bytes, frozenset[str]]:
    """A digest of the module's text and of the constants that it holds so far, which at its first
    kernel includes all that it imports; and the modules that it takes compiled code from."""
    held = {name: x for name, x in vars(sys.modules[module]).items() if not name.startswith("__")}
    constants = repr([(name, x) for name, x in held.items() if _is_constant(x)])
    text = Path(sys.modules[module].__file__ or "").read_bytes()
    homes = frozenset(home for value in held.values() for home in _homes(value))
    return hashlib.sha256(f"{module} {constants}".encode() + text).digest(), homes


def sources_of(*modules: str) -> set[str]:
    """These modules, and all whose kernels, intrinsics or named tuples they reach."""
    found, waiting = set[str](), list(modules)
    while waiting:
        if (module := waiting.pop()) not in found:
            found.add(module)
            waiting += _own(module)[1]
    return found


@cache
def stamp_of(*modules: str) -> str:
    digests = (_own(module)[0] for module in sorted(sources_of(*modules)))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:8]
