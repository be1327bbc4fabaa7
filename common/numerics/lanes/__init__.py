"""Sixteen numbers as one value inside a kernel, so that it is vectorised by construction.

Each operation is one LLVM vector instruction, which LLVM splits to fit the processor's
registers. The order of operations is the source's on every machine, and so is the rounding.
Lanes take + − * / & | ^ << >> < > == with lanes of the same type or with a number. Integer lanes
are unsigned. Nothing here can be called from Python.
"""

from common.numerics.lanes.arithmetic import LANES, PAIRS
from common.numerics.lanes.memory import (
    load,
    load_row,
    prefetch,
    registers,
    store,
    store_row,
    transpose,
)
from common.numerics.lanes.operations import (
    convert,
    even_lanes,
    odd_lanes,
    pair_total,
    spread,
    square_root,
    view,
    where,
)
from common.numerics.lanes.pairs import (
    first_pairs,
    real_parts,
    second_pairs,
    swapped_pairs,
    times,
    times_conjugate,
)

__all__ = [
    "LANES",
    "PAIRS",
    "convert",
    "even_lanes",
    "first_pairs",
    "load",
    "load_row",
    "odd_lanes",
    "pair_total",
    "prefetch",
    "real_parts",
    "registers",
    "second_pairs",
    "spread",
    "square_root",
    "store",
    "store_row",
    "swapped_pairs",
    "times",
    "times_conjugate",
    "transpose",
    "view",
    "where",
]
