"""Antennas to beams: one unitary transform along each of polarisation, rows and columns.

A long axis keeps the DFT. A short one, where the DFT leaks most, starts from it and turns toward
the eigenvectors of the reconstructions' covariance along that axis.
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
from common.codecs.predictive.state import ORDER, REPORTS, PredictiveState
from common.numerics.copying import overwrite
from common.numerics.jit import subroutine
from common.types import Array, Complex

LONGEST_LEARNED = 16
COVARIANCE_FORGET = 0.02
TOEPLITZ_SHARE = 0.5
DAMPING = 2.0  # slows the turn of two beams of like power
COHERENCE = 0.05  # the least squared correlation at which two beams turn
TURN_EVERY = 3  # reports


def learned_shape(shape: Array) -> Array | None:
    """The shape for this module's subroutines. None, if no axis learns, leaves them uncompiled."""
    return shape if ((shape > 1) & (shape <= LONGEST_LEARNED)).any() else None


def first_axes(shape: Array) -> Complex:
    """The DFT of each short axis, rounded so that every machine agrees, over zero covariances."""
    sizes = [size for size in shape if size <= LONGEST_LEARNED]
    bases = np.concatenate([np.fft.fft(np.eye(size), norm="ortho").ravel() for size in sizes])
    return np.stack([on_grid(bases), np.zeros_like(bases)])


@subroutine
def _matrices(axes: Complex, shape: Array, axis: int) -> tuple[Complex, Complex, int]:
    """A learned axis's basis and covariance, and the stride between its elements."""
    start, stride, size = 0, 1, shape[axis]
    for other in range(3):
        if other < axis and shape[other] <= LONGEST_LEARNED:
            start += shape[other] * shape[other]
        if other > axis:
            stride *= shape[other]
    stop = start + size * size
    return axes[0][start:stop].reshape(size, size), axes[1][start:stop].reshape(size, size), stride


@subroutine
def _widened(values: Complex) -> Complex:
    wide = np.empty(len(values), np.complex128)
    for i in range(len(values)):
        wide[i] = values[i]
    return wide


@subroutine
def to_beams(axes: Complex, shape: Array | None, values: Complex) -> Complex:
    """Apply the learned axes to a vector whose long axes are already transformed."""
    if shape is None:
        return values
    for axis in range(3):
        if 1 < shape[axis] <= LONGEST_LEARNED:
            basis, _, stride = _matrices(axes, shape, axis)
            values = along(basis, values, stride)
    return values


@subroutine
def from_beams(axes: Complex, shape: Array | None, beams: Complex) -> Complex:
    """The inverse of `to_beams`."""
    values = _widened(beams)
    if shape is None:
        return values
    for axis in range(3):
        if 1 < shape[axis] <= LONGEST_LEARNED:
            basis, _, stride = _matrices(axes, shape, axis)
            values = along(adjoint(basis), values, stride)
    return values


@subroutine
def adapt(state: PredictiveState, shape: Array | None) -> None:
    """Add the newest reconstruction to the covariances, and turn one axis and the history."""
    if shape is None:
        return
    history = state.history
    for axis in range(3):
        size = shape[axis]
        if not 1 < size <= LONGEST_LEARNED:
            continue
        basis, covariance, stride = _matrices(state.axes, shape, axis)
        values = along(adjoint(basis), _widened(history[0]), stride)
        for i in range(size):
            for j in range(i + 1):
                total = (1 - COVARIANCE_FORGET) * covariance[i, j]
                for block in range(0, len(values), size * stride):
                    for first in range(block, block + stride):
                        total += values[first + i * stride] * values[first + j * stride].conjugate()
                covariance[i, j], covariance[j, i] = total, total.conjugate()
        # The axes take turns, which spreads the work evenly over the intervals.
        if int(state.pooled[REPORTS]) % TURN_EVERY == axis:
            target = toward_toeplitz(covariance, TOEPLITZ_SHARE) if axis else covariance
            gram = product(basis, adjoint(product(basis, target)))
            turn = jacobi_sweep(gram, DAMPING, COHERENCE)
            overwrite(basis, product(turn, basis))
            for i in range(ORDER):
                values = along(turn, _widened(history[i]), stride)
                for beam in range(len(values)):
                    history[i, beam] = values[beam]
