"""The operations on lanes that move numbers about, each against NumPy."""

import numba
import numpy as np
import pytest
from draws import gaussian

from common.numerics.copying import overwrite
from common.numerics.lanes import (
    PAIRS,
    load_row,
    real_parts,
    spread,
    store_row,
    times,
    times_conjugate,
    transpose,
)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32, np.float64])
def test_transpose(dtype):
    square = np.arange(256).astype(dtype).reshape(16, 16)
    expected = square.T.copy()
    numba.njit(lambda square: transpose(square, (0, 0)))(square)
    np.testing.assert_array_equal(square, expected)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_complex_products_round_each_real_product_and_stop_at_the_end_of_a_row(dtype):
    @numba.njit
    def products(a, b, found):
        for m in range(0, len(a), PAIRS):
            x, y = load_row(a, (m,)), load_row(b, (m,))
            store_row(found, (2, m), times(x, spread(b[0])) * real_parts(y))
            store_row(found, (1, m), times_conjugate(x, y))
            store_row(found, (0, m), times(x, y))

    def by_parts(a, b):
        return (a.real * b.real - a.imag * b.imag) + 1j * (a.real * b.imag + a.imag * b.real)

    a, b = gaussian(2, 11).astype(dtype)
    found = np.full((4, 11), 7, dtype)
    products(a, b, found)
    expected = by_parts(a, b), by_parts(a, b.conj()), by_parts(a, b[0]) * b.real, np.full(11, 7)
    np.testing.assert_array_equal(found, expected)


def test_overwrite_copies_a_whole_array_and_refuses_another_type():
    copy, source, target = (
        numba.njit(lambda a, b: overwrite(a, b)),
        gaussian(3, 5),
        gaussian(4, 5, seed=1),
    )
    last = target[3].copy()
    copy(target[:3], source)
    np.testing.assert_array_equal(target, [*source, last])
    with pytest.raises(numba.TypingError):
        copy(target[:3], source.astype(np.complex64))
