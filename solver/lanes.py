"""Sixteen float32 values that move through arithmetic together, for use inside kernels.

The compiler will not vectorise stencils over many arrays reliably, so we say it outright. LLVM
lowers the type to whatever the processor has. Loads and stores check no bounds: callers pad.
"""

import operator
import platform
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
_LANE_NUMBERS = ir.VectorType(_INDEX, WIDTH)
_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")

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


def _first_lanes(builder: Any, count: Any) -> Any:
    first = builder.insert_element(_LANE_NUMBERS(None), count, _INDEX(0))
    counts = builder.shuffle_vector(first, first, _LANE_NUMBERS(None))
    return builder.icmp_signed("<", _LANE_NUMBERS(list(range(WIDTH))), counts)


def _call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    call = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, call, name), arguments)


def _load_first(_: Any, array: Any, index: Any, count: Any) -> Any:
    """Read no more than `count` values, so that the array needs no padding. The rest are zero."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        wanted = _first_lanes(builder, arguments[2])
        name = f"llvm.masked.load.v{WIDTH}f32.p0"
        return _call(builder, name, _VECTOR, address, _INDEX(4), wanted, _VECTOR(None))

    return (_lanes(array, types.intp, types.int32), emit) if _is_packed_float32(array) else None


def _store_first(_: Any, array: Any, index: Any, value: Any, count: Any) -> Any:
    """Write no more than `count` values."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        wanted = _first_lanes(builder, arguments[3])
        name = f"llvm.masked.store.v{WIDTH}f32.p0"
        # A masked store is ten times slower than a plain one on AMD's processors before Zen 4.
        is_whole = builder.icmp_signed(">=", arguments[3], _INDEX(WIDTH))
        with builder.if_else(is_whole) as (whole, part):
            with whole:
                builder.store(arguments[2], address, align=4)
            with part:
                _call(builder, name, ir.VoidType(), arguments[2], address, _INDEX(4), wanted)
        return context.get_dummy_value()

    signature = types.none(array, types.intp, _lanes, types.int32)
    return (signature, emit) if _is_packed_float32(array) else None


def _if_among_first(_: Any, count: Any, then: Any, otherwise: Any) -> Any:
    """Take `count` lanes from `then`, and the rest from `otherwise`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(_first_lanes(builder, arguments[0]), *arguments[1:])

    return _lanes(types.int32, _lanes, _lanes), emit


def _joined(_: Any, left: Any, right: Any, first: Any) -> Any:
    """Lay two sets of lanes end to end, and take those from a place that is a constant."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = [first.literal_value + lane for lane in range(WIDTH)]
        return builder.shuffle_vector(*arguments[:2], _LANE_NUMBERS(places))

    return (_lanes(_lanes, _lanes, first), emit) if hasattr(first, "literal_value") else None


