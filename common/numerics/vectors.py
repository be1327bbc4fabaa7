"""Normalisation that works at any scale, and the products that kernels share."""

import math

import numpy as np

from common.numerics.jit import inlined, kernel, plain
from common.numerics.lanes import PAIRS, convert, load_row, pair_total, spread, store_row
from common.types import Complex


def unit_rows(vectors: Complex) -> Complex:
    """Each vector along the last axis at unit norm, as complex128. A zero vector stays zero.

    There is no absolute epsilon, and a row's result depends neither on the other rows nor on
    the machine.

    >>> unit_rows(np.array([[3e-200, 4e-200j], [0, 0]])).round(3)
    array([[0.6+0.j , 0. +0.8j],
           [0. +0.j , 0. +0.j ]])
    """
    rows = plain(vectors, np.complex128)
    if rows.ndim != 2:
        return unit_rows(rows.reshape(-1, rows.shape[-1])).reshape(rows.shape)
    unit = np.empty(rows.shape, np.complex128)
    _unit_rows(rows, unit)
    return unit


@inlined
def unit_factors(rows: Complex, row: int) -> tuple[float, float]:
    """Two factors that, applied in turn, bring a row to unit norm. NaN if it is not finite.

    The first is a power of two that keeps the squares from overflowing or vanishing.
    """
    shift = 1.0
    while True:
        squares = spread(0.0)
        for i in range(0, rows.shape[1], PAIRS):
            values = convert(load_row(rows, (row, i)), np.float64)
            if shift != 1:
                values *= shift
            squares += values * values
        real, imaginary = pair_total(squares)
        power = real + imaginary
        if 1e-200 < power < 1e200 or shift != 1:
            break
        shift = 2.0**600 if power < 1 else 2.0**-600
    if power == 0:
        return 1.0, 0.0
    return shift, 1 / math.sqrt(power) if power < math.inf else math.nan


@kernel
def _unit_rows(rows: Complex, unit: Complex) -> None:
    for row in range(rows.shape[0]):
        shift, scale = unit_factors(rows, row)
        for i in range(0, rows.shape[1], PAIRS):
            store_row(unit, (row, i), load_row(rows, (row, i)) * shift * scale)


@inlined
def power(value: complex) -> float:
    """|value|², without the library call behind `abs`."""
    return value.real * value.real + value.imag * value.imag


@inlined
def inner(a: Complex, b: Complex) -> complex:
    """a·bᴴ for two vectors, summed in order."""
    total = 0j
    for m in range(a.size):
        total += a[m] * b[m].conjugate()
    return total
