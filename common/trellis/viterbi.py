"""The Viterbi search for the trellis path nearest to a target, sixteen users at a time."""

import hashlib
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from common.numerics.jit import inlined, inlined_early, kernel, scratch
from common.numerics.lanes import (
    LANES,
    convert,
    load,
    registers,
    spread,
    store,
    store_row,
    transpose,
    where,
)
from common.numerics.matrices import whole_lanes
from common.trellis.codes import Trellis
from common.types import Array, Bits, Complex, Real


def search(trellis: Trellis, target: Complex) -> Bits:
    """Bits of the path from state 0 that minimises Σ |target − point|², for target [users, M].

    Metrics are single precision. Ties go to the lowest state, then the lowest input. Each user
    has a lane of one and the same kernel, and so gets the same bits alone as in any batch.

    >>> from common.trellis.codes import TRELLISES
    >>> search(TRELLISES["qpsk"], np.array([[-1, 1j, -1]]))
    array([[1, 0, 0]], dtype=uint8)
    """
    users, stages = np.shape(target)
    padded = np.zeros((users, whole_lanes(stages)), np.complex64)
    padded[:, :stages] = target
    bits = np.empty((users, stages * trellis.bits_per_stage), np.uint8)
    search_kernel(trellis)(padded, bits)
    return bits


@cache
def search_kernel(trellis: Trellis) -> Callable[[Complex, Bits], None]:
    """`search` as a kernel, with the trellis's tables as constants so that LLVM writes them out.

    It fills `bits` from the first rows of a complex64 target, which are padded to whole lanes.
    """
    arrivals, cost_terms, width = trellis.arrivals, trellis.cost_terms, trellis.bits_per_stage
    states, labels = len(arrivals), len(cost_terms)

    def search_groups(target: Complex, bits: Bits) -> None:
        stages = bits.shape[1] // width
        # Each holds lanes one after another, with a user in each lane.
        parts = scratch((2 * stages + LANES) * LANES, np.float32)
        survivor = scratch(stages * states * LANES, np.uint16)
        path = scratch((stages * width + LANES) * LANES, np.uint8)
        tile = registers(LANES)
        room = registers(states), registers(states), registers(labels)
        for first in range(0, len(bits), LANES):
            group = min(LANES, len(bits) - first)
            for i in range(0, 2 * stages, LANES):
                for lane in range(LANES):
                    store(tile, (lane, 0), load(target, (first + min(lane, group - 1), i // 2)))
                transpose(tile, (0, 0))
                for row in range(LANES):
                    store(parts, ((i + row) * LANES,), load(tile, (row, 0)))
            state = _forward(arrivals, cost_terms, stages, parts, room, survivor)
            _trace_back(state, states, width, stages, survivor, path)
            for i in range(0, stages * width, LANES):
                transpose(path, (i * LANES,))
                for lane in range(group):
                    store_row(bits, (first + lane, i), load(path, ((i + lane) * LANES,)))

    # Numba names a cache file after its function, and two trellises must never share one.
    digest = hashlib.sha256(arrivals.tobytes() + cost_terms.tobytes()).hexdigest()
    search_groups.__qualname__ = f"search_{digest[:16]}"
    return kernel(search_groups)


@inlined
def _times(lanes: Any, factor: float) -> Any:
    """For a factor of 0 it is −0, the one number whose addition LLVM leaves out."""
    return lanes * factor if factor else spread(np.float32(-0.0))


@inlined_early
def _forward(
    arrivals: Array, cost_terms: Real, stages: int, parts: Real, room: Any, survivor: Array
) -> Any:
    """Add, compare, select. Notes each state's surviving branch, and returns the best state."""
    states, inputs, _ = arrivals.shape
    metric, new, costs = room
    for state in range(states):
        store(metric, (state, 0), spread(np.float32(np.inf if state else 0)))
    for stage in range(stages):
        x, y = load(parts, (2 * stage * LANES,)), load(parts, ((2 * stage + 1) * LANES,))
        for label in range(len(cost_terms)):
            cost = _times(x, cost_terms[label, 0]) + _times(y, cost_terms[label, 1])
            store(costs, (label, 0), cost + _times(spread(np.float32(1)), cost_terms[label, 2]))
        for state in range(states):
            best, chosen = spread(np.float32(np.inf)), spread(arrivals[state, 0, 2])
            for i in range(inputs):
                total = load(metric, (arrivals[state, i, 0], 0))
                total += load(costs, (arrivals[state, i, 1], 0))
                chosen = where(total < best, arrivals[state, i, 2], chosen)
                best = where(total < best, total, best) if i else total
            store(new, (state, 0), best)
            store(survivor, ((stage * states + state) * LANES,), chosen)
        # Only differences matter, and small metrics keep their precision on a long path.
        for state in range(states):
            store(metric, (state, 0), load(new, (state, 0)) - load(new, (0, 0)))
    best, chosen = load(metric, (0, 0)), spread(np.uint16(0))
    for state in range(1, states):
        total = load(metric, (state, 0))
        chosen = where(total < best, state, chosen)
        best = where(total < best, total, best)
    return chosen


@inlined_early
def _trace_back(
    state: Any, states: int, width: int, stages: int, survivor: Array, path: Bits
) -> None:
    """Write the bits of the path that ends in `state`."""
    for stage in range(stages - 1, -1, -1):
        at = stage * states * LANES
        branch = load(survivor, (at,))
        for other in range(1, states):
            branch = where(state == other, load(survivor, (at + other * LANES,)), branch)
        for i in range(width):
            bit = convert(branch >> width - 1 - i & 1, np.uint8)
            store(path, ((stage * width + i) * LANES,), bit)
        state = branch >> width
