"""Small complex matrices that act along one axis of a flat array, alike on every machine."""

import numpy as np

from common.numerics.jit import subroutine
from common.numerics.lanes import PAIRS, load_row, spread, store_row, times
from common.numerics.vectors import power
from common.types import Array, Complex


def on_grid(values: Array) -> Array:
    """Rounded to multiples of 2⁻²⁴, so that machines agree whose sines or powers do not."""
    # Adding zero turns −0 into 0.
    return np.asarray(np.rint(values.view(np.float64) * 2**24) / 2**24 + 0.0).view(values.dtype)


@subroutine
def adjoint(matrix: Complex) -> Complex:
    result = np.empty(matrix.shape, np.complex128)
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            result[i, j] = matrix[j, i].conjugate()
    return result


@subroutine
def along(matrix: Complex, values: Complex, stride: int) -> Complex:
    """matrix @ x for every line x of the flat `values` whose elements are `stride` apart."""
    size, result = len(matrix), np.empty(len(values), np.complex128)
    # Lanes need neighbours in memory, so lines that lie in rows are taken as x @ matrixᵀ.
    if stride == 1:
        lines, rows = len(values) // size, np.empty((size, size), np.complex128)
        for i in range(size):
            for j in range(size):
                rows[i, j] = matrix[j, i]
        _multiply(values.reshape(lines, size), rows, result.reshape(lines, size))
        return result
    shape = len(values) // (size * stride), size, stride
    blocks, results = values.reshape(shape), result.reshape(shape)
    for block in range(len(blocks)):
        _multiply(matrix, blocks[block], results[block])
    return result


@subroutine
def _multiply(left: Complex, right: Complex, result: Complex) -> None:
    for i in range(len(left)):
        for column in range(0, right.shape[1], PAIRS):
            total = spread(0.0)
            for j in range(len(right)):
                total += times(load_row(right, (j, column)), spread(left[i, j]))
            store_row(result, (i, column), total)


@subroutine
def product(left: Complex, right: Complex) -> Complex:
    result = np.empty(right.shape, np.complex128)
    _multiply(left, right, result)
    return result


@subroutine
def toward_toeplitz(covariance: Complex, share: float) -> Complex:
    """Each entry moved toward the mean of its diagonal, as evenly spaced antennas would have it."""
    size, blended = len(covariance), covariance.copy()
    for lag in range(size):
        total = 0j
        for i in range(lag, size):
            total += covariance[i, i - lag]
        for i in range(lag, size):
            blended[i, i - lag] += share * (total * (1 / (size - lag)) - blended[i, i - lag])
            blended[i - lag, i] = blended[i, i - lag].conjugate()
    return blended


@subroutine
def _rotate(matrix: Complex, i: int, j: int, cosine: float, sine: complex) -> None:
    for k in range(len(matrix)):
        x, y = matrix[i, k], matrix[j, k]
        matrix[i, k], matrix[j, k] = cosine * x + sine * y, cosine * y - sine.conjugate() * x


@subroutine
def jacobi_sweep(gram: Complex, damping: float, coherence: float) -> Complex:
    """A unitary Q that brings Q·gram·Qᴴ nearer to diagonal. `gram` is overwritten with that.

    `damping` slows two beams of like power, and none turn whose squared correlation is under
    `coherence`: mixing them would save few bits and spoil the predictors that each has learned.
    """
    size = len(gram)
    turn = np.zeros((size, size), np.complex128)
    for i in range(size):
        turn[i, i] = 1
    for i in range(size):
        for j in range(i):
            a, b, cross = gram[i, i].real, gram[j, j].real, gram[i, j]
            both, half = abs(a * b) + 1e-18, (a - b) / 2
            if power(cross) <= coherence * both:
                continue
            reach = abs(half) + np.sqrt(half * half + power(cross) + damping * both)
            tangent = cross * ((1 if half >= 0 else -1) / reach)
            cosine = 1 / np.sqrt(1 + power(tangent))
            sine = tangent * cosine
            _rotate(turn, i, j, cosine, sine)
            _rotate(gram, i, j, cosine, sine)
            for k in range(size):
                x, y = gram[k, i], gram[k, j]
                gram[k, i], gram[k, j] = cosine * x + sine.conjugate() * y, cosine * y - sine * x
    return turn
