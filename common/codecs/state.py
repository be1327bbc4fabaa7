"""Slice, merge and checksum the state of any codec, so that no codec has to."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Protocol, TypeVar, cast

import numpy as np
from zlib_ng.zlib_ng import crc32  # zlib's result, in a tenth of the time on a large state

from common.types import Array, Mask


class State(Protocol):
    """A codec's own named tuple of arrays with fixed types, each with the user axis first."""

    @property
    def _fields(self) -> tuple[str, ...]: ...

    def __iter__(self) -> Iterator[Array]: ...

    def __getitem__(self, index: int, /) -> Array: ...


S = TypeVar("S", bound=State)


def like(state: S, fields: Iterable[Array]) -> S:
    """A state of the same type with other fields."""
    return cast(S, cast(Any, state)._make(fields))


def users_of(state: State) -> int:
    return len(state[0])


def row(state: S, user: int) -> S:
    """One user's state as a batch of one, sharing the batch's memory."""
    return take(state, slice(user, user + 1))


def take(state: S, users: Array | slice) -> S:
    """Some users' state. With a slice it shares the batch's memory."""
    return like(state, [field[users] for field in state])


def merge(states: Sequence[S]) -> S:
    """Several batches as one."""
    if len(states) == 1:
        return states[0]
    return like(states[0], [np.concatenate(fields) for fields in zip(*states, strict=True)])


def select(mask: Mask, chosen: S, other: S) -> S:
    """`chosen` for the users in `mask`, and `other` for the rest."""
    if mask.all():
        return chosen
    if not mask.any():
        return other
    return like(
        chosen,
        [
            np.where(mask.reshape(-1, *[1] * (a.ndim - 1)), a, b)
            for a, b in zip(chosen, other, strict=True)
        ],
    )


def checksums(state: State) -> list[int]:
    """For each user, the CRC-32 of its fields, in order, each as little-endian bytes in C order."""
    crcs = [0] * users_of(state)
    for field in state:
        values = np.ascontiguousarray(field if sys.byteorder == "little" else field.byteswap())
        if len(crcs) == 1:
            crcs[0] = crc32(cast(Any, values), crcs[0])
        else:
            crcs = list(map(crc32, values.reshape(len(crcs), -1), crcs))
    return crcs


def checksum(state: State, user: int = 0) -> int:
    return checksums(row(state, user))[0]


def bytes_per_user(state: State) -> int:
    return sum(int(field[:1].nbytes) for field in state)