def _transpose(_: Any, source: Any, first: Any, target: Any, at: Any) -> Any:
    """Copy a square of lanes by lanes from one flat index to another, with its rows as columns."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def place(offset: int, row: int, column: int, kind: Any) -> Any:
            array = context.make_array(signature.args[offset])(context, builder, arguments[offset])
            start = builder.gep(array.data, [arguments[offset + 1]])
            start = builder.gep(start, [_INDEX(row * WIDTH + column)])
            return builder.bitcast(start, kind.as_pointer())

        def shuffled(one: Any, other: Any, lanes: list[int]) -> Any:
            return builder.shuffle_vector(one, other, ir.VectorType(_INDEX, len(lanes))(lanes))

        def stacked(row: int, column: int) -> Any:
            a, b, c, d = (
                builder.load(
                    place(0, source_row, column, ir.VectorType(ir.FloatType(), 4)), align=4
                )
                for source_row in range(row, WIDTH, 4)
            )
            eight = list(range(8))
            return shuffled(shuffled(a, b, eight), shuffled(c, d, eight), list(range(WIDTH)))

        # Every processor is quick at shuffling within groups of four, so the loads do the rest.
        zipped = [lane // 4 * 4 + lane % 4 // 2 + lane % 2 * WIDTH for lane in range(WIDTH)]
        for column in range(0, WIDTH, 4):
            rows = [stacked(row, column) for row in range(4)]
            for _ in range(2):
                rows = [
                    shuffled(one, other, [lane + start for lane in zipped])
                    for one, other in zip(rows[:2], rows[2:], strict=True)
                    for start in (0, 2)
                ]
            for row, values in enumerate(rows, column):
                builder.store(values, place(2, row, 0, _VECTOR), align=4)
        return context.get_dummy_value()

    is_packed = _is_packed_float32(source) and _is_packed_float32(target)
    return (types.none(source, types.intp, target, types.intp), emit) if is_packed else None


def _flush_subnormals(_: Any, wanted: Any) -> Any:
    """Say whether this thread takes results under 1e-38 as zero, and return whether it did.

    The fringe of a plume is full of them, and x86 processors are slow at them.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not _IS_X86:
            return arguments[0]
        register = cgutils.alloca_once(builder, _INDEX)
        flush = _INDEX(0x8000)
        address = builder.bitcast(register, ir.IntType(8).as_pointer())
        _call(builder, "llvm.x86.sse.stmxcsr", ir.VoidType(), address)
        before = builder.load(register)
        on = builder.or_(before, flush)
        off = builder.and_(before, builder.not_(flush))
        builder.store(builder.select(arguments[0], on, off), register)
        _call(builder, "llvm.x86.sse.ldmxcsr", ir.VoidType(), address)
        return builder.icmp_unsigned("==", before, on)

    return types.boolean(types.boolean), emit


def _prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask for the lanes at a flat index to be brought near. A bad index does no harm."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        byte_pointer = ir.IntType(8).as_pointer()
        address = builder.bitcast(_address(context, builder, signature, arguments), byte_pointer)
        for_reading = _INDEX(0)
        second_level = _INDEX(2)
        as_data = _INDEX(1)
        _call(
            builder, "llvm.prefetch.p0", ir.VoidType(), address, for_reading, second_level, as_data
        )
        return context.get_dummy_value()

    return (types.none(array, types.intp), emit) if _is_packed_float32(array) else None


def _splat(_: Any, value: Any) -> Any:
    """Put one number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, first, _LANE_NUMBERS(None))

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


def _power_of_two(_: Any, shifted: Any) -> Any:
    """Return 2 to the power of each lane's whole number, which is held in its last nine bits."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        biased = builder.add(
            builder.bitcast(arguments[0], _LANE_NUMBERS), _LANE_NUMBERS([127] * WIDTH)
        )
        return builder.bitcast(builder.shl(biased, _LANE_NUMBERS([23] * WIDTH)), _VECTOR)

    return _lanes(_lanes), emit


def _square_root(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, f"llvm.sqrt.v{WIDTH}f32", _VECTOR, arguments[0])

    return _lanes(_lanes), emit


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
load_first: Callable[[NDArray[np.float32], int, int], Lanes] = intrinsic(_load_first)
store_first: Callable[[NDArray[np.float32], int, Lanes, int], None] = intrinsic(_store_first)
if_among_first: Callable[[int, Lanes, Lanes], Lanes] = intrinsic(_if_among_first)
joined: Callable[[Lanes, Lanes, int], Lanes] = intrinsic(prefer_literal=True)(_joined)
transpose: Callable[[NDArray[np.float32], int, NDArray[np.float32], int], None] = intrinsic(
    _transpose
)
flush_subnormals: Callable[[bool], bool] = intrinsic(_flush_subnormals)
prefetch: Callable[[NDArray[np.float32], int], None] = intrinsic(_prefetch)
splat: Callable[[Any], Lanes] = intrinsic(_splat)
total: Callable[[Lanes], float] = intrinsic(_total)
if_greater: Callable[[Lanes, Lanes, Lanes, Lanes], Lanes] = intrinsic(_if_greater)
any_differ: Callable[[Lanes, Lanes], bool] = intrinsic(_any_differ)
power_of_two: Callable[[Lanes], Lanes] = intrinsic(_power_of_two)
square_root: Callable[[Lanes], Lanes] = intrinsic(_square_root)
larger: Callable[[Lanes, Lanes], Lanes] = _extreme(">")
smaller: Callable[[Lanes, Lanes], Lanes] = _extreme("<")
