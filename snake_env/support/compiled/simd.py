"""Sixteen float32 lanes as one value inside kernels.

Numba's own vectorizer gives up on loops as short as sixteen, and finishes longer ones element by
element. These operations map straight to LLVM's vectors, which it lowers for whatever processor it
runs on. Arithmetic operators work on lanes, and broadcast a number.

An intrinsic's function is called with the types of its arguments. It returns a signature, and a
function that emits the LLVM code. It returns None for types that it does not take.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
Lanes = Any  # for annotations: lanes exist only in compiled code

_I32 = ir.IntType(32)
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDICES = ir.VectorType(_I32, WIDTH)
_HALF_BITS = ir.Constant(_INDICES, [16] * WIDTH)  # of a float32
_UPPER_HALF = ir.Constant(_INDICES, [-(1 << 16)] * WIDTH)  # a mask
_FLOAT_BYTES = 4  # the only alignment that an array is known to have
_FAST = ("contract", "nnan", "nsz")


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()
register_model(_LanesType)(lambda dmm, kind: models.PrimitiveModel(dmm, kind, _VECTOR))


def _spread(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, WIDTH), ir.Undefined)
    first = builder.insert_element(empty, value, _I32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(_INDICES, [0] * WIDTH))


def _lanewise(emit: Callable[..., Any], result: Any = _LANES) -> Callable[..., Any]:
    """A typing function for an operation whose arguments are lanes, or numbers to broadcast."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = []
        for value, kind in zip(values, signature.args, strict=True):
            if kind != _LANES:
                value = _spread(builder, context.cast(builder, value, kind, types.float32))
            lanes.append(value)
        return emit(builder, *lanes)

    return lambda *kinds: (result(*kinds), generate)


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _if_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b, flags=_FAST), then, otherwise)


def _least(builder: Any, value: Any) -> Any:
    """Each step compares every lane with another, so that after four they all hold the least."""
    for shift in (8, 4, 2, 1):
        partners = ir.Constant(_INDICES, [i ^ shift for i in range(WIDTH)])
        other = builder.shuffle_vector(value, value, partners)
        value = _if_less(builder, value, other, value, other)
    return builder.extract_element(value, _I32(0))


@intrinsic
def splat(context: Any, number: Any) -> Any:
    """The number in every lane."""
    return _lanewise(lambda builder, x: x)(number)


@intrinsic
def count_from(context: Any, start: Any) -> Any:
    """start, start + 1, ... start + 15."""
    steps = ir.Constant(_VECTOR, [float(i) for i in range(WIDTH)])
    return _lanewise(lambda builder, x: builder.fadd(x, steps))(start)


@intrinsic
def if_less(context: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return _lanewise(_if_less)(a, b, then, otherwise)


@intrinsic
def minimum(context: Any, a: Any, b: Any) -> Any:
    return _lanewise(lambda builder, x, y: _if_less(builder, x, y, x, y))(a, b)


@intrinsic
def maximum(context: Any, a: Any, b: Any) -> Any:
    return _lanewise(lambda builder, x, y: _if_less(builder, y, x, x, y))(a, b)


@intrinsic
def sqrt(context: Any, a: Any) -> Any:
    return _lanewise(lambda builder, x: _call(builder, f"llvm.sqrt.v{WIDTH}f32", _VECTOR, x))(a)


@intrinsic
def least_lane(context: Any, a: Any) -> Any:
    return _lanewise(_least, types.float32)(a)


@intrinsic
def floor(context: Any, a: Any) -> Any:
    return _lanewise(lambda builder, x: _call(builder, f"llvm.floor.v{WIDTH}f32", _VECTOR, x))(a)


@intrinsic
def bits_of(context: Any, a: Any) -> Any:
    """Each lane's bit pattern as a number, which is close to linear in its logarithm."""
    return _lanewise(lambda builder, x: builder.sitofp(builder.bitcast(x, _INDICES), _VECTOR))(a)


@intrinsic
def from_bits(context: Any, a: Any) -> Any:
    return _lanewise(lambda builder, x: builder.bitcast(builder.fptosi(x, _INDICES), _VECTOR))(a)


def _pair(builder: Any, first: Any, second: Any) -> Any:
    high, low = (builder.bitcast(x, _INDICES) for x in (first, second))
    high = builder.and_(high, _UPPER_HALF)
    low = builder.lshr(low, _HALF_BITS)
    return builder.bitcast(builder.or_(high, low), _VECTOR)


def _second(builder: Any, pair: Any) -> Any:
    bits = builder.shl(builder.bitcast(pair, _INDICES), _HALF_BITS)
    return builder.bitcast(bits, _VECTOR)


@intrinsic
def paired(context: Any, first: Any, second: Any) -> Any:
    """Two values in the room of one, with eight bits of precision. It reads as the first."""
    return _lanewise(_pair)(first, second)


@intrinsic
def second_of(context: Any, pair: Any) -> Any:
    return _lanewise(_second)(pair)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    """The pointer to an array's first value."""
    return context.make_array(kind)(context, builder, array).data


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, count: Any) -> Any:
    """The pointer to `index` in the flattened array, and the mask of the first `count` lanes."""
    data = _data(context, builder, kind, array)
    pointer = builder.bitcast(builder.gep(data, [index]), _VECTOR.as_pointer())
    limit = _spread(builder, builder.trunc(count, _I32))
    return pointer, builder.icmp_signed("<", ir.Constant(_INDICES, list(range(WIDTH))), limit)


