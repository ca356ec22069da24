"""Handing a named tuple of many arrays to a kernel at the price of one."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, Generic, NamedTuple, TypeVar

from numba import typed, types
from numba.experimental import structref

from snake_env.support.compiled.jit import kernel_for

Value = TypeVar("Value", bound=tuple[Any, ...])


@structref.register
class _BoxType(types.StructRef):
    pass


class Box(structref.StructRefProxy, Generic[Value]):
    """One value, which only kernels can read."""

    value: Value


structref.define_proxy(Box, _BoxType, ["value"])


class _Packers(NamedTuple):
    boxed: Callable[[Any], Any]
    repeated: Callable[[Any, int], Any]
    put: Callable[[Any, int, Any], None]


@cache
def _packers(kind: type) -> _Packers:
    """Each class has its own, since a cache that names a class cannot be read once that has moved.
    A typed list's own methods would compile anew in every process."""

    def boxed(value: Any) -> Any:
        return Box(value)

    def repeated(value: Any, count: int) -> Any:
        values = typed.List()
        for _ in range(count):
            values.append(value)
        return values

    def put(values: Any, index: int, value: Any) -> None:
        values[index] = value

    return _Packers(kernel_for(kind, boxed), kernel_for(kind, repeated), kernel_for(kind, put))


class Packed(Generic[Value]):
    """A named tuple, and a box whose `value` it is. A copy makes its own box."""

    def __init__(self, value: Value) -> None:
        self.value = value

    @cached_property
    def box(self) -> Box[Value]:
        return _packers(type(self.value)).boxed(self.value)

    def __getstate__(self) -> dict[str, Value]:
        return {"value": self.value}


class PackedList(Generic[Value]):
    """`count` named tuples of one class. A kernel takes `values`."""

    def __init__(self, first: Value, count: int) -> None:
        self._packers = _packers(type(first))
        self.values: list[Value] = self._packers.repeated(first, count)

    def __setitem__(self, index: int, value: Value) -> None:
        self._packers.put(self.values, index, value)
