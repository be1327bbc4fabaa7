"""The paper's two schemes: `tcq`, and `diff-tcq` with its translated, scaled constellation."""

import math
from typing import NamedTuple

import numpy as np

from common.codecs.base import (
    NOT_BINARY,
    NOT_FINITE,
    is_binary,
    received_mask,
    shaped_bits,
    shaped_channel,
)
from common.errors import CodecError
from common.numerics.jit import inlined, kernel, plain
from common.numerics.lanes import LANES, PAIRS, convert, load_row, prefetch, store
from common.numerics.matrices import whole_lanes
from common.numerics.vectors import unit_factors, unit_rows
from common.trellis.codes import TRELLISES, take_branch
from common.trellis.viterbi import search_kernel
from common.types import Array, Bits, Complex, Mask, Real

# Nearer to 1 the step would vanish, and the scheme would freeze on its first report.
LARGEST_EPSILON = 0.9995

# The entries of a batch that are searched at a time, so that their targets never leave the cache.
_PIECE = 2**14


def first_step(antennas: int) -> float:
    """δ = 1/√M, the scale of the constellation for a report that builds on nothing."""
    return 1 / math.sqrt(antennas)


def tracking_step(epsilon: float, antennas: int) -> float:
    """δ = √(π(1 − ε) / 2M): how far an entry of the unit-norm channel moves in an interval.

    >>> round(tracking_step(0.9881, antennas=100), 5)
    0.01367
    """
    return math.sqrt(math.pi * (1 - min(epsilon, LARGEST_EPSILON)) / (2 * antennas))


def settling_reports(step: float) -> int:
    """About how many steps of this length, on a unit vector, work off the first report's error."""
    return min(math.ceil(1.3 / step), 40)


@inlined
def translate_and_scale(centre: complex, step: float, point: complex) -> complex:
    """centre + δ·x, a constellation point moved to where the antenna last was."""
    return complex(centre.real + step * point.real, centre.imag + step * point.imag)


class TcqState(NamedTuple):
    centres: Complex  # [users, M] complex128: the points last chosen, not renormalised
    started: Mask  # [users]: whether any report has been received


class Tcq:
    """Quantizes h/‖h‖ afresh each interval, over the constellation scaled by 1/√M."""

    differential = False

    def __init__(self, *, antennas: int, constellation: str = "qpsk") -> None:
        self.antennas = antennas
        self.trellis = TRELLISES[constellation]
        self.bits = antennas * self.trellis.bits_per_stage
        successors, places, labels = self.trellis.coder
        self._coder = successors, places, self.trellis.points[labels]
        self._piece = LANES * max(_PIECE // (LANES * antennas), 1)
        # δ before and after a user's first report.
        self._steps = np.full(2, first_step(antennas))

    def start(self, users: int) -> TcqState:
        return TcqState(np.zeros((users, self.antennas), np.complex128), np.zeros(users, np.bool_))

    def encode(self, state: TcqState, h: Complex) -> Bits:
        centres, started = self._fields(state)
        users = len(started)
        h = shaped_channel(h, users, self.antennas)
        bits = np.empty((users, self.bits), np.uint8)
        target = np.empty((min(users, self._piece), whole_lanes(self.antennas)), np.complex64)
        frame = centres, started, self._steps, self.differential
        for first in range(0, users, self._piece):
            if not _search_target(*frame, h, first, target):
                raise CodecError(NOT_FINITE)
            search_kernel(self.trellis)(target, bits[first : first + self._piece])
        return bits

    def advance(self, state: TcqState, bits: Bits, received: Mask | None = None) -> TcqState:
        centres, started = self._fields(state)
        bits = shaped_bits(bits, len(started), self.bits)
        received = received_mask(received, len(started))
        moved = np.empty(centres.shape, np.complex128)
        frame = centres, started, self._steps, self.differential
        if not _move(*frame, *self._coder, bits, received, moved):
            raise CodecError(NOT_BINARY)
        return TcqState(moved, started | received)

    def direction(self, state: TcqState, ahead: int = 0) -> Complex:
        return unit_rows(state.centres)

    def reconstruction(self, state: TcqState) -> Complex:
        return state.centres

    def candidates(self, state: TcqState) -> Complex:
        centres = state.centres if self.differential else np.zeros_like(state.centres)
        steps = self._steps[state.started.astype(np.intp)]
        return np.asarray(centres[:, :, None] + steps[:, None, None] * self.trellis.points)

    def _fields(self, state: TcqState) -> tuple[Complex, Mask]:
        """The state's arrays, checked, since a kernel does not check its indices."""
        centres, started = plain(state.centres, np.complex128), plain(state.started, np.bool_)
        if centres.shape != (len(started), self.antennas):
            raise CodecError(
                f"the state has shape {centres.shape}, not ({len(started)}, {self.antennas}); "
                "give one that this codec's start or advance returned"
            )
        return centres, started


class DiffTcq(Tcq):
    """Centres each antenna's constellation on the point last chosen for it."""

    differential = True

    def __init__(self, *, antennas: int, constellation: str = "qpsk", epsilon: float) -> None:
        super().__init__(antennas=antennas, constellation=constellation)
        self._steps[1] = tracking_step(epsilon, antennas)
        self.settling = settling_reports(self._steps[1] / self._steps[0])


@kernel
def _search_target(
    centres: Complex,
    started: Mask,
    steps: Real,
    differential: bool,
    h: Complex,
    first: int,
    target: Complex,
) -> bool:
    """target = (h/‖h‖ − centre) / δ, the channel as the constellation sees it. False for NaN.

    It is for the users from `first` on, as many as it has rows, which are padded to whole lanes.
    """
    for user in range(first, min(first + len(target), len(h))):
        shift, scale = unit_factors(h, user)
        if math.isnan(scale):
            return False
        zoom = 1 / steps[1 if started[user] else 0]
        for m in range(0, h.shape[1], PAIRS):
            # In a large batch the rows have left the cache since the last interval.
            prefetch(h, (user + 2, m))
            prefetch(centres, (user + 2, m))
            prefetch(centres, (user + 2, m + PAIRS // 2))
            offset = convert(load_row(h, (user, m)), np.float64)
            offset = (offset if shift == 1 else offset * shift) * scale
            if differential:
                offset -= load_row(centres, (user, m))
            store(target, (user - first, m), convert(offset * zoom, np.float32))
    return True


@kernel
def _move(
    centres: Complex,
    started: Mask,
    steps: Real,
    differential: bool,
    successors: Array,
    places: tuple[int, ...],
    branch_points: Complex,
    bits: Bits,
    received: Mask,
    moved: Complex,
) -> bool:
    """Run the convolutional coder, and move each centre to its point. False for bits above 1."""
    for user in range(len(moved)):
        if not received[user]:
            for m in range(moved.shape[1]):
                moved[user, m] = centres[user, m]
            continue
        step = steps[1 if started[user] else 0]
        origin, report = np.uint64(0), bits[user]
        for m in range(moved.shape[1]):
            branch, origin = take_branch(successors, places, origin, report, m)
            centre = centres[user, m] if differential else 0j
            moved[user, m] = translate_and_scale(centre, step, branch_points[branch])
    return is_binary(bits)
