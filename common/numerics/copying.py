"""Copying an array inside a kernel."""

from typing import Any

from numba import types
from numba.core import cgutils

from common.numerics.lanes.arithmetic import operation


@operation
def overwrite(_: Any, target: Any, source: Any) -> Any:
    """`target[:] = source`, which Numba takes seconds to compile, for arrays that are alike.

    Both are C-ordered and of one type, and their sizes are not checked.
    """
    if not (target.layout == source.layout == "C" and target.dtype == source.dtype):
        return None

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pairs = zip(signature.args, values, strict=True)
        into, given = (context.make_array(kind)(context, builder, value) for kind, value in pairs)
        cgutils.raw_memmove(builder, into.data, given.data, into.nitems, into.itemsize)

    return types.none(target, source), emit