def _is_packed(array: Any) -> bool:
    return array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(context: Any, array: Any, index: Any, count: Any, fill: Any) -> Any:
    """Up to `count` values from `index` on. Further lanes hold `fill`, and read no memory."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, mask = _address(context, builder, array, *values[:3])
        name = f"llvm.masked.load.v{WIDTH}f32.p0"
        filling = _spread(builder, values[3])
        return _call(builder, name, _VECTOR, pointer, _I32(_FLOAT_BYTES), mask, filling)

    if _is_packed(array):
        return _LANES(array, types.int64, types.int64, types.float32), generate


@intrinsic
def store(context: Any, array: Any, index: Any, count: Any, value: Any) -> Any:
    """Write up to `count` lanes from `index` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, mask = _address(context, builder, array, *values[:3])
        name = f"llvm.masked.store.v{WIDTH}f32.p0"
        _call(builder, name, ir.VoidType(), values[3], pointer, _I32(_FLOAT_BYTES), mask)

    if _is_packed(array):
        return types.none(array, types.int64, types.int64, _LANES), generate


@intrinsic
def gather(context: Any, array: Any, index: Any, steps: Any) -> Any:
    """The values that lie whole numbers of `steps` from `index`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.gep(_data(context, builder, array, values[0]), [values[1]])
        offsets = builder.fptosi(values[2], _INDICES)
        found = ir.Constant(_VECTOR, ir.Undefined)
        for lane in map(_I32, range(WIDTH)):
            offset = builder.extract_element(offsets, lane)
            value = builder.load(builder.gep(first, [offset]))
            found = builder.insert_element(found, value, lane)
        return found

    if _is_packed(array):
        return _LANES(array, types.int64, _LANES), generate


def _row_address(context: Any, builder: Any, kind: Any, array: Any, number: Any) -> Any:
    data = _data(context, builder, kind, array)
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [number])


@intrinsic
def row(context: Any, array: Any, number: Any) -> Any:
    """The `number`-th sixteen values of the flattened array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_row_address(context, builder, array, *values), align=_FLOAT_BYTES)

    if _is_packed(array):
        return _LANES(array, types.int64), generate


@intrinsic
def set_row(context: Any, array: Any, number: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _row_address(context, builder, array, *values[:2])
        builder.store(values[2], pointer, align=_FLOAT_BYTES)

    if _is_packed(array):
        return types.none(array, types.int64, _LANES), generate


@intrinsic
def next_ticket(context: Any, counter: Any) -> Any:
    """Add one to the first of an array of int64, atomically. Returns what it was."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _data(context, builder, counter, values[0])
        return builder.atomic_rmw("add", pointer, ir.IntType(64)(1), "monotonic")

    return types.int64(counter), generate


def _define_operator(operation: Any, in_place: Any, instruction: str) -> None:
    """Lowered directly, since an overload would be compiled for each mix of argument types."""
    typing = _lanewise(lambda builder, x, y: getattr(builder, instruction)(x, y, flags=_FAST))
    _, generate = typing(_LANES, _LANES)

    def result_type(a: Any, b: Any) -> Any:
        return _LANES if _LANES in (a, b) else None

    for each in (operation, in_place):
        type_callable(each)(lambda context: result_type)
        for kinds in ((_LanesType, types.Any), (types.Number, _LanesType)):
            lower_builtin(each, *kinds)(generate)


_define_operator(operator.add, operator.iadd, "fadd")
_define_operator(operator.sub, operator.isub, "fsub")
_define_operator(operator.mul, operator.imul, "fmul")
_define_operator(operator.truediv, operator.itruediv, "fdiv")
