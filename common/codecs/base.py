"""The codec interface, and the argument checks that codecs share."""

import math
from typing import Any, Protocol

import numpy as np
from typing_extensions import TypeVar

from common.codecs.state import State, users_of
from common.errors import CodecError
from common.numerics.jit import kernel, plain
from common.types import Bits, Complex, Mask

OwnState = TypeVar("OwnState", bound=State, default=Any)


class Codec(Protocol[OwnState]):
    """A feedback scheme: immutable settings plus pure functions of a batch of users.

    Both ends call the same `advance` on the same bits, so they stay in lockstep by construction.
    Optionally, `candidates(state)` gives each antenna's next constellation [users, M, points]
    and `reconstruction(state)` the points last chosen [users, M], for the dashboard.
    `differential = False` says that the scheme does not rely on correlation over time, and
    `settling` how many reports it needs to reach its steady rate (else 20, or 0 with that flag).

    A codec with `wideband = True` takes channels [users, F, R, M], gives directions
    [users, S, rank, M], and has those sizes as `subcarriers`, `rx_antennas`, `subbands` and `rank`.
    Any other runs on a wideband cell as a copy for each subband and layer. A wideband codec with
    `horizon = N`, its report period, takes the handset's prediction for each of the N intervals in
    which the report will be used.
    """

    @property
    def antennas(self) -> int:
        """M, the station's antennas."""

    @property
    def bits(self) -> int:
        """Bits in one user's report, side information included."""

    def start(self, users: int) -> OwnState:
        """The state of `users` users before any report: a named tuple of arrays [users, ...]."""

    def encode(self, state: OwnState, h: Complex) -> Bits:
        """The handsets' reports.

        Parameters
        ----------
        state
            From `start` or `advance`. It is left as it was.
        h
            Complex channels [users, M] of any scale, with zeros for a user who is absent; if
            `wideband`, [users, F, R, M], or with a `horizon`, [users, N, F, R, M].

        Returns
        -------
        uint8 [users, bits] of zeros and ones.
        """

    def advance(self, state: OwnState, bits: Bits, received: Mask | None = None) -> OwnState:
        """The step that both ends take.

        Parameters
        ----------
        state
            From `start` or `advance`. It is left as it was.
        bits
            uint8 [users, bits] of zeros and ones.
        received
            bool [users], all true by default. The others coast, whatever their bits.

        Returns
        -------
        The state one report on.
        """

    def direction(self, state: OwnState, ahead: int = 0) -> Complex:
        """What the station knows of the channels.

        Parameters
        ----------
        state
            From `start` or `advance`.
        ahead
            How many reports on from that state the guess is for; if `wideband`, how many intervals.
            With a `horizon` they count from its first. A scheme may ignore it.

        Returns
        -------
        Complex [users, M] at unit norm; if `wideband`, [users, S, rank, M]. The built-in
        schemes give zeros before any report.
        """


NOT_FINITE = "h holds NaN or infinity; give zeros for a user who is absent"
NOT_BINARY = "bits holds values other than 0 and 1; unpack them first"


def shaped_channel(h: Complex, users: int, antennas: int) -> Complex:
    """`h` as a C-ordered complex64 or complex128 array, if it is [users, antennas]."""
    h = np.asarray(h)
    if h.shape != (users, antennas):
        raise CodecError(f"h has shape {h.shape}; give [users, antennas] = ({users}, {antennas})")
    if h.dtype.kind not in "biufc":
        raise CodecError(f"h holds {h.dtype}; give complex numbers")
    return plain(h, np.complex64 if h.dtype == np.complex64 else np.complex128)


def checked_channel(h: Complex, users: int, antennas: int) -> Complex:
    """Like `shaped_channel`, if `h` is also finite."""
    h = shaped_channel(h, users, antennas)
    if not _is_finite(h):
        raise CodecError(NOT_FINITE)
    return h


def checked_band(h: Complex, shape: tuple[int, ...]) -> Complex:
    """A wideband codec's channels, if they are finite numbers of this shape."""
    h = np.asarray(h)
    if h.shape != shape:
        axes = "users, N, F, R, M" if len(shape) == 5 else "users, F, R, M"
        raise CodecError(f"h has shape {h.shape}; give [{axes}] = {shape}")
    entries = math.prod(shape[1:])
    return checked_channel(h.reshape(len(h), entries), len(h), entries).reshape(shape)


def shaped_bits(bits: Bits, users: int, length: int) -> Bits:
    """`bits` as a C-ordered uint8 array, if it is [users, length] and no value changes by that."""
    bits = np.asarray(bits)
    if bits.shape != (users, length):
        raise CodecError(f"bits has shape {bits.shape}; give [users, bits] = ({users}, {length})")
    if bits.dtype != np.uint8 and not np.isin(bits, (0, 1)).all():
        raise CodecError(NOT_BINARY)
    return plain(bits, np.uint8)


def checked_bits(bits: Bits, users: int, length: int) -> Bits:
    """Like `shaped_bits`, if they are also zeros and ones."""
    bits = shaped_bits(bits, users, length)
    if not is_binary(bits):
        raise CodecError(NOT_BINARY)
    return bits


# In a handset that wakes once an interval, a NumPy reduction costs ten times what these do.
@kernel
def _is_finite(h: Complex) -> bool:
    finite = True
    for user in range(h.shape[0]):
        for m in range(h.shape[1]):
            finite &= h[user, m] - h[user, m] == 0
    return finite


@kernel
def is_binary(bits: Bits) -> bool:
    seen, flat = np.uint8(0), bits.reshape(bits.size)
    for i in range(len(flat)):
        seen |= flat[i]
    return bool(seen <= 1)


def received_mask(received: Mask | None, users: int) -> Mask:
    """`received` as a boolean array [users]; None means everyone."""
    if received is None:
        # A third of the time of `np.ones`, which is written in Python.
        everyone = np.empty(users, np.bool_)
        everyone.fill(True)
        return everyone
    mask = plain(received, np.bool_)
    if mask.shape != (users,):
        raise CodecError(f"received has shape {mask.shape}; give one flag a user, ({users},)")
    return mask


def coast(codec: Codec, state: State, reports: int = 1) -> State:
    """The state after some reports that never came."""
    users = users_of(state)
    for _ in range(reports):
        state = codec.advance(
            state, np.zeros((users, codec.bits), np.uint8), received=np.zeros(users, np.bool_)
        )
    return state
