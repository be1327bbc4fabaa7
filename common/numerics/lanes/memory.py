"""Lanes to and from C-ordered arrays. An index is a tuple, and none is checked.

Lanes hold eight entries of a complex array, as their real and imaginary parts in turn.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from common.numerics.lanes.arithmetic import (
    INT,
    LANES,
    Lanes,
    call,
    operation,
    repeat,
    shuffle,
    suffix,
)


def _lanes_of(array: Any) -> Lanes:
    return Lanes(getattr(array.dtype, "underlying_float", array.dtype))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """A pointer to the lanes at array[index], and how many lanes that row fills from there on."""
    kind, index_kind = signature.args[:2]
    if kind.layout != "C" or len(index_kind) != kind.ndim:
        raise TypeError("lanes need a C-ordered array and an index for each of its axes")
    array = context.make_array(kind)(context, builder, values[0])
    pairs = zip(cgutils.unpack_tuple(builder, values[1]), index_kind, strict=True)
    index = [context.cast(builder, *pair, types.intp) for pair in pairs]
    pointer = cgutils.get_item_pointer(context, builder, kind, array, index)
    vector = context.get_value_type(_lanes_of(kind))
    left = builder.sub(cgutils.unpack_tuple(builder, array.shape)[-1], index[-1])
    if isinstance(kind.dtype, types.Complex):
        left = builder.add(left, left)
    return builder.bitcast(pointer, vector.as_pointer()), left


def _first(builder: Any, count: Any) -> Any:
    numbers = ir.Constant(ir.VectorType(count.type, LANES), list(range(LANES)))
    return builder.icmp_signed("<", numbers, repeat(builder, count))


@operation
def load(_: Any, array: Any, index: Any) -> Any:
    """The 16 entries from array[index] on, which must exist."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, _ = _address(context, builder, signature, values)
        return builder.load(pointer, align=1)

    return _lanes_of(array)(array, index), emit


@operation
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write the 16 entries from array[index] on, which must exist."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values)[0], align=1)

    return types.none(array, index, _lanes_of(array)), emit


@operation
def load_row(_: Any, array: Any, index: Any) -> Any:
    """Like `load`, with zeros past the end of the row."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer, left = _address(context, builder, signature, values)
        vector = context.get_value_type(signature.return_type)
        result = cgutils.alloca_once(builder, vector)
        with builder.if_else(builder.icmp_signed(">=", left, left.type(LANES))) as (whole, part):
            with whole:
                builder.store(builder.load(pointer, align=1), result)
            with part:
                name = f"llvm.masked.load.{suffix(_lanes_of(array).dtype)}.p0"
                rest = pointer, INT(1), _first(builder, left), vector(None)
                builder.store(call(builder, name, vector, *rest), result)
        return builder.load(result)

    return _lanes_of(array)(array, index), emit


@operation
def store_row(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Like `store`, stopping at the end of the row."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer, left = _address(context, builder, signature, values)
        with builder.if_else(builder.icmp_signed(">=", left, left.type(LANES))) as (whole, part):
            with whole:
                builder.store(values[2], pointer, align=1)
            with part:
                name = f"llvm.masked.store.{suffix(_lanes_of(array).dtype)}.p0"
                rest = values[2], pointer, INT(1), _first(builder, left)
                call(builder, name, ir.VoidType(), *rest)

    return types.none(array, index, _lanes_of(array)), emit


@operation
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring array[index] into the cache. It need not exist."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer, _ = _address(context, builder, signature, values)
        # The flags say that it is data, to be read, and soon.
        rest = builder.bitcast(pointer, cgutils.voidptr_t), INT(0), INT(3), INT(1)
        call(builder, "llvm.prefetch.p0", ir.VoidType(), *rest)

    return types.none(array, index), emit


@operation
def registers(_: Any, rows: Any) -> Any:
    """float32 [rows, 16] on the stack, for a literal count. It must not outlive its function.

    Nothing else can point to it, so LLVM keeps in registers the rows that constants index.
    """
    if not isinstance(rows, types.IntegerLiteral):
        return None
    kind = types.Array(types.float32, 2, "C")

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        room = cgutils.alloca_once(
            builder, ir.ArrayType(ir.FloatType(), rows.literal_value * LANES)
        )
        room.align = 64
        array = context.make_array(kind)(context, builder)
        shape, strides = (
            [context.get_constant(types.intp, size) for size in sizes]
            for sizes in ((rows.literal_value, LANES), (4 * LANES, 4))
        )
        data = builder.bitcast(room, array.data.type)
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=4, meminfo=None
        )
        return array._getvalue()

    return kind(rows), emit


def _interleave_in_tiles(builder: Any, rows: list[Any], side: int) -> list[Any]:
    """Interleave the upper and lower rows of each square tile; log2(side) rounds transpose it."""
    half = side // 2
    order = [i - i % side + i % side // 2 + i % 2 * LANES for i in range(LANES)]
    return [
        shuffle(builder, rows[row], rows[row + half], [i + skip for i in order])
        for row in range(LANES)
        if row % side < half
        for skip in (0, half)
    ]


def _swap_tiles(builder: Any, rows: list[Any], side: int) -> list[Any]:
    """In each square of four tiles, swap the two that lie off its diagonal."""
    order = [i + (LANES - side if i & side else 0) for i in range(LANES)]
    return [
        shuffle(builder, rows[row & ~side], rows[row | side], [i + (row & side) for i in order])
        for row in range(LANES)
    ]


@operation
def transpose(_: Any, array: Any, index: Any) -> Any:
    """Transpose, in place, the 16 × 16 entries from array[index] on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer, _ = _address(context, builder, signature, values)
        places = [builder.gep(pointer, [INT(i)]) for i in range(LANES)]
        rows = [builder.load(place, align=1) for place in places]
        # AVX2 shuffles cheaply only inside 128 bits, or by moving those whole.
        side = 128 // array.dtype.bitwidth
        for _ in range(side.bit_length() - 1):
            rows = _interleave_in_tiles(builder, rows, side)
        while side < LANES:
            rows, side = _swap_tiles(builder, rows, side), 2 * side
        for row, place in zip(rows, places, strict=True):
            builder.store(row, place, align=1)

    return types.none(array, index), emit
