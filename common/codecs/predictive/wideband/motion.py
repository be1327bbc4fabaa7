"""How each coefficient moves: a bank of Kalman filters, weighted by their likelihoods.

A motion is a damped oscillator driven by noise, x″ + 2ζb·x′ + b²x = w, seen on a carrier that
turns by ω a report. Its state is the value x and the slope x′/b, whose steady covariance is the
coefficient's power times I. The covariance depends on the pace b and not on ω, so the motions of
one pace share it.
"""

import math
from typing import Any

import numpy as np

from common.codecs.predictive.rotations import on_grid
from common.codecs.predictive.wideband.state import POWER, Tables, WidebandState
from common.numerics.elementary import exponential, logarithm
from common.numerics.jit import inlined, subroutine
from common.numerics.lanes import LANES, load_row, spread, store_row
from common.numerics.vectors import power
from common.types import Array, Complex, Real

PACES, CARRIERS = 6, 5
MOTIONS = PACES * CARRIERS
SLOWEST = 0.022  # b, in radians a report
PACE_RATIO = 2.2
CARRIER_STEP = 1.6  # in units of b
DAMPING_RATIO = 0.7  # ζ

TEMPER = 0.75  # of the log likelihoods, as a point is no Gaussian measurement
SCORE_FORGET = 0.05  # each time that a group gets bits
LOWEST_SCORE = -20.0
PRIOR_RATE = 0.065  # how fast the prior follows the weights of the coefficients that get bits
PRIOR_FLOOR = 0.22  # the share of it that stays even

_TINY = np.float32(2**-7)


