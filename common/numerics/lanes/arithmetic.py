"""The type of lanes, its operators, and the helpers that emit its LLVM instructions."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
PAIRS = LANES // 2  # the complex numbers that lanes hold

INT = ir.IntType(32)


class Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, LANES))


def shuffle(builder: Any, first: Any, second: Any, order: Sequence[int]) -> Any:
    indices = ir.Constant(ir.VectorType(INT, len(order)), list(order))
    return builder.shuffle_vector(first, second, indices)


def repeat(builder: Any, number: Any) -> Any:
    one = builder.insert_element(ir.VectorType(number.type, LANES)(None), number, INT(0))
    return shuffle(builder, one, one, [0] * LANES)


def as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: Lanes) -> Any:
    if given == wanted:
        return value
    return repeat(builder, context.cast(builder, value, given, wanted.dtype))


def common_type(*operands: Any) -> Lanes | None:
    """The one type of lanes among operands that are lanes or numbers."""
    kinds = {operand for operand in operands if not isinstance(operand, types.Number)}
    kind = kinds.pop() if len(kinds) == 1 else None
    return kind if isinstance(kind, Lanes) else None


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    shape = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), arguments)


def suffix(dtype: Any) -> str:
    return f"v{LANES}{'f' if isinstance(dtype, types.Float) else 'i'}{dtype.bitwidth}"


def _define(function: Any, for_floats: str, for_integers: str, *comparison: str) -> None:
    def typer(left: Any, right: Any) -> Lanes | None:
        lanes = common_type(left, right)
        return Lanes(types.boolean) if lanes and comparison else lanes

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = common_type(*signature.args)
        assert lanes
        pairs = zip(values, signature.args, strict=True)
        operands = [as_lanes(context, builder, *pair, lanes) for pair in pairs]
        name = for_floats if isinstance(lanes.dtype, types.Float) else for_integers
        return getattr(builder, name)(*comparison, *operands)

    type_callable(function)(lambda context: typer)
    for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(function, *operands)(emit)


for _name in ("add", "sub", "mul"):
    _define(getattr(operator, _name), f"f{_name}", _name)
    _define(getattr(operator, f"i{_name}"), f"f{_name}", _name)
_define(operator.truediv, "fdiv", "")
_define(operator.and_, "", "and_")
_define(operator.or_, "", "or_")
_define(operator.xor, "", "xor")
_define(operator.lshift, "", "shl")
_define(operator.rshift, "", "lshr")
_define(operator.lt, "fcmp_ordered", "icmp_unsigned", "<")
_define(operator.gt, "fcmp_ordered", "icmp_unsigned", ">")
_define(operator.eq, "fcmp_ordered", "icmp_unsigned", "==")


def operation(typer: Callable[..., Any]) -> Any:
    """An intrinsic, from a function of Numba types that gives a signature and its emitter."""
    return intrinsic(typer)
