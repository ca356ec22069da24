"""How every kernel is compiled, and how to time work without counting that."""

import gc
import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from snake_env.support.compiled.stamps import stamp_of

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")
# A whole number of the one type that kernels hand each other. Any other type, or a bare constant,
# would compile a second copy of the callee.
i64: Callable[[Any], int] = np.int64  # type: ignore[assignment]

# Enough freedom to vectorize sums and minima, with exact division and working infinities.
_OPTIONS = {
    "fastmath": {"reassoc", "contract", "nsz", "nnan"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}


def _compile(function: Function, *modules: str, **options: Any) -> Function:
    """The stamp in its name gives it new cache entries when it, or any of `modules`, is edited."""
    stamp = stamp_of(__name__, function.__module__, *modules)
    function.__qualname__ += f"_{stamp}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS, **options)(function))
    except RuntimeError:  # a read-only install with no writable home
        return cast(Function, numba.njit(**_OPTIONS, **options)(function))


class _WhileCompiling(event.Listener):
    """Tells the user the first time that one of our kernels is compiled. It also pauses the garbage
    collector, which would spend a fifth of the time on the compiler's objects."""

    has_told = False
    depth = 0  # A kernel's callees are compiled within its own compilation.
    was_collecting = False

    def on_start(self, event: Any) -> None:
        if self.depth == 0:
            module = event.data["dispatcher"].py_func.__module__ or ""
            if not module.startswith("snake_env."):
                return
            self._tell_once()
            self.was_collecting = gc.isenabled()
        self.depth += 1
        gc.disable()

    def on_end(self, event: Any) -> None:
        if self.depth == 1 and self.was_collecting:
            gc.enable()
        self.depth = max(self.depth - 1, 0)

    def _tell_once(self) -> None:
        if not self.has_told and sys.stderr:
            message = "Compiling kernels. Each is compiled once, and then loaded from a cache."
            print(message, file=sys.stderr, flush=True)
        self.has_told = True


event.register("numba:compile", _WhileCompiling())


def kernel(function: Function) -> Function:
    """Compile on first use, and cache on disk where that is possible."""
    return _compile(function)


def kernel_for(kind: type, function: Function) -> Function:
    """A kernel for one class of argument that its own module does not import."""
    return _compile(function, kind.__module__)


def lean(function: Function) -> Function:
    """A kernel that neither makes nor returns an array, and so need not count references."""
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """A lean kernel that only other kernels call. It may take and return lanes."""
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """The result and the seconds taken, less any spent compiling or loading kernels."""
    compiling: list[float] = []
    started = time.perf_counter()
    with event.install_timer("numba:compiler_lock", compiling.append):
        result = work()
    seconds = time.perf_counter() - started - sum(compiling)
    return result, max(seconds, 0.0)
