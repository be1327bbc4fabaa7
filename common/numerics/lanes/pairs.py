"""Lanes as eight complex numbers, which lie in memory as pairs: real, imaginary.

Sums and real factors need nothing of this file. Products round as Numba's own do.
"""

from typing import Any

from common.numerics.lanes.arithmetic import LANES, operation, shuffle
from common.numerics.lanes.operations import picking

_REAL = [i & ~1 for i in range(LANES)]
_IMAGINARY = [i | 1 for i in range(LANES)]
_SWAPPED = [i ^ 1 for i in range(LANES)]
_IN_TURN = [i + i % 2 * LANES for i in range(LANES)]

first_pairs = picking([i // 2 + i % 2 * LANES for i in range(LANES)])
second_pairs = picking([i // 2 + i % 2 * LANES for i in range(LANES, 2 * LANES)])
swapped_pairs = picking([i ^ 1 for i in _IN_TURN])


@operation
def real_parts(_: Any, lanes: Any) -> Any:
    """Each number's real part in both of its lanes, where it serves as a real factor."""
    return lanes(lanes), lambda _, builder, __, one: shuffle(builder, one[0], one[0], _REAL)


def _product(for_real: str, for_imaginary: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = values
        straight = builder.fmul(a, shuffle(builder, b, b, _REAL))
        crossed = builder.fmul(shuffle(builder, a, a, _SWAPPED), shuffle(builder, b, b, _IMAGINARY))
        parts = [getattr(builder, name)(straight, crossed) for name in (for_real, for_imaginary)]
        return shuffle(builder, parts[0], parts[1], _IN_TURN)

    return operation(lambda _, a, b: (a(a, a), emit))


times = _product("fsub", "fadd")  # a·b
times_conjugate = _product("fadd", "fsub")  # a·conj(b)
