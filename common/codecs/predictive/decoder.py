"""The step that both ends take. Nothing here may change: it is what a report's bits mean."""

import numpy as np

from common.codecs.predictive.basis import adapt, from_beams
from common.codecs.predictive.fourier import transform
from common.codecs.predictive.header import RESTART, gain_of, read_header, read_number
from common.codecs.predictive.predictor import correct, extrapolate, observe, predict, refit
from common.codecs.predictive.quantizer import DISTORTION, allocate, shift_in, spin
from common.codecs.predictive.state import REPORTS, VARIANCE, PredictiveState, of_user
from common.codecs.predictive.variance import revise, widen
from common.numerics.copying import overwrite
from common.numerics.jit import kernel, subroutine, variable
from common.numerics.vectors import power
from common.types import Array, Bits, Complex, Mask, Real


@subroutine
def restart(state: PredictiveState, first: PredictiveState) -> None:
    overwrite(state.history, first.history)
    overwrite(state.products, first.products)
    overwrite(state.forecast, first.forecast)
    overwrite(state.levels, first.levels)
    overwrite(state.pooled, first.pooled)
    overwrite(state.axes, first.axes)


@subroutine
def _decode(
    points: Real, bits: Bits, variance: Real, gain: float, reports: float
) -> tuple[Array, Complex, Complex, Real, Real]:
    """Each beam's width, correction, estimated miss, |point|² and trust in that miss.

    `bits` follow the header. The variance of each beam that has any is multiplied by the gain.
    """
    beams = len(variance)
    order, widths = allocate(variance, len(bits))
    correction, miss = np.zeros(beams, np.complex64), np.zeros(beams, np.complex64)
    energy, trust = np.zeros(beams, np.float32), np.zeros(beams, np.float32)
    at, window, turn = variable(0), variable(0), spin(reports)
    for beam in order:
        width = widths[beam]
        window = shift_in(window, read_number(bits, at, width), width)
        at += width
        point = turn * complex(points[width, 0, window], points[width, 1, window])
        variance[beam] *= gain
        correction[beam] = point * np.sqrt(variance[beam])
        energy[beam] = power(point)
        # A point is the mean of what it stands for, so it falls short of the miss by this share.
        removed = 1 - DISTORTION[width]
        miss[beam] = correction[beam] * (1 / removed)
        trust[beam] = removed / variance[beam]
    return widths, correction, miss, energy, trust


@kernel
def advance_batch(
    batch: PredictiveState,
    first: PredictiveState,
    shape: Array,
    learned: Array | None,
    points: Real,
    bits: Bits,
    received: Mask,
) -> None:
    """Move every user of `batch` one interval on, in place."""
    # Numba optimises a subroutine again in every caller above it, so the kernel calls each step.
    for user in range(len(bits)):
        state = of_user(batch, user)
        history, _, forecast, levels, pooled, _ = state
        if not received[user]:
            if pooled[REPORTS]:
                widen(state)
                extrapolate(history, forecast, levels)
            continue
        symbol, at, variance = read_header(bits[user], levels)
        if symbol == RESTART:
            restart(state, first)
            overwrite(variance, levels[VARIANCE])
        gain = gain_of(symbol)
        widths, correction, miss, energy, trust = _decode(
            points, bits[user, at:], variance, gain, pooled[REPORTS]
        )
        observe(state, miss, trust)
        correct(state, correction, variance)
        revise(state, shape, energy, widths, gain)
        adapt(state, learned)
        refit(state)
        predict(history, forecast, levels)
        pooled[REPORTS] += 1


@kernel
def guess_batch(
    batch: PredictiveState, shape: Array, learned: Array | None, roots: Complex, ahead: int
) -> Complex:
    """Each user's channel `ahead` intervals on."""
    users, _, beams = batch.history.shape
    guess = np.empty((users, beams), np.complex128)
    for user in range(users):
        history = batch.history[user]
        if ahead > 0:
            history, forecast = history.copy(), batch.forecast[user].copy()
            for _ in range(ahead):
                extrapolate(history, forecast, batch.levels[user])
        overwrite(guess[user], from_beams(batch.axes[user], learned, history[0]))
        transform(roots, shape, guess[user])
    return guess
