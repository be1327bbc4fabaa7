"""The handset's choices: scale and phase, header and path. These are free to get better."""

import math

from common.codecs.predictive import header
from common.codecs.predictive.basis import to_beams
from common.codecs.predictive.fourier import transform
from common.codecs.predictive.quantizer import (
    allocate,
    overload,
    spin,
    worst_miss,
    write_path,
)
from common.codecs.predictive.state import PREDICTION, REPORTS, PredictiveState, of_user
from common.numerics.jit import kernel, subroutine, variable
from common.numerics.lanes import PAIRS, load_row, store_row
from common.numerics.vectors import power, unit_factors
from common.types import Array, Bits, Complex, Real

SCALE_PULL = 0.1  # toward 1, each report
PHASE_SLACK = 2.0  # in standard errors
SOFTEN = 0.1  # the share of the mean variance added to each beam's in the fit
POINT_ABOVE = 10.0  # the miss's power, over what is expected, that earns a pointer
POINT_FLOOR = 0.5  # the share of the mean variance added to what is expected
DOWN_UNDER, UP_OVER, LEAP_OVER = 0.7, 1.45, 3.5  # the same ratio over all beams, for each gain


@subroutine
def _fit(channel: Complex, prediction: Complex, variance: Real, mean: float) -> complex:
    """The complex factor to send the channel at, since only its direction matters.

    The likeliest factor undoes the jitter that normalising, or a drifting oscillator, adds to a
    smooth motion. It is pulled toward 1: on a still channel the predictor would otherwise learn
    the factor's own drift, and follow it down to 0. The pull is whole where one beam has all the
    power, since nothing else then steadies the factor.
    """
    cross, own, count, top = 0j, 1e-30, 0.0, 0.0
    for beam in range(len(channel)):
        weight = 1 / (variance[beam] + SOFTEN * mean)
        cross += weight * channel[beam].conjugate() * prediction[beam]
        own += weight * power(channel[beam])
        count += weight * variance[beam]
        top = max(top, power(channel[beam]) / len(channel))
    size = abs(cross)
    scale = (size + math.sqrt(size * size + 4 * own * count)) / (2 * own)
    scale += max(SCALE_PULL, top**4) * (1 - scale)
    angle = math.atan2(cross.imag, cross.real)
    slack = PHASE_SLACK / math.sqrt(2 * size + 1e-30)
    angle -= min(max(angle, -slack), slack)
    return min(max(scale, 0.4), 2.0) * complex(math.cos(angle), math.sin(angle))


@subroutine
def _is_lost(miss: Complex, variance: Real, mean: float, scale: float) -> bool:
    """Whether the state explains the channel worse than no knowledge would, or misses it wholly."""
    beams, total, relative, log_variance = len(miss), 0.0, 0.0, 0.0
    for beam in range(beams):
        total += power(miss[beam]) / beams
        relative += power(miss[beam]) / variance[beam] / beams
    if total < 0.5 * scale:
        return False
    for beam in range(beams):
        log_variance += math.log(variance[beam]) / beams
    worse = relative * math.exp(log_variance) > (2 + 8 / math.sqrt(beams)) * scale
    return worse or total > 12 * mean


@subroutine
def _write_pointers(bits: Bits, miss: Complex, variance: Real, mean: float) -> int:
    """Name and boost the beams that miss by far more than expected. Returns the bits used."""
    beams, at = len(miss), variable(0)
    while header.pointer_fits(at, len(bits), beams):
        worst = worst_miss(miss, variance, POINT_FLOOR * mean, POINT_ABOVE)
        if worst < 0:
            break
        at = header.write_symbol(bits, at, variable(header.POINTER))
        at = header.write_number(bits, at, worst, header.pointer_width(beams))
        variance[worst] = header.boosted(variance[worst], mean, beams)
    return at


@subroutine
def _gain_symbol(overload: float) -> int:
    if overload > UP_OVER:
        return header.LEAP if overload > LEAP_OVER else header.UP
    return header.DOWN if overload < DOWN_UNDER else header.STEADY


@subroutine
def _miss(
    state: PredictiveState, learned: Array | None, unit: Complex
) -> tuple[Complex, Real, float, bool]:
    """Channel less prediction, its expected variances and their mean, and whether to restart."""
    variance, mean = header.expected_variance(state.levels)
    prediction, miss = state.forecast[PREDICTION], to_beams(state.axes, learned, unit).copy()
    for beam in range(len(miss)):
        miss[beam] *= math.sqrt(len(miss))
    factor = _fit(miss, prediction, variance, mean)
    for beam in range(len(miss)):
        miss[beam] = factor * miss[beam] - prediction[beam]
    lost = state.pooled[REPORTS] > 10 and _is_lost(miss, variance, mean, power(factor))
    return miss, variance, mean, lost


@kernel
def encode_batch(
    batch: PredictiveState,
    first: PredictiveState,
    shape: Array,
    learned: Array | None,
    points: Real,
    roots: Complex,
    h: Complex,
    reports: Bits,
) -> bool:
    """Fill the zeroed `reports` from the channels `h`, which are overwritten. False for NaN."""
    for user in range(len(h)):
        shift, scale = unit_factors(h, user)
        if math.isnan(scale):
            return False
        for m in range(0, h.shape[1], PAIRS):
            store_row(h, (user, m), load_row(h, (user, m)) * shift * scale)
        transform(roots, shape, h[user])
        bits, symbol, at = reports[user], variable(header.STEADY), variable(0)
        state, has_symbols = of_user(batch, user), len(bits) >= header.SHORTEST
        miss, variance, mean, lost = _miss(state, learned, h[user])
        if has_symbols and lost:
            state = first
            miss, variance, mean, _ = _miss(state, learned, h[user])
        elif has_symbols:
            at = _write_pointers(bits, miss, variance, mean)

        # Most often the rest of the header is one bit, and this allocation stands.
        room = len(bits) - at - 1
        order, widths = allocate(variance, room)
        load = overload(miss, variance, order, widths)
        if has_symbols:
            symbol = header.RESTART if lost else _gain_symbol(load)
            at = header.write_symbol(bits, at, symbol)
        elif len(bits) > 1:
            bits[0], at = load > 1, at + 1
            symbol = header.UP if bits[0] else header.DOWN
        if len(bits) - at != room:
            order, widths = allocate(variance, len(bits) - at)
        unspin = spin(state.pooled[REPORTS]).conjugate() / math.sqrt(header.gain_of(symbol))
        write_path(bits, at, points, miss, unspin, variance, order, widths)
    return True
