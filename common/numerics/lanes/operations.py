"""What can be done with lanes besides arithmetic."""

from collections.abc import Sequence
from typing import Any

from numba import types

from common.numerics.lanes.arithmetic import (
    INT,
    LANES,
    PAIRS,
    Lanes,
    as_lanes,
    call,
    common_type,
    operation,
    repeat,
    shuffle,
    suffix,
)


@operation
def spread(_: Any, number: Any) -> Any:
    """The number in every lane, or a complex number in every pair."""
    if not isinstance(number, types.Complex):
        return Lanes(number)(number), lambda _, builder, __, values: repeat(builder, values[0])

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        real, imaginary = (repeat(builder, builder.extract_value(values[0], i)) for i in (0, 1))
        return shuffle(builder, real, imaginary, [0, LANES] * PAIRS)

    return Lanes(number.underlying_float)(number), emit


@operation
def where(_: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes of `mask`, and `other` in the rest. One of them may be a number."""
    lanes = common_type(chosen, other)
    assert lanes

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], signature.args[1:], strict=True)
        return builder.select(values[0], *(as_lanes(context, builder, *p, lanes) for p in pairs))

    return lanes(mask, chosen, other), emit


@operation
def convert(_: Any, lanes: Any, dtype: Any) -> Any:
    """Floats as floats of another width, or integers as narrower integers or as floats."""
    old, new = lanes.dtype, dtype.instance_type
    if isinstance(old, types.Float):
        name = "fpext" if new.bitwidth > old.bitwidth else "fptrunc"
    else:
        name = "uitofp" if isinstance(new, types.Float) else "trunc"

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, name)(values[0], context.get_value_type(Lanes(new)))

    return Lanes(new)(lanes, dtype), emit


@operation
def view(_: Any, lanes: Any, dtype: Any) -> Any:
    """The same bits, read as another type of the same width."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(signature.return_type))

    return Lanes(dtype.instance_type)(lanes, dtype), emit


@operation
def square_root(_: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return call(builder, f"llvm.sqrt.{suffix(lanes.dtype)}", values[0].type, values[0])

    return lanes(lanes), emit


@operation
def pair_total(_: Any, lanes: Any) -> Any:
    """The sum of the even lanes and the sum of the odd ones, by repeated halving."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums = values[0]
        while (half := sums.type.count // 2) > 1:
            halves = (range(half), range(half, 2 * half))
            sums = builder.fadd(*(shuffle(builder, sums, sums, order) for order in halves))
        pair = [builder.extract_element(sums, INT(i)) for i in range(2)]
        return context.make_tuple(builder, signature.return_type, pair)

    return types.UniTuple(lanes.dtype, 2)(lanes), emit


def picking(order: Sequence[int]) -> Any:
    """The operation that takes these of the 32 lanes of its two arguments."""

    def pick(_: Any, first: Any, second: Any) -> Any:
        return first(first, first), lambda _, builder, __, both: shuffle(
            builder, both[0], both[1], order
        )

    return operation(pick)


even_lanes = picking(range(0, 2 * LANES, 2))
odd_lanes = picking(range(1, 2 * LANES, 2))
