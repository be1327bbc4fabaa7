"""The step that both ends take. Nothing here may change: it is what a report's bits mean."""

import numpy as np

from common.codecs.predictive.header import read_number
from common.codecs.predictive.quantizer import DISTORTION, WIDEST, allocate, shift_in, spin
from common.codecs.predictive.rotations import along
from common.codecs.predictive.wideband.axes import learn_axes, next_to_turn, turn_axis
from common.codecs.predictive.wideband.header import gain_of, read_header
from common.codecs.predictive.wideband.motion import (
    blend,
    known_share,
    observe,
    propagate,
    reweigh,
    shift,
)
from common.codecs.predictive.wideband.powers import SMALLEST, learn_powers
from common.codecs.predictive.wideband.state import (
    LOG_GAIN,
    POWER,
    REPORTS,
    VARIANCE,
    WATER,
    Tables,
    WidebandState,
    of_user,
)
from common.numerics.copying import overwrite
from common.numerics.elementary import exponential, logarithm
from common.numerics.jit import kernel, subroutine, variable
from common.numerics.vectors import power
from common.types import Array, Bits, Complex, Mask, Real

JITTER = 0.0003  # the share of a coefficient's power that no motion explains
JITTER_FLOOR = 0.006  # and what all have besides, as a share of the water level
GAIN_MEMORY = 0.15  # the share of a header's gain, in dB, that outlasts its report
GAIN_FORGET = 0.06
FADED = 1e-3  # the mean power under which coasting stops


@subroutine
def share_out(variance: Real, bits: int) -> tuple[Array, Array]:
    """As `allocate`, but bits beyond the most that the coefficients take are left over."""
    return allocate(variance, min(bits, WIDEST * len(variance)))


@subroutine
def _receive(state: WidebandState, tables: Tables, bits: Bits) -> Array:
    """Give the filters what a report measures. Returns the coefficients that got bits."""
    levels, pooled = state.levels, state.pooled
    symbol, at = read_header(state, bits)
    order, widths = share_out(levels[VARIANCE], len(bits) - at)
    gain, window, turn = gain_of(symbol), variable(0), spin(pooled[REPORTS])
    for k in order:
        width = widths[k]
        window = shift_in(window, read_number(bits, at, width), width)
        at += width
        point = turn * complex(tables.points[width, 0, window], tables.points[width, 1, window])
        variance, left = gain * levels[VARIANCE, k], DISTORTION[width]
        # A point is the mean of what it stands for. Divided by 1 − left, it is a noisy measurement.
        seen = state.prediction[k] + point * (np.sqrt(variance) / (1 - left))
        jitter = JITTER * levels[POWER, k] + JITTER_FLOOR * pooled[WATER]
        observe(state, k, seen, variance * left / (1 - left) + jitter)
    pooled[LOG_GAIN] = (1 - GAIN_FORGET) * (pooled[LOG_GAIN] + GAIN_MEMORY * logarithm(gain))
    return order


@subroutine
def _expect(state: WidebandState, known: Real, bits: int) -> None:
    """The variances of the next misses, given the share of each prediction that is known."""
    gain = exponential(state.pooled[LOG_GAIN])
    for k in range(len(known)):
        variance = gain * state.levels[POWER, k] * (1 - known[k] + JITTER)
        state.levels[VARIANCE, k] = min(max(variance, SMALLEST * SMALLEST), len(known))
    # The water level is the least variance that gets a bit.
    water = np.inf
    for k in share_out(state.levels[VARIANCE], bits - 1)[0]:
        water = min(water, state.levels[VARIANCE, k])
    state.pooled[WATER] = water


@subroutine
def _has_faded(prediction: Complex) -> bool:
    total = 0.0
    for value in prediction:
        total += power(value)
    return total < FADED * len(prediction)


@kernel
def advance_batch(batch: WidebandState, tables: Tables, bits: Bits, received: Mask) -> None:
    """Move every user of `batch` one report on, in place. The caller has done any restart."""
    transitions, turns, value = tables.transitions, tables.turns, variable(0)
    for user in range(len(bits)):
        state = of_user(batch, user)
        if not received[user] and _has_faded(state.prediction):
            continue
        propagate(state, tables)
        if received[user]:
            reweigh(state, _receive(state, tables, bits[user]))
            values = blend(state, transitions[0], turns[0], value)
            known = known_share(state, transitions[0])
            learn_powers(state, tables, values, known)
            learn_axes(state, tables, values, known)
            axis = next_to_turn(state, tables)
            if axis >= 0:
                turn, stride = turn_axis(state, tables, axis)
                for part in range(variable(2)):
                    before = blend(state, transitions[0], turns[0], part)
                    shift(state, part, before, along(turn, before, stride))
            state.pooled[REPORTS] += 1
        overwrite(state.prediction, blend(state, transitions[1], turns[1], value))
        _expect(state, known_share(state, transitions[1]), bits.shape[1])


@kernel
def guess_batch(batch: WidebandState, transitions: Real, turns: Complex) -> Complex:
    """Each user's coefficients after these steps."""
    guess = np.empty(batch.prediction.shape, np.complex128)
    for user in range(len(guess)):
        overwrite(guess[user], blend(of_user(batch, user), transitions, turns, variable(0)))
    return guess
