"""The codec interface over the kernels."""

import math

import numpy as np

from common.codecs.base import NOT_FINITE, checked_bits, received_mask, shaped_channel
from common.codecs.predictive import state as layout
from common.codecs.predictive.basis import first_axes, learned_shape
from common.codecs.predictive.decoder import advance_batch, guess_batch
from common.codecs.predictive.encoder import encode_batch
from common.codecs.predictive.fourier import unit_roots
from common.codecs.predictive.quantizer import trained_points
from common.codecs.predictive.state import PredictiveState
from common.codecs.predictive.variance import FIRST_MIX
from common.errors import CodecError, ScenarioError
from common.numerics.vectors import unit_rows
from common.radio.arrays import ArrayShape
from common.types import Array, Bits, Complex, Mask


def _first_state(shape: Array) -> PredictiveState:
    """One user about whom nothing is known: every beam is 0 with variance 1."""
    beams = int(shape.prod())
    levels = np.ones((layout.LEVELS, beams), np.float32)
    levels[[layout.DRIFT, layout.EVIDENCE]] = 0
    pooled = np.zeros(layout.POOLED)
    pooled[: layout.CLUES] = FIRST_MIX
    pooled[[layout.LEAD_GAIN, layout.LEAD_POWER]] = 0.5, 1
    return PredictiveState(
        history=np.zeros((layout.ORDER, beams), np.complex64),
        products=np.zeros((layout.PRODUCTS, beams), np.complex64),
        forecast=np.zeros((layout.ORDER + 2, beams), np.complex64),
        levels=levels,
        pooled=pooled,
        axes=first_axes(shape),
    )


class PredictiveTcq:
    """Codes each beam's miss from its prediction, with more bits where misses are larger.

    It is told the array's shape and a budget from M/4 to 4M bits (M by default), and nothing
    about the channel.

    >>> codec = PredictiveTcq(array=ArrayShape(4, 8, 2), bits=32)
    >>> codec.encode(codec.start(3), np.ones((3, 64))).shape
    (3, 32)
    """

    settling = 40

    def __init__(self, *, array: ArrayShape, bits: int | None = None) -> None:
        self.antennas = array.antennas
        self.bits = self.antennas if bits is None else bits
        fewest, most = math.ceil(self.antennas / 4), 4 * self.antennas
        if not fewest <= self.bits <= most:
            raise ScenarioError(
                f"bits: predictive-tcq takes M/4 to 4M bits, and {self.bits} is outside that; "
                f"with {self.antennas} antennas give {fewest} to {most}"
            )
        self._shape = np.array([array.polarisations, array.rows, array.columns], np.int64)
        self._forward, self._inverse = unit_roots(self._shape, -1), unit_roots(self._shape, 1)
        self._first = _first_state(self._shape)
        self._learned = learned_shape(self._shape)
        self._tables = self._first, self._shape, self._learned, trained_points()

    def start(self, users: int) -> PredictiveState:
        return PredictiveState._make(np.repeat(field[None], users, axis=0) for field in self._first)

    def encode(self, state: PredictiveState, h: Complex) -> Bits:
        h = shaped_channel(h, len(state.pooled), self.antennas).astype(np.complex128)
        bits = np.zeros((len(h), self.bits), np.uint8)
        if not encode_batch(state, *self._tables, self._forward, h, bits):
            raise CodecError(NOT_FINITE)
        return bits

    def advance(
        self, state: PredictiveState, bits: Bits, received: Mask | None = None
    ) -> PredictiveState:
        users = len(state.pooled)
        bits, received = checked_bits(bits, users, self.bits), received_mask(received, users)
        state = PredictiveState._make([field.copy() for field in state])
        advance_batch(state, *self._tables, bits, received)
        return state

    def direction(self, state: PredictiveState, ahead: int = 0) -> Complex:
        return unit_rows(guess_batch(state, self._shape, self._learned, self._inverse, ahead))
