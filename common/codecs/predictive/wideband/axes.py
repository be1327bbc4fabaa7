"""Subbands and antennas to coefficients: one unitary transform along each axis.

Each starts as the DFT, or the DCT for subbands, and turns toward the eigenvectors of what has been
decoded. That needs half the bits that the DFT does. An axis too long to learn keeps the DFT.
"""

import numpy as np

from common.codecs.predictive.rotations import (
    adjoint,
    along,
    jacobi_sweep,
    on_grid,
    product,
    toward_toeplitz,
)
from common.codecs.predictive.wideband.state import (
    AXES,
    LAYER,
    POLARISATION,
    POWER,
    REPORTS,
    TAP,
    Tables,
    WidebandState,
)
from common.numerics.copying import overwrite
from common.numerics.jit import kernel, subroutine
from common.types import Array, Complex, Real

LONGEST_LEARNED = 64
FORGET = 0.03
DOUBT_SHARE = 0.13  # of the power that is not known, which is added to a covariance's diagonal
TOEPLITZ_SHARE = 0.85
DAMPING = 0.75
COHERENCE = 0.02
FIRST_TURN = 3  # reports


def first_basis(axis: int, size: int) -> Complex:
    """Flat, and empty for an axis that is not learned."""
    if axis == LAYER or not 1 < size <= LONGEST_LEARNED:
        return np.zeros(0, np.complex128)
    if axis != TAP:
        return on_grid(np.fft.fft(np.eye(size), norm="ortho").ravel())
    cosines = np.cos(np.pi / size * np.outer(np.arange(size), np.arange(size) + 0.5))
    return on_grid((cosines / np.linalg.norm(cosines, axis=1, keepdims=True)).ravel() + 0j)


@subroutine
def _matrices(axes: Complex, tables: Tables, axis: int) -> tuple[Complex, Complex, int]:
    """A learned axis's basis and covariance, and the stride between its elements."""
    size, stride = tables.shape[axis], 1
    for later in range(axis + 1, AXES):
        stride *= tables.shape[later]
    start, stop = tables.starts[axis], tables.starts[axis + 1]
    return axes[0][start:stop].reshape(size, size), axes[1][start:stop].reshape(size, size), stride


@subroutine
def _is_learned(tables: Tables, axis: int) -> bool:
    return bool(tables.starts[axis + 1] > tables.starts[axis])


@kernel
def _transform(axes: Complex, tables: Tables, values: Complex, forward: bool) -> None:
    for user in range(len(values)):
        for axis in range(AXES):
            if _is_learned(tables, axis):
                basis, _, stride = _matrices(axes[user], tables, axis)
                matrix = basis if forward else adjoint(basis)
                overwrite(values[user], along(matrix, values[user], stride))


def _long_axes(shape: Array) -> list[int]:
    return [axis + 1 for axis, size in enumerate(shape.tolist()) if size > LONGEST_LEARNED]


def to_coefficients(axes: Complex, tables: Tables, directions: Complex) -> Complex:
    """From [users, rank, S, M] to [users, N]."""
    layers, polarisations, taps, rows, columns = tables.shape.tolist()
    values = directions.reshape(-1, layers, taps, polarisations, rows, columns).swapaxes(2, 3)
    if long := _long_axes(tables.shape):
        values = np.fft.fftn(values, axes=long, norm="ortho")
    values = values.copy().reshape(len(values), tables.places.shape[1])
    _transform(axes, tables, values, True)
    return values


def to_directions(axes: Complex, tables: Tables, coefficients: Complex) -> Complex:
    """The inverse of `to_coefficients`."""
    layers, polarisations, taps, rows, columns = shape = tables.shape.tolist()
    values = coefficients.copy()
    _transform(axes, tables, values, False)
    values = values.reshape(-1, *shape)
    if long := _long_axes(tables.shape):
        values = np.fft.ifftn(values, axes=long, norm="ortho")
    return values.swapaxes(2, 3).copy().reshape(-1, layers, taps, polarisations * rows * columns)


@subroutine
def learn_axes(state: WidebandState, tables: Tables, values: Complex, known: Real) -> None:
    """Add the decoded `values` to the covariances."""
    for axis in range(AXES):
        if not _is_learned(tables, axis):
            continue
        basis, covariance, stride = _matrices(state.axes, tables, axis)
        size = len(basis)
        for i in range(size):
            for j in range(i + 1):
                total = (1 - FORGET) * covariance[i, j]
                for block in range(0, len(values), size * stride):
                    for first in range(block, block + stride):
                        k = np.uint64(first + i * stride)
                        total += values[k] * values[np.uint64(first + j * stride)].conjugate()
                        if i == j:
                            total += DOUBT_SHARE * state.levels[POWER, k] * (1 - known[k])
                # Adding and taking 1 keeps an entry from decaying into subnormal numbers.
                total = total + (1 + 1j) - (1 + 1j)
                covariance[i, j], covariance[j, i] = total, total.conjugate()


@subroutine
def next_to_turn(state: WidebandState, tables: Tables) -> int:
    """An axis, or −1 for none. They take turns, which spreads the work evenly over the reports."""
    axis = POLARISATION + int(state.pooled[REPORTS]) % (AXES - POLARISATION)
    return axis if _is_learned(tables, axis) and state.pooled[REPORTS] >= FIRST_TURN else -1


@subroutine
def turn_axis(state: WidebandState, tables: Tables, axis: int) -> tuple[Complex, int]:
    """Turn a basis toward its eigenvectors. The filters must follow, by this matrix and stride."""
    basis, covariance, stride = _matrices(state.axes, tables, axis)
    gram = covariance.copy()
    if axis != POLARISATION:
        spaced = toward_toeplitz(product(product(adjoint(basis), gram), basis), TOEPLITZ_SHARE)
        gram = product(product(basis, spaced), adjoint(basis))
    turn = jacobi_sweep(gram, DAMPING, COHERENCE)
    overwrite(basis, product(turn, basis))
    overwrite(covariance, product(product(turn, covariance), adjoint(turn)))
    return turn, stride