def motion_over(reports: float) -> tuple[Real, Complex]:
    """Each pace's transition matrix and each motion's turn, over any time.

    >>> transitions, turns = motion_over(0)
    >>> transitions[0], complex(turns[0])
    (array([[1., 0.],
           [0., 1.]], dtype=float32), (1+0j))
    """
    pace = SLOWEST * PACE_RATIO ** np.arange(PACES)
    ring = math.sqrt(1 - DAMPING_RATIO**2)
    angle = pace[:, None, None] * reports
    swing = np.array([[DAMPING_RATIO, 1], [-1, -DAMPING_RATIO]]) * np.sin(ring * angle) / ring
    transitions = np.exp(-DAMPING_RATIO * angle) * (np.eye(2) * np.cos(ring * angle) + swing)
    step = np.minimum(CARRIER_STEP * pace, 2 * math.pi / CARRIERS)
    turns = np.exp(1j * reports * np.outer(step, np.arange(CARRIERS) - CARRIERS // 2).ravel())
    return on_grid(transitions).astype(np.float32), on_grid(turns)


@inlined
def _rounded(value: Any) -> Any:
    """To about 2⁻³⁰, so that nothing decays into subnormal numbers, which some machines drop."""
    return value + _TINY - _TINY


@inlined
def _known(known: Real, pace: int, k: int) -> tuple[Any, Any, Any]:
    """Lanes, from coefficient k on."""
    return (
        load_row(known, (pace, 0, k)),
        load_row(known, (pace, 1, k)),
        load_row(known, (pace, 2, k)),
    )


@inlined
def _means(means: Real, motion: int, k: int) -> tuple[Any, Any, Any, Any]:
    """Lanes, from coefficient k on."""
    x, v = load_row(means, (motion, 0, k)), load_row(means, (motion, 1, k))
    return x, v, load_row(means, (motion, 2, k)), load_row(means, (motion, 3, k))


@inlined
def _moved(means: tuple[Any, ...], a: float, b: float, turn: complex) -> tuple[Any, Any]:
    """The real and imaginary parts of turn·(a·value + b·slope)."""
    x, v, y, w = means
    real, imaginary = a * x + b * v, a * y + b * w
    return turn.real * real - turn.imag * imaginary, turn.imag * real + turn.real * imaginary


@subroutine
def propagate(state: WidebandState, tables: Tables) -> None:
    """Move every filter one report on."""
    means, known, count = state.means, state.known, len(state.prediction)
    for pace in range(PACES):
        a, b = tables.transitions[1, pace, 0, 0], tables.transitions[1, pace, 0, 1]
        c, d = tables.transitions[1, pace, 1, 0], tables.transitions[1, pace, 1, 1]
        for k in range(0, count, LANES):
            xx, xv, vv = _known(known, pace, k)
            upper, lower = (a * xx + b * xv, a * xv + b * vv), (c * xx + d * xv, c * xv + d * vv)
            store_row(known, (pace, 0, k), _rounded(upper[0] * a + upper[1] * b))
            store_row(known, (pace, 1, k), _rounded(upper[0] * c + upper[1] * d))
            store_row(known, (pace, 2, k), _rounded(lower[0] * c + lower[1] * d))
        for motion in range(pace * CARRIERS, (pace + 1) * CARRIERS):
            turn = tables.turns[1, motion]
            for k in range(0, count, LANES):
                before = _means(means, motion, k)
                x, y = _moved(before, a, b, turn)
                v, w = _moved(before, c, d, turn)
                store_row(means, (motion, 0, k), _rounded(x))
                store_row(means, (motion, 1, k), _rounded(v))
                store_row(means, (motion, 2, k), _rounded(y))
                store_row(means, (motion, 3, k), _rounded(w))


@subroutine
def observe(state: WidebandState, k: int, seen: complex, noise: float) -> None:
    """Give every filter a measurement of coefficient k, and score it on its miss."""
    strength, scores = state.levels[POWER, k], state.scores[0]
    group, best = k % scores.shape[1], -np.inf
    for pace in range(PACES):
        doubt, link = max(1.0 - state.known[pace, 0, k], 0.0), -state.known[pace, 1, k]
        expected = strength * doubt + noise
        gain, slope_gain = strength * doubt / expected, strength * link / expected
        state.known[pace, 0, k] += gain * doubt
        state.known[pace, 1, k] += gain * link
        state.known[pace, 2, k] = min(state.known[pace, 2, k] + slope_gain * link, 1.0)
        cost = logarithm(expected)
        for motion in range(pace * CARRIERS, (pace + 1) * CARRIERS):
            means = state.means[motion]
            miss = seen - complex(means[0, k], means[2, k])
            means[0, k] += gain * miss.real
            means[1, k] += slope_gain * miss.real
            means[2, k] += gain * miss.imag
            means[3, k] += slope_gain * miss.imag
            score = (1 - SCORE_FORGET) * scores[motion, group]
            scores[motion, group] = score - TEMPER * (cost + power(miss) / expected)
            best = max(best, scores[motion, group])
    for motion in range(MOTIONS):
        scores[motion, group] = _rounded(
            np.float32(max(scores[motion, group] - best, LOWEST_SCORE))
        )


@subroutine
def reweigh(state: WidebandState, coded: Array) -> None:
    """The motions' weights in each group, and then the prior from those of the `coded`."""
    groups = state.scores.shape[2]
    total = np.zeros(groups, np.float32)
    for motion in range(MOTIONS):
        scores, weights, prior = (
            state.scores[0, motion],
            state.scores[1, motion],
            state.prior[motion],
        )
        for group in range(groups):
            weights[group] = prior * exponential(np.float64(scores[group]))
            total[group] += weights[group]
    for motion in range(MOTIONS):
        weights, mean = state.scores[1, motion], 0.0
        for group in range(groups):
            weights[group] /= total[group]
        for k in coded:
            mean += weights[k % groups] / len(coded)
        goal = (1 - PRIOR_FLOOR) * mean + PRIOR_FLOOR / MOTIONS
        state.prior[motion] += PRIOR_RATE * (goal - state.prior[motion])


@subroutine
def blend(state: WidebandState, transitions: Real, turns: Complex, part: int) -> Complex:
    """The weighted mean of the filters' values (part 0) or slopes (1), after these steps."""
    groups, count = state.scores.shape[2], len(state.prediction)
    means, scores = state.means, state.scores
    sums = np.zeros((2, count), np.float32)
    for motion in range(MOTIONS):
        a, b = transitions[motion // CARRIERS, part, 0], transitions[motion // CARRIERS, part, 1]
        turn = turns[motion]
        for first in range(0, count, groups):
            for group in range(0, groups, LANES):
                # Lanes past the last group have no weight, and add nothing to what follows it.
                k, weights = first + group, load_row(scores, (1, motion, group))
                x, y = _moved(_means(means, motion, k), a, b, turn)
                store_row(sums, (0, k), load_row(sums, (0, k)) + weights * x)
                store_row(sums, (1, k), load_row(sums, (1, k)) + weights * y)
    values = np.empty(count, np.complex128)
    for k in range(count):
        values[k] = complex(sums[0, k], sums[1, k])
    return values


@subroutine
def known_share(state: WidebandState, transitions: Real) -> Real:
    """The share of each coefficient's power that the filters know, after these steps."""
    groups, count = state.scores.shape[2], len(state.prediction)
    known, scores, share = state.known, state.scores, np.zeros(count, np.float32)
    for pace in range(PACES):
        a, b = transitions[pace, 0, 0], transitions[pace, 0, 1]
        for group in range(0, groups, LANES):
            weights = spread(np.float32(0))
            for motion in range(pace * CARRIERS, (pace + 1) * CARRIERS):
                weights += load_row(scores, (1, motion, group))
            for k in range(group, count, groups):
                xx, xv, vv = _known(known, pace, k)
                own = a * a * xx + (a + a) * b * xv + b * b * vv
                store_row(share, (k,), load_row(share, (k,)) + weights * own)
    for k in range(count):
        share[k] = min(max(share[k], np.float32(0)), np.float32(1))
    return share


@subroutine
def shift(state: WidebandState, part: int, before: Complex, after: Complex) -> None:
    """Move every filter's value (part 0) or slope (1) as their blend has moved."""
    steps = np.empty((2, len(before)), np.float32)
    for k in range(len(before)):
        steps[0, k], steps[1, k] = (after[k] - before[k]).real, (after[k] - before[k]).imag
    for motion in range(MOTIONS):
        for side in range(2):
            row, step = state.means[motion, part + 2 * side], steps[side]
            for k in range(len(row)):
                row[k] += step[k]
