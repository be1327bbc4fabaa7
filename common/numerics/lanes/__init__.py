"""Sixteen numbers as one value inside a kernel, so that it is vectorised by construction.

Each operation is one LLVM vector instruction, which LLVM splits to fit the processor's
registers. The order of operations is the source's on every machine, and so is the rounding.
Lanes take + − * / & | ^ << >> < > == with lanes of the same type or with a number. Integer lanes
are unsigned. Nothing here can be called from Python.
"""

from common.numerics.lanes.arithmetic import LANES, PAIRS
from common.numerics.lanes.memory import load, load_row, registers, store, store_row, transpose
from common.numerics.lanes.operations import (
    convert,
    first_pairs,
    pair_total,
    second_pairs,
    spread,
    square_root,
    swapped_pairs,
    view,
    where,
)

__all__ = [
    "LANES",
    "PAIRS",
    "convert",
    "first_pairs",
    "load",
    "load_row",
    "pair_total",
    "registers",
    "second_pairs",
    "spread",
    "square_root",
    "store",
    "store_row",
    "swapped_pairs",
    "transpose",
    "view",
    "where",
]
