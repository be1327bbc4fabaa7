"""Ungerboeck's trellises, their constellations and the convolutional coder."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from common.numerics.jit import inlined, kernel, plain
from common.types import Array, Bits, Complex, Real


class Coder(NamedTuple):
    """The convolutional coder, for a kernel. A branch is numbered 8 × state + input."""

    # For each input, a word whose bytes are 8 × the next state. A stage then waits on the last
    # for a shift, and not for a load.
    successors: Array
    places: tuple[int, ...]  # the value of each bit of an input; a tuple's length is a constant
    labels: Bits  # [branch]


@dataclass(frozen=True, eq=False)
class Trellis:
    """A branch leaves `state` on `input`, reaches `next_state` and emits `points[label]`."""

    next_state: Bits  # [state, input]
    label: Bits  # [state, input]
    points: Complex  # [label], mean power 1

    @cached_property
    def bits_per_stage(self) -> int:
        return int(self.label.shape[1]).bit_length() - 1

    @cached_property
    def arrivals(self) -> Array:
        """The branches into each state, lowest first: [state, i, (origin, label, branch)].

        A branch's number is origin × inputs + input.
        """
        states, inputs = self.label.shape
        if (np.bincount(self.next_state.ravel(), minlength=states) != inputs).any():
            raise ValueError("as many branches must enter each state as leave it")
        branch = np.argsort(self.next_state.ravel(), kind="stable").reshape(states, inputs)
        return np.stack([branch // inputs, self.label.ravel()[branch], branch], -1).astype(
            np.uint16
        )

    @cached_property
    def cost_terms(self) -> Real:
        """[label, (a, b, c)]: |x + jy − point|² is ax + by + c plus a term common to all labels."""
        real, imaginary = self.points.real, self.points.imag
        energy = (real * real + imaginary * imaginary).astype(np.float32)
        return np.stack([-2 * real, -2 * imaginary, energy - energy.min()], -1).astype(np.float32)

    @cached_property
    def coder(self) -> Coder:
        states, inputs = self.label.shape
        if max(states, inputs) > 8:
            raise ValueError("the coder takes at most 8 states and 8 inputs")
        reached, labels = np.zeros((2, 8, 8), np.uint8)
        reached[:inputs, :states], labels[:states, :inputs] = 8 * self.next_state.T, self.label
        places = tuple(2**i for i in reversed(range(self.bits_per_stage)))
        return Coder(reached.view("<u8").ravel(), places, labels.ravel())

    def labels(self, bits: Bits) -> Bits:
        """The convolutional coder: bits [users, stages × bits_per_stage] to labels, from state 0.

        A stage's first bit is its input's highest. This is the paper's worked example:

        >>> TRELLISES["qpsk"].labels(np.array([[1, 0, 0]], dtype=np.uint8))
        array([[2, 1, 2]], dtype=uint8)
        """
        labels = np.empty((bits.shape[0], bits.shape[1] // self.bits_per_stage), np.uint8)
        _walk(*self.coder, plain(bits, np.uint8), labels)
        return labels


@inlined
def take_branch(
    successors: Array, places: tuple[int, ...], origin: np.uint64, bits: Bits, stage: int
) -> tuple[np.uint64, np.uint64]:
    """The branch that a stage's bits choose from `origin`, 8 × a state, and the next origin."""
    value = np.uint64(0)
    for i in range(len(places)):
        value += np.uint64(places[i] * (bits[np.uint64(stage * len(places) + i)] & 1))
    return origin + value, successors[value] >> origin & np.uint64(63)


@kernel
def _walk(
    successors: Array, places: tuple[int, ...], label: Bits, bits: Bits, labels: Bits
) -> None:
    for user in range(labels.shape[0]):
        origin, report = np.uint64(0), bits[user]
        for stage in range(labels.shape[1]):
            branch, origin = take_branch(successors, places, origin, report, stage)
            labels[user, stage] = label[branch]


def _qpsk() -> Trellis:
    return Trellis(
        next_state=np.array([[0, 1], [2, 3], [0, 1], [2, 3]], np.uint8),
        label=np.array([[0, 2], [1, 3], [2, 0], [3, 1]], np.uint8),
        points=np.array([1, 1j, -1, complex(0, -1)]),
    )


def _8psk() -> Trellis:
    # √½ is correctly rounded on every machine, which exp(jπ/4) need not be.
    r = math.sqrt(0.5)
    parts = [(1, 0), (r, r), (0, 1), (-r, r), (-1, 0), (-r, -r), (0, -1), (r, -r)]
    even = np.array([[0, 4, 2, 6], [4, 0, 6, 2], [2, 6, 0, 4], [6, 2, 4, 0]], np.uint8)
    return Trellis(
        next_state=np.array([[0, 1, 2, 3], [4, 5, 6, 7]] * 4, np.uint8),
        label=np.stack([even, even + 1], axis=1).reshape(8, 4),
        points=np.array([complex(*point) for point in parts]),
    )


def _16qam() -> Trellis:
    """The 8PSK trellis with an uncoded first bit, over Ungerboeck's partition of 16QAM."""
    points = np.empty(16, np.complex128)
    for a, b in np.ndindex(4, 4):
        label = a // 2 * 8 + (a // 2 + b // 2) % 2 * 4 + a % 2 * 2 + (a + b) % 2
        points[label] = complex((2 * a - 3) / math.sqrt(10), (2 * b - 3) / math.sqrt(10))
    coded = _8psk()
    return Trellis(
        next_state=np.hstack([coded.next_state, coded.next_state]),
        label=np.hstack([coded.label, coded.label + 8]),
        points=points,
    )


TRELLISES = {"qpsk": _qpsk(), "8psk": _8psk(), "16qam": _16qam()}
