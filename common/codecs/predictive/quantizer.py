"""Bit allocation, and a trellis code whose stages take any number of bits from 1 to 8.

The trellis is a shift register. A stage shifts its bits in at the top of a window of the last
WINDOW_BITS bits, and emits the trained point for its width and that window.
"""

import math
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from common.codecs.predictive.header import write_number
from common.numerics.jit import inlined, kernel, scratch, subroutine, variable
from common.numerics.lanes import LANES, even_lanes, load, odd_lanes, store, where
from common.numerics.vectors import power
from common.types import Array, Bits, Complex, Real

WINDOW_BITS = 10
WINDOWS = 1 << WINDOW_BITS
WIDEST = 8
RUN_UP = 5  # the first stages, as many as hold this many bits, go weakest first

# The share of a Gaussian's variance that is left after 0, 1, … 8 bits.
DISTORTION = np.array([1, 0.545, 0.287, 0.152, 0.08, 0.042, 0.022, 0.012, 0.0068])

_EIGHTHS = np.array([1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j]) * np.sqrt([1, 0.5] * 4)


@subroutine
def spin(reports: float) -> complex:
    """What a report's points are turned by: three eighths of a circle more than the last one's.

    The first stages reach few points, and unturned they would always push a beam the same way.
    """
    return complex(_EIGHTHS[3 * int(reports) % 8])


@cache
def trained_points() -> Real:
    """float32 [width, real or imaginary, window], for a source of variance 1."""
    stored = np.load(Path(__file__).with_name("points.npy"))
    points = scratch(stored.size, np.float32).reshape(stored.shape)
    points[:] = stored
    return points


@inlined
def _gain(variance: float, width: int) -> int:
    """The error that one more bit removes, as its bit pattern, which sorts alike; or else −1."""
    if width == WIDEST:
        return -1
    return int(np.float64(variance * (DISTORTION[width] - DISTORTION[width + 1])).view(np.int64))


