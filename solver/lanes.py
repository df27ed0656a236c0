"""Sixteen float32 values that move through arithmetic together, for use inside kernels.

The compiler will not vectorise stencils over many arrays reliably, so we say it outright. LLVM
lowers the type to whatever the processor has. Loads and stores check no bounds: callers pad.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 16
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INDEX = ir.IntType(32)

Lanes = Any  # Exists only in compiled code.


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="CorridorLanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def aligned_zeros(*shape: int) -> NDArray[np.float32]:
    """Return zeros that start on a cache line, so that no whole load straddles two."""
    size = int(np.prod(shape))
    spare = np.zeros(size + WIDTH, np.float32)
    start = (-spare.ctypes.data // 4) % WIDTH
    return spare[start : start + size].reshape(shape)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


def _is_packed_float32(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


def _load(_: Any, array: Any, index: Any) -> Any:
    """Read lanes at a flat index of a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_lanes(array, types.intp), emit) if _is_packed_float32(array) else None


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write lanes at a flat index of a contiguous array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _lanes), emit) if _is_packed_float32(array) else None


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for the lanes at a flat index to be brought near. A bad index does no harm."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte_pointer = ir.IntType(8).as_pointer()
        address = builder.bitcast(_address(context, builder, signature, arguments), byte_pointer)
        call = ir.FunctionType(ir.VoidType(), [byte_pointer, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, call, "llvm.prefetch.p0")
        for_reading, second_level, as_data = _INDEX(0), _INDEX(2), _INDEX(1)
        builder.call(function, [address, for_reading, second_level, as_data])
        return context.get_dummy_value()

    return (types.none(array, types.intp), emit) if _is_packed_float32(array) else None


def _splat(_: Any, value: Any) -> Any:
    """Put one number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))

    return _lanes(types.float32), emit


def _total(_: Any, value: Any) -> Any:
    """Add the lanes up, in a fixed order and in double precision."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = ir.DoubleType()(0)
        for lane in range(WIDTH):
            term = builder.extract_element(arguments[0], _INDEX(lane))
            result = builder.fadd(result, builder.fpext(term, ir.DoubleType()))
        return result

    return types.float64(_lanes), emit


def _if_greater(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Lane by lane: `then` where left > right, else `otherwise`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return _lanes(_lanes, _lanes, _lanes, _lanes), emit


def _any_differ(_: Any, left: Any, right: Any) -> Any:
    """Tell whether the two differ in any lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("!=", *arguments), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, ir.IntType(WIDTH)(0))

    return types.boolean(_lanes, _lanes), emit


def _extreme(comparison: str) -> Any:
    def typer(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.select(builder.fcmp_ordered(comparison, *arguments), *arguments)

        return _lanes(_lanes, _lanes), emit

    return intrinsic(typer)


def _define_operator(symbol: Any, instruction: str) -> None:
    @type_callable(symbol)
    def _type(_: Any) -> Any:
        return lambda left, right: _lanes if left == right == _lanes else None

    @lower_builtin(symbol, _lanes, _lanes)
    def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return getattr(builder, instruction)(*arguments)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")

load: Callable[[NDArray[np.float32], int], Lanes] = intrinsic(_load)
store: Callable[[NDArray[np.float32], int, Lanes], None] = intrinsic(_store)
prefetch: Callable[[NDArray[np.float32], int], None] = intrinsic(_prefetch)
splat: Callable[[Any], Lanes] = intrinsic(_splat)
total: Callable[[Lanes], float] = intrinsic(_total)
if_greater: Callable[[Lanes, Lanes, Lanes, Lanes], Lanes] = intrinsic(_if_greater)
any_differ: Callable[[Lanes, Lanes], bool] = intrinsic(_any_differ)
larger: Callable[[Lanes, Lanes], Lanes] = _extreme(">")
smaller: Callable[[Lanes, Lanes], Lanes] = _extreme("<")
