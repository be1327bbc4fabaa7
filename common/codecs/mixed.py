"""Two settings of one scheme as one codec, for a batch whose users do not all have the same."""

from collections.abc import Callable

import numpy as np

from common.codecs.adapter import CellCodec
from common.codecs.base import received_mask
from common.codecs.state import State, like, take
from common.errors import ScenarioError
from common.types import Array, Bits, Complex, Mask


class MixedCodec(CellCodec):
    """The users in `mask` have the first codec, and the others the second. The batch is fixed."""

    def __init__(self, mask: Mask, first: CellCodec, second: CellCodec) -> None:
        super().__init__(first.inner, first.dimensions, first.period, first.copies)
        self._groups = ((first, np.flatnonzero(mask)), (second, np.flatnonzero(~mask)))
        self._order = np.argsort(np.concatenate([rows for _, rows in self._groups]))

    def start(self, users: int) -> State:
        return self._state(lambda codec, rows: codec.start(len(rows)))

    def encode(self, state: State, h: Complex) -> Bits:
        return self._joined(*[c.encode(take(state, rows), h[rows]) for c, rows in self._groups])

    def advance(self, state: State, bits: Bits, received: Mask | None = None) -> State:
        mask = received_mask(received, len(bits))
        return self._state(lambda c, rows: c.advance(take(state, rows), bits[rows], mask[rows]))

    def direction(self, state: State, ahead: int = 0) -> Complex:
        return self._joined(*[c.direction(take(state, rows), ahead) for c, rows in self._groups])

    def _state(self, make: Callable[[CellCodec, Array], State]) -> State:
        first, second = (make(codec, rows) for codec, rows in self._groups)
        return like(first, map(self._joined, first, second))

    def _joined(self, *parts: Array) -> Array:
        return np.asarray(np.concatenate(parts)[self._order])


def require_alike(first: CellCodec, second: CellCodec) -> None:
    if (first.bits, first.state_bytes) != (second.bits, second.state_bytes):
        raise ScenarioError(
            "indoor_share: this scheme's bits or state change size with the speed, so indoor and "
            "outdoor users cannot share a run; use 0 or 1"
        )