@kernel
def allocate(variance: Real, bits: int) -> tuple[Array, Array]:
    """The beams that get bits, in the order of the stages, and the bits of every beam.

    Each bit goes where it removes the most error; ties go to the lowest beam. After the run-up,
    the stages go by falling variance.

    >>> allocate(np.array([1.5, 9, 0.1, 2], np.float32), 6)
    (array([3, 1, 0]), array([1, 4, 0, 1]))
    """
    beams = len(variance)
    leaves = 1
    while leaves < beams:
        leaves *= 2
    # A knock-out tournament: node i holds the better of nodes 2i and 2i + 1.
    gains, winners = np.empty(2 * leaves, np.int64), np.empty(2 * leaves, np.int64)
    for beam in range(leaves):
        gains[leaves + beam] = _gain(variance[beam], variable(0)) if beam < beams else -1
        winners[leaves + beam] = beam
    for node in range(leaves - 1, 0, -1):
        better = 2 * node + (gains[2 * node + 1] > gains[2 * node])
        gains[node], winners[node] = gains[better], winners[better]

    order, widths, coded = np.empty(beams, np.int64), np.zeros(beams, np.int64), 0
    beam = winners[1]
    for _ in range(bits):
        if widths[beam] == 0:
            order[coded] = beam
            coded += 1
        widths[beam] += 1
        gain, node = _gain(variance[beam], widths[beam]), leaves + beam
        # Only this beam's matches are played again, with masks, since a branch would be a toss-up.
        while node > 1:
            own, rival = np.uint64(node), np.uint64(node ^ 1)
            gains[own], winners[own] = gain, beam
            beaten = gain - gains[rival] - (node & 1) >> 63
            gain += gains[rival] - gain & beaten
            beam += winners[rival] - beam & beaten
            node >>= 1
    # The first stage reaches few points, too few for the strongest beam to show its size.
    lead, filled = 0, 0
    while lead < coded and filled < RUN_UP:
        filled += widths[order[lead]]
        lead += 1
    for i in range(lead // 2):
        order[i], order[lead - 1 - i] = order[lead - 1 - i], order[i]
    return order[:coded], widths


@subroutine
def shift_in(window: int, value: int, width: int) -> int:
    """The window after a stage whose `width` bits spell `value`."""
    return window >> width | value << (WINDOW_BITS - width)


@inlined
def _pair_minima(first: Any, second: Any) -> Any:
    even, odd = even_lanes(first, second), odd_lanes(first, second)
    return where(odd < even, odd, even)


@inlined
def _cost(before: Any, x: Any, y: Any, target: np.complex64, weight: np.float32) -> Any:
    """Of a path that goes on to the point x + jy, for numbers or lanes."""
    x, y = x - target.real, y - target.imag
    return before + weight * (x * x + y * y)


@kernel
def search(points: Real, target: Complex, weight: Real, widths: Array) -> Array:
    """Each stage's window on the path from window 0 that minimises Σ weight·|target − point|².

    Ties go to the lowest window. Only the cost of each stage's states is kept, so that the inner
    loops are minima and sums alone, and the decisions are made on the way back.
    """
    stages, room = len(target), 0
    for width in widths:
        room += max(WINDOWS >> width, LANES)
    # Each stage's states in turn, and the better of each two windows that the last stage reached.
    best, least = np.empty(room, np.float32), np.empty(WINDOWS // 2, np.float32)
    for pair in range(WINDOWS // 2):
        least[pair] = np.inf if pair else 0
    at = 0
    for stage in range(stages):
        width, aim, scale = widths[stage], target[stage], weight[stage]
        # Windows that differ only in their oldest bits merge into a state: halve `width` times.
        states = WINDOWS // 2
        for _ in range(width - 1):
            states //= 2
            for i in range(0, states, LANES):
                first, second = load(least, (2 * i,)), load(least, (2 * i + LANES,))
                store(least, (i,), _pair_minima(first, second))
        for i in range(0, states, LANES):
            store(best, (at + i,), load(least, (i,)))
        for i in range(states, LANES):
            best[at + i] = least[i & states - 1]
        for low in range(0, WINDOWS, 2 * LANES):
            high = low + LANES
            x, y = load(points, (width, 0, low)), load(points, (width, 1, low))
            first = _cost(load(best, (at + (low & states - 1),)), x, y, aim, scale)
            x, y = load(points, (width, 0, high)), load(points, (width, 1, high))
            second = _cost(load(best, (at + (high & states - 1),)), x, y, aim, scale)
            store(least, (low // 2,), _pair_minima(first, second))
        at += max(states, LANES)

    pair, cheapest = 0, least[0]
    for other in range(WINDOWS // 2):
        if least[other] < cheapest:
            pair, cheapest = other, least[other]
    path, lowest, rivals = np.empty(stages, np.int64), 2 * pair, 2
    for stage in range(stages - 1, -1, -1):
        width, aim, scale = widths[stage], target[stage], weight[stage]
        states, chosen, cheapest = WINDOWS >> width, lowest, np.float32(np.inf)
        at -= max(states, LANES)
        for window in range(lowest, lowest + rivals):
            x, y = points[width, 0, window], points[width, 1, window]
            cost = _cost(best[at + (window & states - 1)], x, y, aim, scale)
            if cost < cheapest:
                chosen, cheapest = window, cost
        path[stage] = chosen
        lowest, rivals = (chosen << width) % WINDOWS, 1 << width
    return path


@subroutine
def write_path(
    bits: Bits,
    at: int,
    points: Real,
    miss: Complex,
    factor: complex,
    variance: Real,
    order: Array,
    widths: Array,
) -> None:
    """From bit `at` on, the path nearest to `factor` times each miss over its deviation."""
    target, weight = np.empty(len(order), np.complex64), np.empty(len(order), np.float32)
    stage_widths = np.empty(len(order), np.int64)
    for stage, beam in enumerate(order):
        target[stage] = miss[beam] * factor * (1 / math.sqrt(variance[beam]))
        weight[stage], stage_widths[stage] = variance[beam], widths[beam]
    for stage, window in enumerate(search(points, target, weight, stage_widths)):
        width = stage_widths[stage]
        at = write_number(bits, at, window >> (WINDOW_BITS - width), width)


@subroutine
def overload(miss: Complex, variance: Real, order: Array, widths: Array) -> float:
    """The power of the misses over what was expected, in the beams that get these bits."""
    seen, expected = 0.0, 0.0
    for beam in order:
        seen += DISTORTION[widths[beam]] * power(miss[beam])
        expected += DISTORTION[widths[beam]] * variance[beam]
    return seen / expected if expected else 0.0


@subroutine
def worst_miss(miss: Complex, variance: Real, floor: float, above: float) -> int:
    """The beam whose miss most exceeds `above` times its variance plus `floor`; −1 if none does."""
    worst, excess = -1, above
    for beam in range(len(miss)):
        expected = variance[beam] + floor
        if power(miss[beam]) > excess * expected:
            worst, excess = beam, power(miss[beam]) / expected
    return worst
